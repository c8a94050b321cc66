"""A team's own life table for YLLs, and our life tables against the Human Mortality Database."""

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError, burden
from gbdlib.files.already_read import AlreadyRead
from gbdlib.study.inputs import read_inputs
from gbdlib.study.parameter_file import read_parameters
from tests.study.own_files import cells, inputs_of, result
from tests.support import SHARED, needs_shared

DATA = SHARED / "studies" / "data"
TEN = cells(years=(2015, 2020), sexes=("male", "female"), ages=["60-64"]).assign(val=10)


def write_hmd(folder, sex, first, kind="period"):
    lines = [
        f"Chile, Life tables ({kind} 5x5), {sex}\tLast modified: 01 Jan 2024",
        "",
        "   Year          Age         mx       qx    ax      lx      dx      Lx       Tx     ex",
    ]
    for more, years in enumerate(["2010-2014", "2015-2019", "2020-2021"]):
        for age, less in (("0", -50), ("1-4", -49), ("60-64", 0), ("65-69", 4), ("110+", 19)):
            ex = f"{first + more - less:.2f}" if more else "."
            lines.append(
                f"  {years}  {age:>9}  0.01000  0.05000  2.50  90000  4500  1000  2000 {ex:>6}"
            )
    (folder / f"{sex}.txt").write_text("\r\n".join([*lines, ""]), newline="")


def ylls(inputs):
    return result(inputs, "ylls", age="60-64").set_index(["year", "sex"])["val"]


@needs_shared
def test_a_life_table_by_sex():
    file = read_parameters(SHARED / "faults/registers/life-table-by-sex/params.yml")
    assert ylls(read_inputs(file, AlreadyRead()))[2020, "both"] == 410


def test_the_databases_text_files_by_sex_and_period(tmp_path):
    write_hmd(tmp_path, "Males", 20), write_hmd(tmp_path, "Females", 25)
    found = inputs_of(tmp_path, TEN, {"life_table": "*ales.txt", "age_at_death": "start"})
    assert ylls(found).drop("both", level="sex").tolist() == [210, 260, 220, 270]
    assert found.own.accounts.reference_by == ["year", "sex"]
    entry = {"file": "Females.txt", "keep": {"year": "2020-2021"}}
    found = inputs_of(tmp_path, TEN, {"life_table": entry})
    assert set(ylls(found)) == {250, 500} and "for females only" in " ".join(found.notes)
    with pytest.raises(InputError, match=r"2012.*no life table for this year, sex"):
        inputs_of(tmp_path, TEN.replace(2015, 2012), {"life_table": "*ales.txt"})
    write_hmd(tmp_path, "Males", 20, "cohort")
    with pytest.raises(InputError, match="cohort life tables"):
        inputs_of(tmp_path, TEN, {"life_table": "Males.txt"})


@needs_shared
def test_argentinas_diabetes_ylls_from_its_provinces(tmp_path):
    """datos-ine/Procesamiento-R: a year's mean in 2017-19. The populations here are made up."""
    given = pd.read_csv(DATA / "argentina_diabetes_ylls.csv").query("anio_enfr == 2018")
    rows = pd.DataFrame(
        {
            "location": given["prov_nombre"],
            "sex": given["sexo"].map({"Mujer": "female", "Varón": "male"}),
            "age": given["grupo_edad_5"].str.removesuffix(" años"),
            "val": given["defun_n"] / 3,
        }
    ).assign(year=2018, population=1e5)
    table = rows[["location", "sex", "age"]].assign(ex=given["Tx"] / given["lx"])
    table.to_csv(tmp_path / "life.csv", index=False)
    country = rows.drop_duplicates(["sex", "age"]).assign(location="Argentina", population=24e5)
    settings = {"life_table": "life.csv", "age_at_death": "start"}
    found = inputs_of(tmp_path, rows, settings, pd.concat([rows, country]))
    total = result(found, "ylls", age="20+", location="Argentina").set_index("sex")["val"]
    assert total[["female", "male"]].tolist() == pytest.approx([65_653, 69_704], abs=1)


@needs_shared
def test_life_expectancy_against_the_human_mortality_database(tmp_path):
    theirs = pd.read_csv(DATA / "hmd_life_tables.csv").rename(columns={"Year": "year"})
    rows = theirs[["year", "sex"]].assign(age=theirs["Age"].astype(str).replace("110", "110+"))
    table = burden.life_table(rows.assign(val=theirs["mx"] * 1e5), rows.assign(val=1e5))
    ours = rows.merge(table.query("quantity == 'ex'"))["val"]
    # The Database has another rule for when infants die, which tells only where many do.
    within = np.where((theirs["year"] == 1900) & (theirs["Age"] == 0), 0.06, 0.01)
    assert ((ours - theirs["ex"]).abs() < within).all()
    rows = rows.assign(location="Chile", population=1e5, val=theirs["mx"] * 1e5)
    settings = {"complete": True, "life_table": str(DATA / "hmd_life_tables.csv")}
    found = inputs_of(tmp_path, rows, settings | {"age_at_death": "start"})
    at_birth = theirs.query("Age == 0 and year > 1900").merge(found.indicators)
    assert len(at_birth) == 6 and np.allclose(at_birth["val"], at_birth["ex"], atol=0.01)
    lost = result(found, "ylls", cause="All causes").query("sex != 'both'")["val"].sum()
    assert lost == pytest.approx((rows["val"] * theirs["ex"]).sum())
