"""What the release made opens whole today, and today's tables are the release's."""

import csv
import io
import json
import operator
import shutil
from collections import Counter

import pandas as pd
import pytest

from tests.support import CASES, contents, leftovers, needs_shared, render, text_of

pytestmark = pytest.mark.slow
SMALL = "south-asia-2010"
# Between them they run every chapter.
LARGE = ["example", "national-burden", "infertility-model", "primary-data"]
# Words that were false in the release: trends have intervals even where no count does.
CORRECTED = {b"No value has one.": b"No count or rate has one."}
# Today's chapters add rows to these: further inputs, the RII, and small regions.
GROWN = [
    "sources",
    "rows",
    "input_hashes",
    "inequality",
    "inequality_overall",
    "inequality_regions",
]
NOW_FITTED = "there are under 5 countries"
# These hold no results, but words on the chapters and indices, of which there are now more.
REWORDED = ["gather", "inequality_reading"]
NO_MORTALITY = (
    "crosswalk", "death_records", "estimation_comparisons", "estimation_coverage",
    "estimation_crosswalk", "estimation_death_records", "estimation_disease",
    "estimation_mortality_data", "estimation_split", "estimation_weights", "input_hashes", "sdi",
    "sources", "weights",
)  # fmt: skip


def differences(old, new, same=lambda name, was, now: was == now):
    """The release's figures and tables that are now absent, and its tables that read otherwise."""
    was, now = ({x.stem: y for x, y in contents(each / "tables").items()} for each in (old, new))
    assert was
    found = [x.name for x in old.glob("figures/*") if not (new / "figures" / x.name).exists()]
    for name, content in was.items():
        header, *rows = cells(content)
        columns, *later = cells(now.get(name, b"\n"))
        if not set(header) <= set(columns):
            found.append(name)
            continue
        places = [columns.index(each) for each in header]  # a table may gain columns
        later = [[row[place] for place in places] for row in later]
        if not same(name, rows, later):
            found.append(name)
    return found


def cells(table):
    for wrong, right in CORRECTED.items():
        table = table.replace(wrong, right)
    return list(csv.reader(io.StringIO(table.decode())))


def in_any_order(name, was, now):
    """Today's chapters print some rows in another order, and save them so."""
    if name in REWORDED:
        return len(was) == len(now)
    was, now = (Counter(tuple(x) for x in rows if NOW_FITTED not in x) for rows in (was, now))
    return was <= now if name in GROWN else was == now


def check_corrected_mortality(old, new):
    """The release's mortality models had intervals that were too narrow, so their draws differ."""

    def same(name, was, now):
        if name == "estimation_disease":  # which now has its zeros before the onset
            return set(map(tuple, was)) < set(map(tuple, now))
        if name.startswith(NO_MORTALITY):
            return was == now
        lived = ([row for row in x if {"prevalence", "ylds"} & set(row)] for x in (was, now))
        return len(was) == len(now) and (name != "accounting" or operator.eq(*lived))

    assert differences(old, new, same) == []
    was, now = (pd.read_csv(x / "tables/accounting.csv") for x in (old, new))
    assert was["val"].between(now["lower"], now["upper"])[was["metric"] == "number"].all()


def holds(now, was):
    """Any section of the parameters may have gained keys."""
    if isinstance(was, list):
        return len(now) == len(was) and all(map(holds, now, was))
    if isinstance(was, dict):
        return all(key in now and holds(now[key], was[key]) for key in was)
    return now == was


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text("utf-8"))


@pytest.mark.parametrize("name", [SMALL, *LARGE])
def test_the_releases_chapters_and_parameters_give_its_tables(old_study, new_study, tmp_path, name):
    old, new = old_study(name) / "outputs" / name, tmp_path / "outputs" / name
    before = contents(new_study(tmp_path))
    done = render(tmp_path, f"params/{name}.yml")
    assert "warning" not in done.stdout and done.stderr == ""
    corrected = name == "primary-data"
    if corrected:
        check_corrected_mortality(old, new)
    else:
        assert differences(old, new) == []
    assert before.items() <= contents(tmp_path).items()
    was, now = manifest_of(old), manifest_of(new)
    assert was.keys() <= now.keys() and set(was["files"]) <= set(now["files"])
    assert holds(now["parameters"], was["parameters"])
    for key in ("format_version", "title", "citations", "inputs"):
        assert now[key] == was[key]
    before, after = was["omitted_chapters"], now["omitted_chapters"]
    assert list(before) == list(after)  # each reason stands, and may have gained advice
    assert [name for name, why in before.items() if not after[name].startswith(why)] == []
    if not corrected:
        assert now["headlines"] == was["headlines"]
        assert text_of(new / "report.html") == text_of(old / "report.html")
    for to in ("pdf", "docx"):
        assert leftovers(text_of(new / f"report.{to}")) == []


def test_todays_example_gives_the_releases_tables(old_study, example):
    assert differences(old_study("example") / "outputs" / "example", example, in_any_order) == []


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_todays_cases_give_the_releases_tables(old_study, case, name):
    assert differences(old_study(name) / "outputs" / name, case(name), in_any_order) == []


def test_the_releases_outputs_and_cache_open_and_nothing_of_the_authors_is_lost(
    new_study, then, tmp_path
):
    params, out = new_study(tmp_path) / "params", tmp_path / "outputs"
    shutil.copy(params / f"{SMALL}.yml", params / "other.yml")
    batch = [params / f"{SMALL}.yml", params / "other.yml", "--set", "chapters=ranks"]
    render(tmp_path, *batch, to="html,docx", env=then)
    (out / SMALL / "report.docx").write_bytes(b"edited in Word")
    (out / SMALL / "tables" / "mine.csv").write_bytes(b"my own")
    ranks, other = (out / SMALL / "tables" / "ranks.csv").read_bytes(), contents(out / "other")
    folders = set((tmp_path / ".gbdlib-cache").iterdir())

    said = render(tmp_path, batch[0], *batch[2:], to="html,docx").stdout
    assert "chapter 1/1 ranks" in said  # another version's results are never trusted
    assert (out / SMALL / "report.edited.docx").read_bytes() == b"edited in Word"
    assert (out / SMALL / "tables" / "mine.csv").read_bytes() == b"my own"
    assert (out / SMALL / "tables" / "ranks.csv").read_bytes() == ranks
    assert not (out / SMALL / "report.edited.html").exists()
    assert contents(out / "other") == other
    index = (out / "index.html").read_text("utf-8")
    assert f'"{SMALL}/report.docx"' in index and '"other/report.docx"' in index
    assert set((tmp_path / ".gbdlib-cache").iterdir()) == folders
    assert "up to date" in render(tmp_path, batch[0], *batch[2:], to="html,docx").stdout
