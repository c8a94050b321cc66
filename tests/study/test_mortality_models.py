"""The mortality models beside their inputs: nothing lost, and every conflict stated."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gbdlib import InputError
from gbdlib.estimation.life_tables import model_life_table
from tests.estimation.mortality_data import cross
from tests.support import SHARED, needs_shared, study_of

GROUPS = ["<5", *(f"{age}-{age + 4}" for age in range(5, 65, 5)), "65+"]
CHANCES = pd.DataFrame({"sex": "female", "age": ["<5", "15-59"], "val": [0.02, 0.1]})
YEARS = range(2010, 2019)


def deaths_of(study):
    """By cause, location and year. The headline sex is the last."""
    rows = study.accounts.results.query("measure == 'deaths' and metric == 'number'")
    rows = rows[rows["sex"] == ("both" if (rows["sex"] == "both").any() else "female")]
    return rows.set_index(["cause", "location", "year"]).sort_index()


def estimated(folder, accounting=None, params=None, **frames):
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    files = {name: f"{name}.csv" for name in frames}
    return study_of(
        folder,
        data=None,
        population=files.pop("population"),
        estimation=files,
        accounting={"draws": 40} | (accounting or {}),
        **params or {},
    )


def inputs(places=("Chile",), registered=1.0):
    """Women whose surveys and register agree, if all deaths are `registered`."""
    rows = cross(location=places, year=YEARS, sex=["female"], age=GROUPS)
    rates = rows.merge(model_life_table(CHANCES, ages=GROUPS, spread=0), how="left")["val"]
    records = [
        rows.assign(code=code, deaths=(3e5 * rates * share * registered).round())
        for code, share in {"I21": 0.8, "X59": 0.2}.items()
    ]
    site_years = cross(location=places, year=YEARS)
    return {
        "population": rows.assign(population=3e5),
        "death_records": pd.concat(records, ignore_index=True),
        "cause_map": pd.DataFrame({"code": ["I21", "X59"], "cause": ["Heart", "Injury"]}),
        "covariates": site_years.assign(time=site_years["year"]),
        "mortality": site_years.merge(CHANCES, how="cross").assign(se=lambda x: x["val"] / 50),
    }


def without(frames, *names):
    return {name: frame for name, frame in frames.items() if name not in names}


@needs_shared
@pytest.mark.parametrize("complete", [True, False])
def test_the_ensemble_keeps_the_registered_total(tmp_path, complete):
    case = SHARED / "faults/registers/ensemble-ignores-registered-total"
    names = {"death_records": "records", "cause_map": "map"}
    names |= {name: name for name in ("population", "covariates")}
    frames = {key: pd.read_csv(case / f"{name}.csv") for key, name in names.items()}
    study = estimated(tmp_path, {"complete": complete}, {"years": [2019, 2021]}, **frames)
    deaths, top = deaths_of(study)["val"], "All causes" if complete else "All listed causes"
    assert deaths[top, "Chile"][[2019, 2020, 2021]].tolist() == approx([72_244, 84_180, 90_000])
    assert deaths["New infection", "Chile"][[2019, 2020, 2021]].tolist() == approx(
        [0, 12_225, 17_995]
    )
    assert any(
        "New infection: no death was recorded before 2020" in x for x in study.estimation.notes
    )


@needs_shared
@pytest.mark.slow
def test_argentinas_pandemic_stays_in_its_years_and_its_cause(tmp_path):
    records, people = (
        pd.read_csv(SHARED / f"studies/data/argentina_{name}.csv")
        for name in ("four_causes", "population")
    )
    codes, years = records["code"].unique(), range(2012, 2022)
    study = estimated(
        tmp_path,
        {"complete": True},
        population=people,
        death_records=records,
        cause_map=pd.DataFrame({"code": codes, "cause": codes}),
        covariates=pd.DataFrame({"location": "Argentina", "year": years, "time": years}),
    )
    deaths = deaths_of(study)["val"].droplevel("location").unstack("cause")
    assert deaths["All causes"][[2019, 2020, 2021]].tolist() == approx([338_567, 370_412, 432_368])
    registered = records.pivot_table("deaths", "year", "code", "sum", fill_value=0)
    np.testing.assert_allclose(deaths[registered.columns], registered, rtol=0.03)


def test_a_shock_is_not_spread_over_other_causes_or_years(tmp_path):
    frames = without(inputs(), "mortality")
    records = frames["death_records"]
    records.loc[(records["year"] == 2014) & (records["code"] == "X59"), "deaths"] *= 6
    completeness = pd.DataFrame({"location": ["Chile"], "val": [0.8]})
    study = estimated(tmp_path, {"complete": True}, **frames, completeness=completeness)
    deaths = deaths_of(study)["val"].droplevel("location").unstack("cause")
    expected = records.pivot_table("deaths", "year", "code", "sum") / 0.8
    np.testing.assert_allclose(deaths["All causes"], expected.sum(axis=1), rtol=1e-9)
    np.testing.assert_allclose(deaths[["Heart", "Injury"]], expected, rtol=0.01)


def test_records_too_few_for_an_ensemble_are_used_as_they_are(tmp_path):
    frames = without(inputs(), "mortality")
    frames = {name: x[x["year"] > 2016] if "year" in x else x for name, x in frames.items()}
    study = estimated(tmp_path, **frames)
    assert deaths_of(study)["lower"].isna().all() and "deaths" not in study.estimation.results
    assert "too few locations and years" in " ".join(study.estimation.notes)


@pytest.mark.parametrize(("registered", "ratio"), [(1, 1), (1.25, 0.8)])
def test_an_envelope_that_is_not_the_register_is_a_conflict(tmp_path, registered, ratio):
    frames = without(inputs(registered=registered), "covariates")
    study = estimated(tmp_path, {"complete": True, "draws": 200}, **frames)
    rows = study.estimation.results["mortality_agreement"].query("unit == 'deaths'")
    assert rows["ratio"].to_numpy() == approx(ratio, rel=0.07)
    assert (rows["conflict"] == (ratio != 1)).all()
    said = [x for x in study.estimation.notes if x.startswith("All causes: the fit conflicts")]
    assert len(said) == (ratio != 1) and all(" against " in x and "9 of 9" in x for x in said)
    printed = deaths_of(study)["val"].groupby("cause").sum()
    assert rows.groupby("quantity")["fitted"].sum().to_dict() == approx(printed.to_dict(), rel=1e-3)


def test_provinces_learn_from_abroad_and_the_foreigner_is_not_estimated(tmp_path):
    frames = without(
        inputs(["North", "South", "Centre"]), "death_records", "cause_map", "covariates"
    )
    abroad = inputs(["Peru"])["mortality"].assign(year=lambda x: x["year"] - 4)
    frames["mortality"] = pd.concat([frames["mortality"].query("location != 'South'"), abroad])
    frames["mortality"]["val"] *= np.random.default_rng(1).lognormal(
        0, 0.02, len(frames["mortality"])
    )
    study = estimated(tmp_path, {"complete": True}, {"within": "Chile"}, **frames)
    fits = study.estimation.results["mortality"]
    assert set(fits["location"]) == {"North", "South", "Centre"}
    south = fits.query("location == 'South' and age == '15-59'")
    assert south["val"].to_numpy() == approx(0.1, rel=0.15)
    assert "Peru" not in set(study.accounts.results["location"])
    assert study.estimation.results["coverage"]["countries"].tolist() == [2, 2]
    assert "Peru informed the fits" in " ".join(study.estimation.notes)
    with pytest.raises(InputError, match="no row for Peru in 2006"):
        estimated(tmp_path, **frames, covariates=inputs(["North", "South", "Centre"])["covariates"])
