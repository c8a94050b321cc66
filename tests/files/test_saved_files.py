"""Seeded tables, saved in many ways at once, against the numbers that they were made from."""

import csv
import io
import random
import zipfile
from datetime import datetime
from itertools import product

import openpyxl
import pytest

from gbdlib import InputError, read_draws, read_population, read_results, read_sdi
from gbdlib.files import blocks
from gbdlib.readers.indicators import read_indicators
from gbdlib.readers.own_tables import Layout, read_table
from gbdlib.readers.results import read_download
from gbdlib.readers.standards import read_standard

pytestmark = pytest.mark.filterwarnings("ignore::gbdlib.InputWarning")

PLACES = {1: "Global", 6: "China", 205: "Côte d'Ivoire", 155: "Türkiye", 44637: "Low SDI"}
DATES = {
    "1-4": ["1-Apr", "4-Jan", "1月4日", datetime(2024, 4, 1), datetime(2025, 1, 4)],
    "5-9": ["5-Sep", "9-May", "Sep-05", "5月9日", "05/09/2024", datetime(2024, 9, 5)],
    "10-14": ["Oct-14", "14-Oct", "Okt 14", "2014年10月", datetime(2014, 10, 1), "41913"],
    "15+": ["15 plus", "15+ years"],
}
CHINESE = {
    **{"Global": "全球", "China": "中国", "Côte d'Ivoire": "科特迪瓦", "Türkiye": "土耳其"},
    **{"Low SDI": "低SDI", "male": "男", "female": "女性", "deaths": "死亡", "number": "数量"},
    **{"1-4": "1-4岁", "5-9": "5至9岁", "10-14": "10-14 岁", "15+": "15岁及以上"},
}
CAUSE = "Tracheal, bronchus, and lung cancer"
WHERE = "location sex age year"


def standard(path):
    weights = read_standard(path)[0].weights
    return [{"age": group.label, "weight": weight} for group, weight in weights.items()]


def indicators(path):
    return read_indicators([path]).frame.rename(columns={"measure": "indicator"})


def deaths(path):
    return read_table([path], Layout(f"{WHERE} cause", "", ("val", "deaths"))).frame


READERS = {
    "results": (read_results, f"measure {WHERE} cause metric val upper lower"),
    "sdi": (read_sdi, "location year sdi"),
    "population": (read_population, f"{WHERE} val"),
    "draws": (read_draws, f"{WHERE} draw_0 draw_1"),
    "deaths": (deaths, f"{WHERE} cause val lower upper"),
    "indicators": (indicators, "location year indicator val lower upper"),
    "standard": (standard, "age weight"),
}


def table(rng, columns):
    axes = {
        "location": PLACES.values(),
        "sex": ["male", "female"],
        "age": DATES,
        "year": [1990, 2021],
    }
    axes = {name: values for name, values in axes.items() if name in columns}
    rows = []
    for cell in product(*axes.values()):
        val = round(10 ** rng.uniform(-1, 7), 2)
        row = dict(zip(axes, cell, strict=True))
        row |= {"measure": "deaths", "metric": "number", "cause": CAUSE, "indicator": "hale"}
        row |= {"val": val, "lower": round(val / 2, 2), "upper": val * 2, "weight": val}
        row |= {"sdi": round(rng.random(), 3), "draw_0": val, "draw_1": val * 2}
        rows.append({name: row[name] for name in columns})
    return rows


