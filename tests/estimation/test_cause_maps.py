"""Maps in IHME's form, short codes, two revisions, unknowns and causes of one sex."""

import pandas as pd
import pytest
from pytest import approx

from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.records import assign_causes

GARBAGE = "Garbage Code (GBD Level 1)"
NESTED = pd.DataFrame(
    [
        ("Neoplasms", "C22-C22.8, C50-C50.9, C61-C61.9, C91-C91.0", "155-155.1, 174-175.9"),
        ("Liver cancer", "C22-C22.8", "155-155.1"),
        ("Hepatoblastoma", "C22.2", None),
        ("Liver cancer due to NASH", None, None),
        ("Breast cancer", "C50-C50.9", "174-175.9"),
        ("Prostate cancer", "C61-C61.9", "185-185.9"),
        ("Lower respiratory infections", "J09-J15.8", "480-489"),
        ("Influenza", "J09-J11.8", "487-489"),
        ("Thyroid diseases", "E88-E88.9, D68.0-D69.4", None),
        ("Falls", "W00-W19.9", "E880-E886"),
        ("Road injuries", "V01-V04.9", None),
        (GARBAGE, "C22.9, D68, E12-E14.9, R96-R99.9", "799-799.9, V01-V08"),
    ],
    columns=["cause", "icd10", "icd9"],
)


def records(*rows, columns=("code", "val")):
    return pd.DataFrame(rows, columns=columns)


def cause_of(code, table):
    rows = records((code, 1), ("C61", 9))
    return assign_causes(rows, table, unmapped="redistribute").codes["cause"][0]


def totals(result, *by):
    return result.deaths.query("val > 0").groupby([*by, "cause"])["val"].sum().to_dict()


@pytest.mark.parametrize(
    ("cause", "codes"),
    [
        ("Breast cancer", ["C50", "c50", "C50X", "C50.X", "C50.-", "C509", "c50.9", "C50.911"]),
        ("Breast cancer", ["C50.9†", "C50.9+ D63.0*", "D63.0* C50.9†", "C50.9 (D63.0*)"]),
        ("Liver cancer", ["C22", "C22.0"]),
        ("Hepatoblastoma", ["C22.2"]),
        ("Neoplasms", ["C91", "C91.0"]),
        ("Influenza", ["J11", "J10.1"]),
        ("Falls", ["W19.XXXA"]),
        ("Thyroid diseases", ["D68.4", "E880"]),
        (GARBAGE, ["C22.9", "D68", "E14"]),
        ("Codes not in the map", ["C91.1", "A00"]),
    ],
)
def test_a_map_in_ihmes_form(cause, codes):
    rows = records(*[(code, 1) for code in codes], ("C61", 99))
    for table in (NESTED, NESTED[::-1]):
        found = assign_causes(rows, table, unmapped="redistribute")
        assert found.account.set_index("cause")["recorded"][cause] == len(codes)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"C50.0-C50.9": "Breast", "C00-C50": "Other"}, "Breast"),
        ({"C50-C50.1": "Breast", "C00-C59": "Other"}, "Breast"),
        ({"C50.0-C50.5": "Breast", "C00-C59": "Other"}, "Breast"),
        ({"C50.0-C50.4": "Breast", "C00-C59": "Other"}, "Other"),
        ({"C50.0, C50.9": "Breast"}, "Breast"),
        ({"C50.2": "Breast"}, "Codes not in the map"),
    ],
)
def test_the_rule_for_a_short_code(entries, cause):
    table = pd.DataFrame([*entries.items(), ("C61", "Prostate")], columns=["code", "cause"])
    assert cause_of("C50", table) == cause


def test_the_tree_is_gbds_among_the_causes_that_the_map_names():
    found = assign_causes(records(("C22", 7), ("C50", 5)), NESTED)
    assert found.parents["Hepatoblastoma"] == "Liver cancer"
    assert found.parents["Influenza"] == "Lower respiratory infections"
    assert "Neoplasms" not in found.parents and "Falls" not in found.parents
    assert found.codes["others"].tolist() == [("Hepatoblastoma", GARBAGE), ()]


def test_a_group_that_gbd_no_longer_has_is_placed_by_its_codes():
    former = pd.DataFrame({"cause": ["Glands"], "icd10": ["C50-C50.9, C61-C61.9"]})
    parents = assign_causes(records(("C50", 5)), pd.concat([NESTED, former])).parents
    assert (parents["Breast cancer"], parents["Glands"]) == ("Glands", "Neoplasms")


