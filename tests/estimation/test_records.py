import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.records import assign_causes
from tests.estimation.mortality_data import KEYS, cross

MAP = pd.DataFrame(
    [
        ("I", "Other heart"),
        ("I20-I25", "IHD"),
        ("I25.3", "Other heart"),
        ("I6; G45-46.8", "Stroke"),
        ("I50.-", "Heart failure"),
        ("R00–R99", "Ill-defined"),
        ("C61", "Prostate"),
    ],
    columns=["code", "cause"],
)
RULES = pd.DataFrame(
    [("Heart failure", "IHD", 0.75), ("Heart failure", "Other heart", 0.25)],
    columns=["garbage", "cause", "share"],
)
VAGUE = pd.DataFrame({"garbage": "Ill-defined", "cause": ["IHD", "Stroke"]})


def records(*rows, columns=("code", "val")):
    index = [f"deaths.csv, row {row + 2}" for row in range(len(rows))]
    return pd.DataFrame(rows, index, columns)


def by_cause(result, query="val > 0"):
    return result.deaths.query(f"{query} and val > 0").set_index("cause")["val"].to_dict()


@pytest.mark.parametrize(
    ("cause", "codes"),
    [
        ("IHD", ["I21.9", "i219", " I 21.9 ", "I20", "I25.9", "I25.10", "I25"]),
        ("Other heart", ["I25.3", "I2531", "I26", "I19.9"]),
        ("Stroke", ["I64", "I64X", "I68.1*", "G45.0", "G46.8"]),
    ],
)
def test_the_most_specific_entry_wins_in_any_order(cause, codes):
    for table in (MAP, MAP[::-1]):
        assert by_cause(assign_causes(records(*[(c, 1) for c in codes]), table)) == {
            cause: len(codes)
        }


def test_icd_9():
    table = pd.DataFrame({"code": ["001-139", "010-018", "410"], "cause": ["Other", "TB", "IHD"]})
    found = assign_causes(records(("011.9", 2), ("0085", 3), ("410.1", 4)), table)
    assert by_cause(found) == {"Other": 3, "TB": 2, "IHD": 4}


def test_a_worked_example():
    data = records(("I21", 60), ("I63", 30), ("I42", 10), ("I50.9", 20), ("R54", 9))
    found = assign_causes(data, MAP, pd.concat([RULES, VAGUE]), pd.DataFrame({"val": [0.5]}))
    # The 9 are shared 60 : 30, as recorded, whatever heart failure has added to IHD.
    assert by_cause(found) == approx({"IHD": 2 * (60 + 15 + 6), "Stroke": 66, "Other heart": 30})
    account = found.account.set_index("cause")
    assert account.loc["IHD"].tolist() == [False, 60, 81, 162]
    assert account.loc["Ill-defined"].tolist() == [True, 9, 0, 0]
    assert found.moved["deaths"].tolist() == [20, 9]


def test_deaths_are_kept_in_every_stratum():
    rng = np.random.default_rng(1)
    codes = ["I21", "I63", "I42", "I50", "R99"]
    data = cross(
        location_id=[6, 7], year=range(9), sex=["male", "female"], age=["<60", "60+"], code=codes
    )
    data = data.assign(val=rng.poisson(0.8, len(data))).query("val > 0")
    complete = cross(location_id=[6, 7], year=range(9)).assign(val=rng.uniform(0.5, 1, 18))
    rules = pd.concat([RULES, VAGUE])
    found = assign_causes(data, MAP, rules, complete)
    assert len(found.deaths) == 72 * 4
    kept = found.deaths.groupby(KEYS)["val"].sum() * complete.set_index(KEYS[:2])["val"]
    recorded = data.groupby(KEYS)["val"].sum().reindex(kept.index, fill_value=0)
    np.testing.assert_allclose(kept, recorded, rtol=1e-14)
    totals = found.account[["recorded", "redistributed", "corrected"]].sum().tolist()
    assert totals == approx([data["val"].sum()] * 2 + [found.deaths["val"].sum()], rel=1e-14)
    assert (
        len(assign_causes(data, MAP, rules, zeros=False).deaths) == 4 * (recorded > 0).sum() < 288
    )


