"""An account is held to its inputs and to what is possible, and covers only what they cover."""

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.reference.ages import STANDARDISED
from gbdlib.reference.locations import known
from gbdlib.reference.territories import children
from gbdlib.study.accounting import fatal
from gbdlib.study.building import build_study
from gbdlib.study.parameter_file import read_parameters
from tests.study.own_files import GROUPS, KEYS, cells, inputs_of, parameters, result
from tests.support import SHARED, leftovers, needs_shared, render, text_of

COMPLETE = {"complete": True}
CASES = SHARED / "faults" / "registers"


def records(folder, rows):
    rows[KEYS].assign(code="I21", deaths=rows["val"].round()).to_csv(folder / "r.csv", index=False)
    (folder / "map.csv").write_text("code,cause\nI21,Heart\n")
    return {"death_records": "r.csv", "cause_map": "map.csv"}


def times(factor, column, ages=GROUPS):
    rows = cells()
    return rows.assign(**{column: rows[column] * np.where(rows["age"].isin(ages), factor, 1)})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (times(0.001, "population"), "population: .* in Chile in 2020 .* in thousands"),
        (times(0.001, "population", ["60-64"]), "females aged 60-64 in Chile"),
        (times(0.001, "val"), "too low to be true. Check that the deaths are counts"),
        (times(0, "val", ["60-64"]), "0 deaths from all causes among 100,000 females aged 60-64"),
        (times(5, "population"), r"a life expectancy of 1\d\d years"),
    ],
)
def test_what_cannot_be_true_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        inputs_of(tmp_path, rows, COMPLETE)


def test_records_whose_counts_were_lost_give_no_life_expectancy(tmp_path):
    with pytest.raises(InputError, match=r'17 deaths from all causes .* column "deaths"'):
        inputs_of(tmp_path, cells(), COMPLETE, estimation=records(tmp_path, cells().assign(val=1)))


def test_a_population_that_jumps_is_refused(tmp_path):
    rows = pd.concat([cells(years=[2019]), cells(people=100)])
    with pytest.raises(InputError, match=r"population: .* They cannot both be right"):
        build_study(parameters(tmp_path, rows))


def test_real_extremes_pass_and_a_village_has_no_life_expectancy(tmp_path):
    young = np.array([8, 7, 5, 4, 12, 20, 21, 14, 10, 6, 4, 2, 1, 0.4, 0.2, 0.1, 0.1]) * 2e4
    qatar = cells(["Qatar"], people=young).eval("val = 0.5 * val")
    rwanda = cells(["Rwanda"]).eval("val = val + 0.17 * population")
    village = cells(["Village"], people=60).assign(val=[0] * 15 + [2, 1])
    found = inputs_of(tmp_path, pd.concat([qatar, rwanda, village]), COMPLETE)
    rates = found.own.accounts.checked.set_index("location")["all_cause_rate"]
    assert rates["Qatar"] < 1 and rates["Rwanda"] > 170
    years = found.indicators.set_index("location")["val"]
    assert years["Rwanda"] < 7 and years["Qatar"] > 85 and "Village" not in years
    assert "in Village, where it is not given" in " ".join(found.notes)
    oldest = cells(ages=["100-104", "105-109", "110+"]).assign(val=[5e4, 6.5e4, 8e4])
    assert result(inputs_of(tmp_path, oldest, COMPLETE), age="100+")["val"].max() == 195_000


@pytest.mark.parametrize("from_records", [True, False])
def test_deaths_lost_on_the_way_stop_the_report(tmp_path, monkeypatch, from_records):
    def leaking(step):
        return lambda *given: step(*given).eval("val = 0.999 * val")

    if from_records:
        from gbdlib.study.modelling import deaths

        monkeypatch.setattr(deaths, "estimate_deaths", leaking(deaths.estimate_deaths))
    else:
        monkeypatch.setattr(fatal, "codcorrect", leaking(fatal.codcorrect))
    params = {"estimation": records(tmp_path, cells())} if from_records else {}
    source = "the records" if from_records else "the deaths given"
    with pytest.raises(InputError, match=f"deaths for Chile in 2020, against .* in {source}"):
        inputs_of(tmp_path, cells(), COMPLETE, **params)


@needs_shared
def test_adult_rates_are_not_called_all_ages():
    study = build_study(read_parameters(CASES / "adult-rate-called-all-ages" / "params.yml"))
    assert study.ages == "ages 20+" and study.counts()["val"].iloc[0] == 1300
    assert study.crude_rates()["val"].iloc[0] == pytest.approx(100)