def save(rng, rows, folder):
    workbook, delimiter = rng.random() < 0.15, rng.choice(",;\t")
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk"])
    chinese = encoding == "gbk" or (encoding != "cp1252" and rng.random() < 0.3)
    point, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])
    case, pad = rng.choice([str, str.upper, str.lower]), rng.choice(["", "", " "])
    dated = rng.random() < 0.5

    def spelled(cell):
        if isinstance(cell, float) and not workbook:
            return pad + f"{cell:,}".translate({ord(","): group, ord("."): point}) + pad
        if dated and cell in DATES:
            cell = rng.choice([x for x in DATES[cell] if encoding != "cp1252" or str(x).isascii()])
        if isinstance(cell, str):
            return pad + case(CHINESE.get(cell, cell) if chinese else cell) + pad
        return cell

    names = rng.sample(list(rows[0]), len(rows[0]))
    lines = [list(map(spelled, names)), *([spelled(row[x]) for x in names] for row in rows)]
    if (corner := rng.choice([False, False, "", "X", None])) is not False:
        lines = [[number or corner, *line] for number, line in enumerate(lines)]
        lines[0] = lines[0][1:] if corner is None and not workbook else lines[0]
    for _ in range(rng.choice([0, 0, 3])):
        lines.insert(rng.randrange(1, len(lines)), rng.choice([[], [""] * len(lines[-1])]))
    lines = rng.choice([[], [["Table 1. Our data"], []]]) + lines
    lines += rng.choice([[], [[], ["Source: IHME"]], [["Saved on Monday"]]])
    path = folder / f"données [{rng.randrange(9)}] a.{'xlsx' if workbook else 'csv'}"
    if workbook:
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(line)
        book.save(path)
    else:
        text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(
            lines
        )
        path.write_bytes(text.getvalue().encode(encoding))
    if rng.random() < 0.2:
        with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, path.name)
        return folder / "a.zip"
    return path


@pytest.mark.parametrize("kind", READERS)
def test_any_way_of_saving_gives_the_same_numbers(kind, tmp_path, monkeypatch):
    reader, columns = READERS[kind]
    for seed in range(40):
        rng = random.Random(f"{kind} {seed}")
        monkeypatch.setattr(blocks, "BLOCK_BYTES", rng.choice([400, 1500, 1 << 21]))
        rows = table(rng, columns.split())
        found = reader(save(rng, rows, tmp_path))
        if not isinstance(found, list):
            found = found[columns.split()].to_dict("records")
        assert found == rows, seed


def as_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def test_an_error_names_its_row_in_any_block(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    faults = [("val", -1.5), ("val", "many"), ("age", "3-Feb"), ("lower", 1e12), ("year", "")]
    for seed in range(30):
        rng = random.Random(seed)
        rows = table(rng, READERS["results"][1].split())
        index, (column, value) = rng.randrange(len(rows)), rng.choice(faults)
        rows[index][column] = value
        lines = ["A title", "", *as_text(rows).splitlines()]
        lines.insert(3, "")
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n", "utf-8")
        with pytest.raises(InputError, match=rf"a\.csv, row {index + 5}: "):
            read_results(tmp_path / "a.csv")


def test_a_file_cut_inside_a_row_is_never_read_in_silence(tmp_path):
    rng = random.Random(1)
    rows = table(rng, READERS["results"][1].split())
    rows = [row | {"lower": row["val"] * rng.uniform(0.3, 0.9)} for row in rows]
    content = as_text(rows).encode()
    for end in range(content.rindex(b"\n", 0, -1) + 2, len(content)):
        (tmp_path / "a.csv").write_bytes(content[:end])
        try:
            download = read_download([tmp_path / "a.csv"])
        except InputError as error:
            assert "a.csv, row 81" in str(error)
        else:
            lowers = [row["lower"] for row in rows]
            assert download.notes or download.frame["lower"].tolist() == pytest.approx(lowers, 1e-9)


def test_a_damaged_zip_is_refused_or_unharmed(tmp_path):
    rng, path = random.Random(1), tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", as_text(table(rng, READERS["results"][1].split())))
    whole, content, refused = read_results(path), path.read_bytes(), 0
    for position in [*range(40), *range(-80, 0), *rng.sample(range(len(content)), 40)]:
        damaged = bytearray(content)
        damaged[position] ^= 1 << rng.randrange(8)
        path.write_bytes(damaged)
        try:
            assert read_results(path).equals(whole)
        except InputError as error:
            refused += "a.zip" in str(error)
    assert refused > 60