def test_the_fallbacks_in_order():
    data = records(
        *[("A", 1, "70+", "I21", 3), ("A", 1, "70+", "I63", 1), ("A", 2, "70+", "R99", 8)],
        *[("B", 1, "70+", "I63", 4), ("C", 1, "70+", "R99", 16)],
        *[("A", 1, "50-69", "I63", 1), ("A", 1, "<50", "R99", 2)],
        columns=["location", "year", "age", "code", "val"],
    )
    with pytest.warns(InputWarning, match="row 8 .* nearest age"):
        found = assign_causes(data, MAP, VAGUE)
    assert by_cause(found, "year == 2") == {"IHD": 6, "Stroke": 2}
    assert by_cause(found, "location == 'C'") == {"IHD": 6, "Stroke": 10}
    assert by_cause(found, "age == '<50'") == {"Stroke": 2}
    moved = found.moved.set_index("basis")["deaths"].to_dict()
    assert moved == {"all years": 8, "all years and locations": 16, "nearest age": 2}


def test_rules_by_sex_and_age():
    rows = [("male", "70+", "R99", 4), ("female", "70+", "R99", 2), ("male", "<5", "R99", 1)]
    data = records(*rows, columns=["sex", "age", "code", "val"])
    rules = pd.DataFrame(
        {
            "cause": ["Prostate", "Stroke", "IHD"],
            "sex": ["male", "female", None],
            "age": ["15+", "15+", "<15"],
        }
    ).assign(garbage="Ill-defined", share=1.0)
    assert by_cause(assign_causes(data, MAP, rules)) == {"Prostate": 4, "Stroke": 2, "IHD": 1}
    with pytest.raises(InputError, match=r"row 4 .* no rule"):
        assign_causes(data, MAP, rules[:2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("J18.9", 1), '"J18.9" is not in the cause map'),
        (("G47", 1), "not in the cause map"),
        (("Ill", 1), "not an ICD code"),
        ((8.5, 1), "not text"),
        ((None, 1), "code is blank"),
        (("I21", -1), "negative"),
        (("I21", None), "blank"),
    ],
)
def test_a_bad_record_is_named(row, message):
    with pytest.raises(InputError, match=f"deaths.csv, row 3 ?.*{message}"):
        assign_causes(records(("I21", 1), row), MAP)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"cause_map": pd.concat([MAP, records(("I24-I30", "X"), columns=MAP.columns)])},
            "neither",
        ),
        ({"cause_map": pd.concat([MAP, records(("I20-25", "X"), columns=MAP.columns)])}, "neither"),
        ({"cause_map": records(("I25-I20", "X"), columns=MAP.columns)}, "row 2.*rising"),
        ({"redistribution": RULES.assign(share=0.4)}, "add up to 1"),
        ({"redistribution": RULES.assign(share=[1, None])}, "with and without a share"),
        ({"redistribution": RULES.assign(cause="Strok")}, 'Did you mean "Stroke"'),
        ({"redistribution": RULES.assign(cause="Heart failure")}, "garbage too"),
        ({"redistribution": RULES.assign(cause="Stroke", share=None)}, "no target"),
        ({"completeness": pd.DataFrame({"val": [85]})}, "fraction"),
        ({"completeness": pd.DataFrame({"age": ["<5"], "val": [0.8]})}, "row 2.*no row for"),
    ],
)
def test_bad_tables(change, message):
    data = records(("5+", "I24", 1), ("5+", "I50", 1), columns=["age", "code", "val"])
    with pytest.raises(InputError, match=message):
        assign_causes(**{"records": data, "cause_map": MAP} | change)


def test_no_zeros_are_made_up_for_overlapping_groups():
    data = records(("5+", "I24", 1), ("70+", "I50", 1), columns=["age", "code", "val"])
    with pytest.raises(InputError, match=r"row 3.*overlaps"):
        assign_causes(data, MAP)