def test_all_causes_deaths_over_part_of_life_are_not_spread_over_everybody(tmp_path):
    adults = cells(ages=GROUPS[4:]).assign(val=100)
    found = inputs_of(tmp_path, adults.assign(val=1000), COMPLETE, cells())
    assert result(found, metric="rate", age="20+")["val"].tolist() == pytest.approx([1000] * 2)
    assert "for ages 20+ alone" in found.notes[0] and result(found).empty
    everybody = inputs_of(tmp_path, adults, None, cells())  # one cause may spare the young
    assert "They count as zero" in everybody.notes[0] and '"ages:"' in everybody.notes[0]
    assert result(everybody, metric="rate")["val"].item() == pytest.approx(100 * 13 / 17)
    register = records(tmp_path, cells(ages=GROUPS[4:]))
    found = inputs_of(tmp_path, cells(), COMPLETE, estimation=register)
    assert found.own.ages.label == "20+" and found.indicators.empty


def test_groups_that_the_standard_does_not_split_are_pooled(tmp_path):
    rows = cells(ages=["<1", "1-9", "10-14"], people=np.array([1e4, 9e4, 5e4]))
    found = inputs_of(tmp_path, rows.assign(val=[70, 30, 10]), standard="segi")
    rate = result(found, metric="rate", age=STANDARDISED)["val"].item()
    assert rate == pytest.approx((22 * 100 + 9 * 20) / 31)


OWN = ["North", "South", "Amazonas (Peru)"]


@pytest.mark.parametrize("params", [{}, {"within": "Peru"}])
def test_a_teams_provinces_are_summed_to_the_country_whose_people_they_have(tmp_path, params):
    population = pd.concat([cells(OWN), cells(["Peru"], people=3e5)])
    register = records(tmp_path, cells(OWN))
    study = build_study(
        parameters(tmp_path, None, COMPLETE, population, estimation=register, **params)
    )
    total = study.counts("focus").query("measure == 'deaths'").squeeze()
    assert (total["location"], total["val"]) == ("Peru", cells(OWN)["val"].round().sum())
    assert study.indicators()["location"].nunique() == 4
    assert "out of every sum" not in " ".join(study.provenance.notes)
    if params:
        assert set(study.rates("places")["location"]) == set(OWN)


@pytest.mark.parametrize(
    ("with_deaths", "with_people"),
    [(OWN[:2], [*OWN, "Peru"]), (OWN[:2], [*OWN[:2], "Peru"]), (OWN, OWN)],
)
def test_provinces_that_may_not_be_all_are_never_summed(tmp_path, with_deaths, with_people):
    population = cells(with_people).eval("population = population * (1 + 2 * (location == 'Peru'))")
    found = inputs_of(tmp_path, cells(with_deaths), None, population, within="Peru")
    assert "Peru" not in set(result(found)["location"]) and "Peru has no total" in found.notes[0]


def test_a_province_is_not_taken_for_its_namesake_abroad(tmp_path):
    rows = pd.concat([cells(["North", "Amazonas"]), cells(["Peru"], people=2e5)])
    with pytest.raises(InputError, match=r'part of Brazil.*Call it "Amazonas \(Peru\)"'):
        inputs_of(tmp_path, rows)


def test_gbds_units_are_summed_by_the_hierarchy_and_only_once(tmp_path):
    africa = next(each.id for each in known().values() if each.name == "South Africa")
    units = [known()[each].name for each in children(africa)]
    whole = cells(["South Africa"], people=9e5).eval("val = 1.1 * val")

    def total(rows):
        return result(inputs_of(tmp_path, rows), location="South Africa")["val"].tolist()

    assert total(cells(units)) == pytest.approx([cells(units)["val"].sum()])
    assert total(cells(units[1:])) == []
    assert total(pd.concat([cells(units), whole])) == pytest.approx([whole["val"].sum()])


@pytest.mark.slow
def test_the_chapter_on_plain_counts_of_many_causes(tmp_path):
    rows = cells(years=(2019, 2020))
    rows = pd.concat(rows.assign(cause=f"Pox {n}", val=rows["val"] * n / 1035) for n in range(46))
    parameters(tmp_path, rows, COMPLETE, chapters=["accounting"])
    render(tmp_path, "study.yml", to="html")
    text = text_of(tmp_path / "outputs" / "study" / "report.html")
    assert not leftovers(text) and "have no intervals" in text and "neither higher nor" in text
    assert not [x for x in ("draw", "95%", "modelled", "infants") if x in text]
    assert (text.count("Pox 45 "), text.count("Pox 1 ")) == (4, 2)
    assert len(pd.read_csv(tmp_path / "outputs/study/tables/accounting_by_cause.csv")) == 2 * 47
