"""What is ambiguous or damaged gets a message, and what only looks so is read."""

import unicodedata
import zipfile

import pytest

from gbdlib import InputError, InputWarning, read_results
from gbdlib.files.encodings import decode
from gbdlib.files.paths import find
from gbdlib.readers import labels, sources
from gbdlib.readers.own_tables import Layout, read_table
from gbdlib.reference import chinese, locations
from gbdlib.reference.place_names import candidates

pytestmark = pytest.mark.filterwarnings("error::gbdlib.InputWarning")
HEADER = "measure,location,sex,age,cause,metric,year,val,upper,lower\n"


def row(location="Chad", year=1990, numbers="12.5,20.5,10.5"):
    return f"Deaths,{location},Both,<5,Gout,Number,{year},{numbers}\n"


def saved(folder, content, name="a.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("text", ["3-Feb", "1-Oct", "2024-03-07 00:00:00", "6月8日", "45000"])
def test_a_date_that_is_no_age_group(text):
    with pytest.raises(ValueError, match="looks like a date"):
        labels.age("", text)
    assert labels.age("6", text) == "5-9"


@pytest.mark.parametrize("encoding", ["mac_roman", "cp850", "cp437", "cp1250", "cp1254"])
@pytest.mark.parametrize(("name", "location_id"), [("Côte d'Ivoire", 205), ("Türkiye", 155)])
def test_another_code_page_is_read_rightly_or_refused(tmp_path, encoding, name, location_id):
    try:
        frame = read_results(saved(tmp_path, (HEADER + row(name)).encode(encoding)))
    except InputError as error:
        assert "a.csv, line 2" in str(error) and "UTF-8" in str(error)
    else:
        assert frame["location_id"].tolist() == [location_id]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((HEADER + row("Россия")).encode("cp1251"), "line 2: .* not in UTF-8"),
        ((HEADER + row("にほん")).encode("shift_jis"), "line 2: .* not in UTF-8"),
        ((HEADER + row("Türkiye")).encode() + row("Ch\xe9ad").encode("cp1252"), "line 3: .*stray"),
        ((HEADER + row("Ch\xe9ad")).encode("cp1252"), "row 2: .* was damaged in saving"),
        ((HEADER + row()).encode("utf-16")[:-1], "UTF-16 text is cut short"),
        (HEADER + row("Mal?"), "row 2: .* was damaged in saving"),
        (HEADER + row("??"), "row 2: .* was damaged in saving"),
        (HEADER + row("刚果"), 'row 2: the location "刚果" is unknown. Download with ids'),
        (HEADER + row().replace("Deaths", "概率"), "row 2: the measure .* is unknown"),
        (HEADER + row() + row(year=1991).replace("Gout", ""), "row 3: the cause is blank"),
        (HEADER + row() + '"' + row() + row(), "row 3: a quote is opened and not closed"),
        (HEADER + row('"Chad') + row() + row('Mali"'), "row 2: a quote is opened"),
        (HEADER + row(numbers="1,250.5,2000.5,10.5"), 'row 2: 11 cells .* "," needs quotes'),
        (HEADER + row(numbers="12 34,2000.5,10.5"), 'row 2: "12 34" is not a number'),
        ((HEADER + row(numbers="1.250,2.000,900")).replace(",", "\t"), "thousands separator"),
        (HEADER + row(numbers="30.5,20.5,10.5"), "row 2: the value 30.5 lies outside"),
        (HEADER + row() + "\0" * 50, "line 3: holds a zero byte"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), r"old \.xls workbook"),
        (b"PK\x03\x04" + bytes(50), "not a readable xlsx workbook"),
        (b"\xef\xbb\xbf\r\n", "the file is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and "measure," not in value else "",
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_results(saved(tmp_path, content))


def test_western_prose_is_not_taken_for_another_code_page():
    text = "title: “Côte d’Ivoire” – São Tomé, população, 5 µg/m³ © 2021"
    assert decode(text.encode("cp1252")) == text


def test_utf8_that_was_once_opened_as_gbk(tmp_path):
    names = [name.encode().decode("gbk") for name in ("Côte d'Ivoire", "Türkiye")]
    frame = read_results(saved(tmp_path, HEADER + "".join(map(row, names))))
    assert frame["location_id"].tolist() == [205, 155]


def test_every_country_and_region_has_a_chinese_name():
    assert set(chinese._countries().values()) == set(locations.countries().index)
    named = [candidates(name) for name in chinese._PLACES]
    assert all(named)
    regions = {place.id for place in locations.known().values() if place.level == "region"}
    assert regions <= {each for ids in named for each in ids}
    assert [candidates(x) for x in ("格鲁吉亚", "尼日尔", "尼日利亚")] == [(35,), (213,), (214,)]


def test_names_are_read_where_an_id_is_unknown_or_blank(tmp_path):
    header = (
        "measure,location_id,location_name,sex,age_id,age_name,cause_id,cause,metric,year,val\n"
    )
    rows = "死亡,6,中国,男,6,x,494,中风,率,1990,1\n死亡,,Chad,男,9999,30-69岁,494,中风,率,1990,2\n"
    frame = read_results(saved(tmp_path, header + rows))
    assert frame[["location", "age", "cause"]].to_numpy().tolist() == [
        ["China", "5-9", "Stroke"],
        ["Chad", "30-69", "Stroke"],
    ]


def test_a_value_outside_its_interval(tmp_path):
    sound = ["12.5,20.5,10.5", "2e-8,1e-8,0", "10,20.5,10.4"]  # the last is only rounded
    rows = "".join(row(year=1990 + index, numbers=each) for index, each in enumerate(sound))
    assert len(read_results(saved(tmp_path, HEADER + rows))) == 3
    path = saved(tmp_path, HEADER + rows + row(year=2000, numbers="21.5,20.5,10.5"))
    with pytest.warns(InputWarning, match="row 5: the value 21.5 lies outside its interval"):
        read_results(path)
    path = saved(tmp_path, "cause,val,lower,upper\nA,2,1,3\nB,2,1,3\nC,5,1,3\n")
    with pytest.raises(InputError, match="row 4: the value 5 lies outside"):
        read_table([path], Layout("cause", "", ("val",)))


def test_a_last_row_with_blank_cells_is_not_a_footer(tmp_path):
    path = saved(tmp_path, "cause,parent\nPox,All fevers\n\nAll fevers,\n")
    frame = read_table([path], Layout("cause parent?")).frame
    assert frame["cause"].tolist() == ["Pox", "All fevers"]
    path = saved(
        tmp_path, "sequela,val,lower,upper\nCough,2,1,3\nTotal blindness,4,,\nTotal,6,1,3\n"
    )
    reading = read_table([path], Layout("sequela", "", ("val",)))
    assert reading.frame["val"].tolist() == [2, 4]
    assert reading.notes == ['a.csv: lines passed over as not data: "Total, 6, 1, 3".']


def parts(folder, *numbers):
    for number in numbers:
        name = f"IHME-GBD_2021_DATA-0a1b2c3d-{number}"
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.writestr(f"{name}.csv", HEADER + row(year=1990 + number))
    return folder


@pytest.mark.parametrize(("numbers", "missing"), [((1, 3), "2"), ((2,), "1"), ((2, 4), "1, 3")])
def test_a_missing_part(tmp_path, numbers, missing):
    with pytest.raises(InputError, match=f"part {missing} is missing"):
        read_results(parts(tmp_path, *numbers))


def test_a_last_part_that_is_full(tmp_path, monkeypatch):
    assert len(read_results(parts(tmp_path, 1, 2))) == 2
    monkeypatch.setattr(sources, "ROW_LIMITS", (1,))
    with pytest.warns(InputWarning, match="no part 3"):
        read_results(tmp_path)


def test_paths_with_brackets_and_accents(tmp_path):
    folder = tmp_path / "données [2021]"
    folder.mkdir()
    first, second = saved(folder, "x", "a [1].csv"), saved(folder, "x", "a 1.csv")
    saved(folder, "x", "~$a.csv")
    assert find([first]) == find([folder / "a [1]*"]) == [first]
    assert find([folder / "*.csv"]) == [second, first]
    assert find([folder / "a [0-9].csv"]) == [second]
    (found,) = find([unicodedata.normalize("NFD", "données [2021]/a 1.*")], tmp_path)
    assert found.samefile(second)


def test_an_old_workbook_in_a_folder_is_not_passed_over(tmp_path):
    saved(tmp_path, HEADER + row())
    saved(tmp_path, b"\xd0\xcf\x11\xe0", "b.xls")
    with pytest.raises(InputError, match=r"b\.xls: this is an old"):
        read_results(tmp_path)
