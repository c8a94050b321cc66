"""Names and codes as a team's files spell them."""

import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.estimation.records.icd import Range, read_range
from gbdlib.present import outline
from gbdlib.study.building import build_study
from tests.study.own_files import cells, inputs_of, parameters, result

PROVINCES = ["Buenos Aires", "Chaco", "Córdoba", "Corrientes", "Salta"]


def test_provinces_are_in_alphabetical_order_whatever_their_case(tmp_path):
    people = cells(PROVINCES[::-1], ages=["60-64"])
    deaths = people.assign(location=people["location"].str.upper())
    study = build_study(parameters(tmp_path, deaths, population=people))
    rows = outline(study.accounts.results.query("measure == 'deaths' and sex == 'female'"))
    assert list(rows["label"].unique()) == PROVINCES
    assert set(rows["section"]) == {"Other locations"}


def test_icd_9_codes_that_lost_their_first_zero(tmp_path):
    rows = cells(ages=["60-64"])
    codes = pd.DataFrame({"code": ["38.9", "389"], "deaths": [30, 2]})
    rows.iloc[:, :4].merge(codes, how="cross").to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "map.csv").write_text("code,cause\n038,Sepsis\n380-389,Ears\n")
    files = {"death_records": "records.csv", "cause_map": "map.csv"}
    deaths = result(inputs_of(tmp_path, rows, estimation=files), age="60-64", sex="female")
    assert deaths.set_index("cause")["val"][["Sepsis", "Ears"]].tolist() == pytest.approx([30, 2])
    assert read_range("8.4-9.3") == Range("0084", "0093")
    assert read_range("A08.4 - 09.3") == Range("A084", "A093")


@pytest.mark.parametrize(("label", "text"), [("sex", "other"), ("age", "não informado")])
def test_a_word_that_is_not_read_has_a_remedy(tmp_path, label, text):
    rows = cells(ages=["60-64"])
    with pytest.raises(InputError, match=f'"{text}" is not.* under "values".* "unknown"'):
        inputs_of(tmp_path, rows.assign(**{label: text}), population=rows)


def test_a_single_life_table_may_have_a_remark_for_its_year(tmp_path):
    (tmp_path / "life.csv").write_text("year,age,ex\nGBD 2019,60,20\nGBD 2019,65,16\n")
    inputs = inputs_of(tmp_path, cells(ages=["60-64"]).assign(val=10), {"life_table": "life.csv"})
    assert result(inputs, "ylls", age="60-64", sex="female")["val"].item() == 180


def test_a_survey_of_a_misspelt_place_is_noted(tmp_path):
    surveys = cells(["Chile", "Chlie", "Peru"], ages=["60-64", "65-69"]).iloc[:, :4]
    surveys.assign(cause="Gout", cases=50, sample_size=1000).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "w.csv").write_text("sequela,val\nGout,0.1\n")
    people, settings = cells(ages=["60-64", "65-69"]), {"weights": "w.csv", "draws": 40}
    study = build_study(parameters(tmp_path, people, settings, estimation={"surveys": "s.csv"}))
    assert any("nor GBD has Chlie. " in note for note in study.provenance.notes)


def test_the_age_at_death_is_no_life_expectancy(tmp_path):
    (tmp_path / "life.csv").write_text("age,ex\n60,84\n80,89\n")
    with pytest.raises(InputError, match=r"row 3.*the years left"):
        inputs_of(tmp_path, cells(ages=["60-64"]), {"life_table": "life.csv"})


@pytest.mark.parametrize("name", ["Todas las causas", "Toutes causes", "All-cause mortality"])
def test_a_total_among_the_causes_is_not_added_to_them(tmp_path, name):
    rows = pd.concat([cells().assign(cause=cause) for cause in ("Flu", name)])
    with pytest.raises(InputError, match="counted twice"):
        inputs_of(tmp_path, rows)


@pytest.mark.parametrize(("each", "notes"), [(300, 1), (3, 0)])
def test_a_year_that_lacks_a_sex_is_noted_unless_by_chance(tmp_path, each, notes):
    people = cells(years=(2019, 2020), sexes=("male", "female"), ages=["60-64"]).assign(val=each)
    rows = people.query("year == 2019 or sex == 'female'")
    study = build_study(parameters(tmp_path, rows, {"absent_rows": "zero"}, people))
    hole = "no deaths among males aged 60-64 in Chile in 2020"
    assert sum(hole in note for note in study.provenance.notes) == notes
