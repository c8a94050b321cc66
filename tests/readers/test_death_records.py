"""Registers as they come: a row for each death, tabulations with their totals, and WHO's layout."""

import zipfile
from itertools import product

import numpy as np
import pandas as pd
import pytest

from gbdlib.errors import InputError
from gbdlib.files.entries import Entry, with_entry
from gbdlib.readers.death_records import read_records
from gbdlib.readers.population import read_population_files

AGES = ["<5", *(f"{age}-{age + 4}" for age in range(5, 80, 5)), "80+"]
CELLS = pd.DataFrame(
    product(["Peru"], [2020], ["male", "female"], AGES, ["I21", "C50"]),
    columns=["location", "year", "sex", "age", "code"],
)
TABLE = CELLS.assign(deaths=3 + np.arange(len(CELLS)) ** 2 % 97)
TOTAL = TABLE["deaths"].sum()


@pytest.fixture
def read(tmp_path):
    def read(*frames, **entry):
        paths = [tmp_path / f"{name}.csv" for name in "ab"[: len(frames)]]
        for frame, path in zip(frames, paths, strict=True):
            frame.to_csv(path, index=False)
        return read_records([with_entry(path, Entry(**entry)) for path in paths], {})

    return read


def individuals(count):
    rng = np.random.default_rng(count)
    rows = CELLS.sample(count, replace=True, random_state=rng)
    return rows.assign(
        age=rng.integers(0, 100, count),
        number=np.arange(count) + 2020_000_001,
        grams=rng.integers(500, 4500, count),
        month=rng.integers(1, 13, count),
        children=rng.poisson(1.5, count),
    )


@pytest.mark.parametrize(
    "name", ["count", "N", "Freq", "Number of deaths", "death_count", "value", "Óbitos", "val"]
)
def test_the_usual_names_of_a_count(read, name):
    assert read(TABLE.rename(columns={"deaths": name})).frame["val"].sum() == TOTAL


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        TABLE[:34:2],
        TABLE.assign(id=range(len(TABLE)), rate=TABLE["deaths"] / 7),
        pd.concat(TABLE.assign(province=each) for each in (2, 6, 14)),
        pd.concat(TABLE.assign(province=each, name=f"P{each}") for each in (2, 6, 14)),
    ],
)
def test_a_tabulation_is_not_taken_for_a_death_a_row(read, rows):
    rows = rows.rename(columns={"deaths": "Kuolleet"})
    with pytest.raises(InputError, match=r"a\.csv: the rows look tabulated.*Kuolleet.*columns: "):
        read(rows)
    assert read(rows, columns={"deaths": "Kuolleet"}).frame["val"].sum() == rows["Kuolleet"].sum()
    assert read(rows, constants={"deaths": "1"}).frame["val"].sum() == len(rows)


@pytest.mark.parametrize("count", [8, 40, 300, 60_000])
def test_individual_records_with_other_numbers(read, count):
    assert read(individuals(count)).frame["val"].sum() == count


def test_an_error_names_its_row_among_many_ids(read):
    rows = individuals(60_000).astype({"age": str})
    rows.iloc[59_000, 3] = "401"
    with pytest.raises(InputError, match=r'a\.csv, row 59002: the age "401" is not in years'):
        read(rows)


def test_unknown_and_exact_ages(read):
    ages = ["", "Not stated", "999", "NA", "67.5", "0.2"]
    rows = read(CELLS[:6].assign(age=ages, sex=["male"] * 5 + ["?"])).frame
    assert rows.groupby("age")["val"].sum().to_dict() == {"67": 1, "<1": 1, "unknown": 4}
    assert list(rows.index[rows["sex"] == "unknown"]) == ["a.csv, row 7"]


def test_ages_in_days_and_months(read):
    rows = CELLS[:5].assign(age=[25, 11, 30, 25, 99], edad_tipo=["D", "meses", "M", "Y", "?"])
    assert list(read(rows).frame["age"]) == ["<1", "<1", "2", "25", "unknown"]
    with pytest.raises(InputError, match='row 2: "3" is not a unit of age'):
        read(rows.assign(edad_tipo=[3, 2, 2, 1, 1]))


def summed(rows, **label):
    return rows.assign(**label).groupby(list(CELLS), as_index=False)["deaths"].sum()


def test_totals_are_left_out(read):
    rows = pd.concat([TABLE, summed(TABLE[TABLE["age"].isin(AGES[:3])], age="0-14")])
    rows = pd.concat([rows, summed(TABLE, age="Total")])
    rows = pd.concat([rows, summed(rows, sex="Total")])
    reading = read(pd.concat([rows, summed(rows, code="All causes")]))
    assert reading.frame["val"].sum() == TOTAL and len(reading.frame) == len(TABLE)
    assert sum("left out as totals" in note for note in reading.notes) == 4