def test_each_year_takes_its_own_revision():
    rows = [(1996, "1749", 1), (1996, "E880", 2), (1996, "V01", 3)]
    rows += [(1997, "C50", 1), (1997, "E880", 2), (1997, "V01", 3)]
    data = records(*rows, columns=["year", "code", "val"])
    with pytest.warns(InputWarning, match="only one.*: Road injuries, Thyroid diseases"):
        found = assign_causes(data, NESTED)
    assert totals(found, "year") == {
        (1996, "Breast cancer"): 2,
        (1996, "Falls"): 4,
        (1997, "Breast cancer"): 1,
        (1997, "Thyroid diseases"): 2,
        (1997, "Road injuries"): 3,
    }
    for changed, table, message in (
        (data.assign(year=1997), NESTED, "row 1 .*its year has records in each"),
        (data, NESTED.rename(columns={"icd10": "code"}), 'row 1 .*"ICD9" and "ICD10"'),
        (data, NESTED.drop(columns="icd9"), 'no column "ICD9"'),
    ):
        with pytest.raises(InputError, match=message):
            assign_causes(changed, table)


def test_a_mistyped_range_is_reported_and_not_widened():
    table = pd.DataFrame({"cause": ["A", "B"], "icd10": ["I99-ID5.9, J9-J20, K9", "C61"]})
    for code, cause in (("I99", "A"), ("J10", "Codes not in the map")):
        with pytest.warns(InputWarning, match='"I99-ID5.9" in .*I99 alone; "J9-J20".*not used'):
            assert cause_of(code, table) == cause


def test_garbage_with_no_rule_and_unmapped_codes_go_to_all_causes_of_their_sex():
    rows = [("male", "C61", 30), ("male", "W19", 10), ("male", "R99", 4), ("male", "A00", 4)]
    rows += [("female", "C50", 5), ("female", "R99", 2)]
    data = records(*rows, columns=["sex", "code", "val"])
    assert totals(assign_causes(data, NESTED, unmapped="redistribute"), "sex") == {
        ("female", "Breast cancer"): 7,
        ("male", "Falls"): 12,
        ("male", "Prostate cancer"): 36,
    }
    with pytest.raises(InputError, match=r'row 3 .*"A00".*"unmapped: redistribute".* 4 such'):
        assign_causes(data, NESTED)
    with pytest.raises(InputError, match="swamp"):
        assign_causes(records(("C50", 4), ("A00", 5)), NESTED, unmapped="redistribute")


def test_a_rule_may_name_codes_and_a_parent():
    data = records(("C50", 3), ("C22.2", 1), ("W19", 4), ("C22.9", 2), ("R99", 8))
    rules = pd.DataFrame({"garbage": ["R99", "C22.9"], "cause": ["Neoplasms", "Liver cancer"]})
    assert totals(assign_causes(data, NESTED, rules)) == {
        "Breast cancer": 3 + 6,
        "Hepatoblastoma": 1 + 2 + 2,
        "Falls": 4,
    }


def test_no_deaths_go_to_a_cause_of_the_other_sex():
    columns = ["sex", "code", "val"]
    data = records(("male", "R99", 4), ("female", "R99", 4), columns=columns)
    rules = pd.DataFrame({"garbage": GARBAGE, "cause": ["Prostate cancer", "Falls"], "share": 0.5})
    with pytest.warns(InputWarning, match="one sex only"):
        found = totals(assign_causes(data, NESTED, rules), "sex")
    assert found == {("female", "Falls"): 4, ("male", "Falls"): 2, ("male", "Prostate cancer"): 2}
    rows = [("female", "C61", 1), ("female", "C50", 1), ("female", "R99", 8), ("male", "W19", 1)]
    with pytest.warns(InputWarning, match=r"other sex \(C61\)"):
        found = assign_causes(records(*rows, ("unknown", "C61", 2), columns=columns), NESTED)
    assert totals(found, "sex")["female", "Prostate cancer"] == 1
    assert totals(found, "sex")["male", "Prostate cancer"] == 2


def test_unknowns_follow_their_code_then_their_cause_then_all_deaths():
    rows = [("male", "<5", "W01", 1), ("male", "5+", "W01", 3), ("female", "5+", "W19", 4)]
    rows += [("male", "unknown", "W01", 8), ("unknown", "5+", "W02", 7)]
    rows += [("unknown", "unknown", "J11", 16)]
    found = assign_causes(records(*rows, columns=["sex", "age", "code", "val"]), NESTED)
    assert totals(found, "sex", "age") == approx(
        {
            ("male", "<5", "Falls"): 1 + 2,
            ("male", "5+", "Falls"): 3 + 6 + 3,
            ("female", "5+", "Falls"): 4 + 4,
            ("male", "<5", "Influenza"): 2,
            ("male", "5+", "Influenza"): 6,
            ("female", "5+", "Influenza"): 8,
        }
    )
    assert found.unknown == {"sex": 23, "age": 24, "either": 31}
    with pytest.raises(InputError, match="no death has a known age"):
        assign_causes(records(("unknown", "C50", 1), columns=["age", "code", "val"]), NESTED)
