"""Impairment envelopes, and the descriptions of health states, from the parameter file."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError
from tests.support import drawn, leftovers, render, study_of, text_of

WHERE = pd.DataFrame(
    product(["Australia", "New Zealand"], [2020], ["Male", "Female"], ["0-49", "50+"]),
    columns=["location", "year", "sex", "age"],
)
CASES = pd.concat(
    WHERE.assign(cause=cause, sequela=sequela, val=val)
    for cause, sequela, val in [
        ("Cataract", "Blindness", 30),
        ("Glaucoma", "Blindness", 10),
        ("Glaucoma", "Eye pain", 100),
    ]
)
TOTALS = WHERE.assign(impairment="Blindness", val=60)
WEIGHTS = pd.DataFrame({"sequela": ["Blindness", "Eye pain"], "val": [0.2, 0.1]})


def accounted(folder, totals=TOTALS, sequelae=None, settings=None, **tables):
    def saved(frames):
        frames = {name: frame for name, frame in frames.items() if frame is not None}
        for name, frame in frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False)
        return {name: f"{name}.csv" for name in frames}

    own = saved({"prevalence": CASES, "weights": WEIGHTS} | tables)
    own |= {"draws": 40, "comorbidity": False} | (settings or {})
    own["impairments"] = saved({"totals": totals, "sequelae": sequelae}) or None
    people = saved({"population": WHERE.assign(population=1000)})
    return study_of(folder, data=None, accounting=own, **people)


def australian(rows, value="val"):
    rows = rows.query("location == 'Australia' and sex == 'both'")
    return dict(zip(rows["cause"], rows[value], strict=True))


def ylds(study, value="val"):
    return australian(study.accounts.results.query("measure == 'ylds'"), value)


def test_sequelae_are_rescaled_before_ylds_and_others_are_left_alone(tmp_path):
    study = accounted(tmp_path)
    assert ylds(study)["Cataract"] == pytest.approx(4 * 45 * 0.2)
    assert ylds(study)["Glaucoma"] == pytest.approx(4 * (15 * 0.2 + 100 * 0.1))
    cases = study.accounts.impairments["cases"]
    assert australian(cases) == pytest.approx({"All causes": 240, "Cataract": 180, "Glaucoma": 60})
    assert australian(cases, "given")["Glaucoma"] == pytest.approx(40)
    assert australian(cases, "share")["Cataract"] == pytest.approx(75)
    assert cases.query("location == 'Australasia'")["val"].max() == pytest.approx(480)
    np.testing.assert_allclose(study.accounts.impairments["factors"]["factor"], 1.5)


def test_each_draw_meets_its_own_total(tmp_path):
    blind, step = CASES.query("sequela == 'Blindness'").drop(columns="val"), np.arange(40)
    cases = drawn(blind, [10 + step] * 8 + [50 - step] * 8)
    totals = drawn(TOTALS.drop(columns="val"), [40 + step] * 8)
    study = accounted(tmp_path, totals, prevalence=cases)
    by_hand = 4 * 0.2 * (10 + step) / 60 * (40 + step)
    assert ylds(study)["Cataract"] == pytest.approx(by_hand.mean())
    assert ylds(study, "upper")["Cataract"] == pytest.approx(by_hand[38])


def test_a_total_may_be_a_rate_for_wider_groups(tmp_path):
    totals = TOTALS.assign(sex="Both", age="All ages", metric="rate", val=5000).drop_duplicates()
    cases = CASES.assign(val=CASES["val"] * np.where(CASES["age"] == "50+", 1.5, 0.5))
    study = accounted(tmp_path, totals, prevalence=cases)
    assert ylds(study)["Cataract"] == pytest.approx(0.05 * 4000 * 0.75 * 0.2)
    np.testing.assert_allclose(study.accounts.impairments["factors"]["factor"], [1.25, 1.25])


def test_listed_sequelae_exclude_each_other_in_the_comorbidity_correction(tmp_path):
    cases = CASES.assign(cause=CASES["cause"].where(CASES["val"] != 10, "Cataract"))
    cases["sequela"] = cases["val"].map({30: "Early", 10: "Late", 100: "Eye pain"})
    listed = pd.DataFrame({"impairment": "Blindness", "sequela": ["Early", "Late"]})
    severity = listed[["sequela"]].assign(health_state="Blindness", val=1)
    settings = {"comorbidity": True}
    study = accounted(tmp_path, TOTALS, listed, settings, prevalence=cases, severity=severity)
    by_hand = 4000 * (1 - (1 - 0.06 * 0.2) * (1 - 0.1 * 0.1))
    assert max(ylds(study).values()) == pytest.approx(by_hand)


def listing(*rows):
    return pd.DataFrame(rows, columns=["impairment", "sequela"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"totals": TOTALS[1:]}, r"prevalence.csv, row 2 .*has no row for these cases"),
        ({"totals": TOTALS.assign(year=2021)}, "no such location and year"),
        ({"totals": pd.concat([TOTALS, TOTALS[:1].assign(sex="Both")])}, "covers these people too"),
        ({"totals": TOTALS.assign(impairment="Deafness")}, "no sequela is of this impairment"),
        ({"totals": TOTALS.assign(val=600)}, "is 2,400 cases, but its sequelae add up to 160"),
        ({"prevalence": CASES.query("age == '50+' or val == 100")}, "totals.csv.*no cases here"),
        ({"sequelae": listing(("Blindness", "Blindnes"))}, 'row 2.*Did you mean "Blindness"'),
        ({"sequelae": listing(("Blind", "Blindness"))}, "this impairment has no totals"),
        ({"sequelae": listing(("Blindness", "Eye pain"), ("Pain", "Eye pain"))}, "two totals"),
    ],
)
def test_totals_that_do_not_fit_the_sequelae_are_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        accounted(tmp_path, **given)


def test_a_large_rescaling_is_noted(tmp_path):
    notes = accounted(tmp_path, TOTALS.assign(val=10)).provenance.notes
    assert any("is 40 cases, but its sequelae add up to 160" in note for note in notes)


def test_descriptions_change_no_draw_and_make_no_column_of_blanks(tmp_path):
    weights = WEIGHTS.assign(lower=0.05, upper=0.3)
    plain, blank, described = (
        accounted(tmp_path, None, weights=weights.assign(**more)).accounts.weights
        for more in ({}, {"description": ""}, {"description": ["Sees nothing, by day.", ""]})
    )
    pd.testing.assert_frame_equal(plain, blank)
    pd.testing.assert_frame_equal(plain, described.drop(columns="description"), check_exact=True)
    assert described["description"].fillna("").tolist() == ["Sees nothing, by day.", ""]


@pytest.mark.slow
def test_the_report_gives_the_rescaling_the_descriptions_and_a_computed_sdi(tmp_path):
    accounted(tmp_path, weights=WEIGHTS.assign(description=["Sees nothing.", "Sore eyes."]))
    (tmp_path / "sdi.csv").write_text(
        "location,year,fertility,education,income\nAustralia,2020,0.3,17,60000\n"
    )
    chosen = ["--set", "sdi=sdi.csv", "--set", "chapters=[accounting, sdi]"]
    render(tmp_path, "study.yml", *chosen, to="html")
    text = text_of(tmp_path / "outputs" / "study" / "report.html")
    assert "“Blindness” were multiplied by 1.50 " in text and "Eye pain Sore eyes. 0.100" in text
    assert "The authors computed the SDI" in text and "0.900 1.000 1.000 0.965" in text
    assert leftovers(text) == []