def with_country(name):
    parts = [TABLE.assign(province="North"), TABLE.assign(province="South", deaths=1)]
    return pd.concat([*parts, TABLE.assign(province=name, deaths=TABLE["deaths"] + 1)])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_country("Total"), r'row 138: "Total" under "province" is a total'),
        (with_country("00"), r'row 138: "00" under "province" is a total'),
        (pd.concat([TABLE[20:], summed(TABLE, code="AAA")]), "All causes.* some are missing"),
        (pd.concat([TABLE, TABLE.assign(code=TABLE["code"] + ".9")]), "seem to be totals"),
        (pd.concat([TABLE, TABLE]), "row 2: every row of this location and year"),
        (pd.concat([CELLS.assign(id=range(len(CELLS)))] * 2), "more than once"),
        (pd.concat([TABLE, TABLE[:1].assign(deaths=-1)]), 'row 70: "deaths" is negative'),
        (TABLE.assign(deaths=TABLE["deaths"].shift()), 'row 2: "deaths" is blank'),
        (CELLS.assign(n=2, count=3), "more than one column may hold the deaths"),
    ],
)
def test_deaths_are_not_counted_twice_or_lost(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


def test_repeats_that_may_be_other_deaths_are_noted(read):
    reading = read(pd.concat([TABLE, TABLE[:1]]), TABLE.assign(deaths=2))
    assert reading.frame["val"].sum() == TOTAL + 3 + 2 * len(TABLE)
    assert "1, from row 70" in reading.notes[0] and "Peru in 2020" in reading.notes[1]
    with pytest.raises(InputError, match=r"a\.csv and b\.csv have the very same deaths"):
        read(TABLE, TABLE[::-1])


def test_a_blank_code_can_be_given_a_meaning(read):
    rows = TABLE.replace("C50", "")
    with pytest.raises(InputError, match="row 3: the code is blank"):
        read(rows)
    assert set(read(rows, values={"code": {"": "R99"}}).frame["code"]) == {"I21", "R99"}


def who(what="Deaths", numbers=None, **labels):
    """A row in format 07, which has <1, 1-4, 5-14 and so on to 75+."""
    numbers = {2: 1, 3: 2, 7: 3, 19: 4, 21: 5, 26: 6} if numbers is None else numbers
    row = {"Country": 2370, "Admin1": "", "SubDiv": "", "Year": 2020}
    row |= {"List": "104", "Cause": "I219"} if what == "Deaths" else {}
    row |= {"Sex": 1, "Frmat": "07"} | labels | {f"{what}1": sum(numbers.values())}
    return row | {f"{what}{n}": numbers.get(n, "") for n in range(2, 27)}


def test_whos_deaths(tmp_path):
    single = who(Sex=9, Frmat="00", numbers={3: 7, 25: 8})
    totals = [who(Cause="AAA"), single | {"Cause": "AAA"}]
    rows = pd.DataFrame([who(), single, *totals, who(SubDiv="A30")]).assign(IM_Deaths1=1)
    with zipfile.ZipFile(tmp_path / "part.zip", "w") as file:
        file.writestr("Morticd10_part6", rows.to_csv(index=False))
    found = read_records([tmp_path / "part.zip"], {}).frame
    assert found.set_index(["sex", "age"])["val"].to_dict() == {
        **{("male", "<1"): 1, ("male", "1-4"): 2, ("male", "5-14"): 3, ("male", "65-74"): 4},
        **{("male", "75+"): 5, ("male", "unknown"): 6},
        **{("unknown", "12-23 months"): 7, ("unknown", "95+"): 8},
    }
    assert set(found["location"]) == {"Peru"} and set(found["code"]) == {"I219"}


def test_whos_condensed_list_loses_its_subtotals(read):
    rows = pd.DataFrame(who(List=101, Cause=cause) for cause in (1000, 1026, 1036))
    assert read(rows).frame.groupby("code")["val"].sum().loc[lambda x: x > 0].to_dict() == {
        "1036": 21
    }


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (who(List="09B", Cause="B27"), 'list "09B" are not ICD codes'),
        (who(Frmat="09", numbers={}) | {"Deaths1": 5}, "without their ages"),
        (who() | {"Deaths1": 99}, "do not add up to Deaths1"),
        (who(Frmat="08"), "has no such group"),
    ],
)
def test_whos_rows_that_cannot_be_used(read, row, message):
    with pytest.raises(InputError, match=f"a.csv, row 2: .*{message}"):
        read(pd.DataFrame([row]))


def test_whos_population(tmp_path):
    rows = [who("Pop", {2: 100, 21: 300, 26: 40}), who("Pop", {2: 9}, Country=2070, Admin1=901)]
    pd.DataFrame(rows).assign(Lb=7).to_csv(tmp_path / "pop", index=False)
    found = read_population_files([tmp_path / "pop"]).frame.set_index(["location", "age"])["val"]
    assert found.to_dict() == pytest.approx(
        {("Peru", "<1"): 110, ("Peru", "75+"): 330, ("Brazil, part 901", "<1"): 9}
    )
