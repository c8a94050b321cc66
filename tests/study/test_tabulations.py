"""Counts whose age groups are not the population's, or that have parts, unknowns or no zeros."""

from itertools import product

import pandas as pd
import pytest
import yaml

from gbdlib.errors import InputError
from gbdlib.files.already_read import AlreadyRead
from gbdlib.study.inputs import read_inputs
from gbdlib.study.parameter_file import read_parameters
from tests.support import SHARED, needs_shared

MIDDLE = [f"{age}-{age + 4}" for age in range(10, 80, 5)]
FIVES = ["<5", "5-9", *MIDDLE, "80-84", "85+"]
CROSSING = ["<1", "1-9", *MIDDLE, "80+"]
CASES = SHARED / "faults" / "registers"


def table(ages, years=(2020,), **columns):
    rows = product(["Peru"], years, ["male", "female"], ages)
    return pd.DataFrame(rows, columns=["location", "year", "sex", "age"]).assign(**columns)


def deaths(ages=FIVES, years=(2020,), cause="Gout"):
    rows = table(ages, years, cause=cause, deaths=10)
    return rows.assign(deaths=rows["deaths"].mask(rows["age"].str.endswith("+"), 900))


def run(path, *settings, sex="both"):
    """The deaths of both sexes, by cause, year and age; their rates; and the notes."""
    inputs = read_inputs(read_parameters(path, settings=list(settings)), AlreadyRead())
    rows = inputs.download.frame.query("measure == 'deaths' and sex == @sex")
    found = rows.set_index(["metric", "cause", "year", "age"])["val"].sort_index()
    return found["number"], found["rate"], " ".join(inputs.notes)


@pytest.fixture
def study(tmp_path):
    def study(rows, ages=FIVES, records=False, **accounting):
        table(ages, (2019, 2020, 2021), population=10_000).to_csv(tmp_path / "p.csv", index=False)
        params = {"population": "p.csv", "accounting": {"draws": 40} | accounting}
        if records:
            rows = rows.drop(columns="cause").assign(code="M10")
            (tmp_path / "map.csv").write_text("code,cause\nM10,Gout\n")
            params["estimation"] = {"death_records": "d.csv", "cause_map": "map.csv"}
        else:
            params["accounting"]["deaths"] = "d.csv"
        rows.to_csv(tmp_path / "d.csv", index=False)
        (tmp_path / "study.yml").write_text(yaml.safe_dump(params))
        return run(tmp_path / "study.yml")

    return study


@pytest.mark.parametrize("records", [True, False])
@pytest.mark.parametrize(
    ("own", "people", "old"), [(FIVES, CROSSING, 1820 / 20_000), (CROSSING, FIVES, 1800 / 40_000)]
)
def test_crossing_groups_are_joined(study, records, own, people, old):
    counts, rates, notes = study(deaths(own), people, records)
    assert counts["Gout", 2020, "All ages"] == pytest.approx(deaths(own)["deaths"].sum())
    assert rates["Gout", 2020, "<10"] == pytest.approx(100)
    assert rates["Gout", 2020, "80+"] == pytest.approx(1e5 * old)
    assert "age groups differ" in notes and "<10 (from" in notes


@pytest.mark.parametrize("records", [True, False])
def test_groups_may_change_between_years(study, records):
    counts, _, _ = study(pd.concat([deaths(CROSSING, [2019]), deaths()]), records=records)
    assert list(counts["Gout", :, "80+"]) == pytest.approx([1800, 1820])


@pytest.mark.parametrize("records", [True, False])
def test_groups_that_keep_crossing_are_refused(study, records):
    tens = ["<5", *(f"{age}-{age + 9}" for age in range(5, 85, 10)), "85+"]
    people = [*(f"{age}-{age + 9}" for age in range(0, 90, 10)), "90+"]
    with pytest.raises(InputError, match=r"d\.csv, row .*too wide"):
        study(deaths(tens), people, records)


def test_intervals_are_drawn_before_groups_are_joined(study):
    rows = deaths()
    counts, _, _ = study(rows.assign(lower=rows["deaths"] - 2, upper=rows["deaths"] + 2), CROSSING)
    assert counts["Gout", 2020, "<10"] == pytest.approx(40)


TWO_YEARS = deaths(years=(2019, 2020))
WITH_TOTAL = pd.concat([TWO_YEARS, deaths(years=(2019, 2020), cause="All causes")[1:]])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (
            TWO_YEARS[1:],
            {"ages": CROSSING},
            "another location or year has no such row.*absent_rows",
        ),
        (deaths(FIVES[1:]), {"ages": CROSSING}, "no row for 1-4.*absent_rows"),
        (deaths().assign(metric="rate"), {"ages": CROSSING}, "only numbers can be added"),
        (pd.concat([deaths(), deaths()[:1]]), {"ages": CROSSING}, "an earlier row"),
        (pd.concat(deaths().assign(source=x) for x in "AB"), {}, "not read: source"),
        (pd.concat(deaths().assign(area=x) for x in ("Urban", "All")), {}, "is a total"),
        (WITH_TOTAL, {"absent_rows": "zero", "complete": True}, '"All causes", which holds'),
    ],
)
def test_adding_up_hides_nothing(study, rows, options, message):
    with pytest.raises(InputError, match=rf"d\.csv, row .*{message}"):
        study(rows, **options)


def test_parts_are_added_and_unknowns_shared(study):
    rows = pd.concat([deaths(), table(["Not stated"], cause="Gout", deaths=107)])
    counts, _, notes = study(pd.concat(rows.assign(province=x) for x in ("North", "South")))
    assert counts["Gout", 2020, "All ages"] == pytest.approx(4 * (1070 + 107))
    assert counts["Gout", 2020, "85+"] == pytest.approx(4 * 990)
    assert "differ only in province" in notes and "known ones: 428 (Gout)" in notes


def test_an_absent_year_is_not_zero(tmp_path):
    rows = pd.concat([TWO_YEARS, deaths().assign(location="Chile")])
    rows.to_csv(tmp_path / "d.csv", index=False)
    people = pd.concat(TWO_YEARS.assign(location=x, val=1e4) for x in ("Peru", "Chile"))
    people.drop(columns=["cause", "deaths"]).to_csv(tmp_path / "p.csv", index=False)
    path = tmp_path / "study.yml"
    path.write_text("population: p.csv\naccounting: {deaths: d.csv, absent_rows: zero}")
    with pytest.raises(InputError, match=r"Chile in 2019\. Nor is there any other"):
        run(path)


@needs_shared
def test_case_zero_rows_omitted():
    path = CASES / "zero-rows-omitted" / "params.yml"
    with pytest.raises(InputError, match="absent_rows: zero"):
        run(path)
    counts, _, notes = run(path, "accounting.absent_rows=zero", sex="female")
    assert counts[:, 2020, "All ages"].iloc[0] == pytest.approx(80) and "cells with no row" in notes


@needs_shared
def test_case_count_column_ignored():
    counts, _, _ = run(CASES / "count-column-ignored" / "params.yml", sex="female")
    assert counts.xs("All ages", level="age").max() == pytest.approx(24_081)
