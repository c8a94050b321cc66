"""The tutorial's edits, made to the shipped chapters."""

import json
import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from gbdlib import InputError
from gbdlib.reference import locations
from tests.support import ROOT, START, download, write_params

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
COUNTRIES = [locations.known()[each].name for each in locations.countries().index[:12]]


def snippet(start):
    return re.search(rf"(?s)```\w+\n({re.escape(start)}.*?)\n```", TUTORIAL)[1]


def edit(path, *changes):
    notebook = json.loads(path.read_text("utf-8"))
    for old, new in changes:
        (cell,) = (x for x in notebook["cells"] if re.search(old, "".join(x["source"])))
        cell["source"] = re.sub(old, new, "".join(cell["source"]))
    path.write_text(json.dumps(notebook), "utf-8")


@pytest.mark.slow
def test_each_edit_does_what_the_tutorial_says(project, again):
    write_params(project, download(COUNTRIES), focus=COUNTRIES[0])
    chapter = project / "chapters" / "30-burden.ipynb"
    shutil.copy(ROOT / "chapters" / chapter.name, chapter)
    edit(
        chapter,
        (r"(?m)^(?=main = shortlist)", snippet('summary["added"]') + "\n"),
        (r'(?=Column\(f"\{rate\}_start")', snippet('Column("added"')),
        (r"place_map\(rows.*\)", snippet("place_map")),
        (r"(?m)^(?=mapped = study)", snippet("plot = plots.by_age") + "\n"),
    )
    text, out = again()[1], project / "outputs" / "study"
    assert "warning" not in again.said and "Change, % Increase" in text
    table = pd.read_csv(out / "tables" / "burden.csv")
    np.testing.assert_allclose(table["added"], table["count_end"] - table["count_start"])
    assert Image.open(out / "figures" / "ages.png").width == pytest.approx(8.5 / 2.54 * 300, abs=1)
    pixels = np.asarray(Image.open(out / "figures" / "map-deaths.png").convert("RGB")).astype(int)
    assert (pixels[..., 2] <= pixels[..., 0]).all() and (pixels[..., 0] > pixels[..., 1] + 99).any()


@pytest.mark.slow
def test_rates_per_10_000_in_every_chapter(project, again):
    write_params(project, download(["Australia", "New Zealand"], years=range(2000, 2020)))
    shutil.copytree(ROOT / "chapters", project / "chapters", dirs_exist_ok=True)
    tables = project / "outputs" / "study" / "tables"
    units = again()[1].count("per 100,000")
    before = {path.stem: pd.read_csv(path) for path in tables.iterdir()}
    text = again(snippet("per:").replace(": ", "="))[1]
    assert "100,000" not in text and text.count("per 10,000") == units > 0
    tenths = {
        "burden": "standardised_end", "ranks": "val", "projection_rates": "nordpred",
        "projection_backtest_years": "val", "projection_by_age": "sd",
    }  # fmt: skip
    same = {"burden": "count_end", "eapc": "val", "apc": "rr", "decomposition": "ageing"}
    for factor, columns in ((10, tenths), (1, same)):
        for name, column in columns.items():
            old, new = before[name], pd.read_csv(tables / f"{name}.csv")
            scale = np.where(old.get("metric", "rate") == "number", 1, factor)
            assert old[column].any()
            np.testing.assert_allclose(new[column] * scale, old[column], rtol=1e-9, atol=1e-9)
    old, new = before["apc_estimable"], pd.read_csv(tables / "apc_estimable.csv")
    changed = old["function"][~np.isclose(old["val"], new["val"])]
    assert set(changed) == {"longitudinal_age", "cross_sectional_age", "temporal_trend"}


@pytest.mark.parametrize("cell", ["md:Deaths per 100 000 people.", "cases = 2 * 5000 / 1e5"])
def test_a_chapter_that_assumes_the_usual_unit_is_refused(written, cell):
    with pytest.raises(InputError, match=r'per 10,000, but chapter "mine", cell 2 has'):
        written(START, cell, settings=["per=10000"])


def test_so_is_one_in_a_study_of_what_is_no_rate(project, written):
    frame = download(ages=[]).query("metric == 'Rate'").drop(columns="cause")
    write_params(project, frame.assign(measure="Summary exposure value", rei="Smoking"))
    with pytest.raises(InputError, match=r'are no rates \("Exposure value out of 100"\), but'):
        written(START, "md:Deaths per 100,000 people.")


def test_a_heading_reads_as_its_attribute_and_keeps_its_name(written):
    cells = [START, "md:# Mine", 'md:## By country {reads="By `{python} study.cause`"}\n\nWords.']
    assert "By Gout Words." in written(*cells)
    for name in ("By country", "By Gout"):
        assert "Words." not in written(*cells, settings=[f"omit=mine/{name}"])


def test_the_reference_is_that_of_the_docstrings():
    made = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))
    assert made["page"]() == made["PAGE"].read_text("utf-8"), "run docs/write_reference.py"
    assert not re.findall(r"(?m)^### (.*)\n\n(?:    .*\n\n)?#", made["page"]())
