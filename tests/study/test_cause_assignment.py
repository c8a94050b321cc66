"""From a register and a cause map to an account's causes."""

import shutil

import pytest
import yaml
from pytest import approx

from gbdlib.errors import InputError
from gbdlib.readers.population import read_population_files
from gbdlib.study.accounting.files import Files
from gbdlib.study.building import build_study
from gbdlib.study.modelling.steps import estimate
from gbdlib.study.parameter_file import read_parameters
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
CASES = SHARED / "faults" / "registers"
HEART = 24_081


def deaths_of(path):
    results = build_study(read_parameters(path)).accounts.results
    return results.query("measure == 'deaths'").set_index("cause")["val"].to_dict()


def changed(folder, cause_map, more=(), **params):
    """The case of a short code, with another map."""
    shutil.copytree(CASES / "three-character-code", folder / "case", copy_function=shutil.copyfile)
    (folder / "map.csv").write_text(cause_map)
    for name, text in more:
        (folder / f"{name}.csv").write_text(text)
    params |= {
        "population": "case/population.csv",
        "estimation": {"death_records": "case/records.csv", "cause_map": "map.csv"},
        "accounting": {"complete": True} | {name: f"{name}.csv" for name, _ in more},
    }
    (folder / "params.yml").write_text(yaml.safe_dump(params))
    return folder / "params.yml"


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("nested-cause-map", {"Heart attack": HEART, "Circulatory": HEART, "Brain attack": 0}),
        ("three-character-code", {"Breast cancer": 100, "Other cancers": 7}),
        ("unknown-age-or-sex", {"All causes": 24_093}),
    ],
)
def test_the_cases(case, expected):
    found = deaths_of(CASES / case / "params.yml")
    assert {cause: found[cause] for cause in expected} == approx(expected)


NESTED = (
    "cause,ICD-10\nNeoplasms,C00-D48\nBreast cancer,C50\nIschemic heart disease,I20-I25\n"
    "Cardiovascular diseases,I00-I99\nAortic aneurysm,I21.7\nStroke,\n"
)


def test_a_parents_own_deaths_are_its_remainder_and_an_unseen_cause_is_not_zero(tmp_path):
    assert deaths_of(changed(tmp_path, NESTED)) == approx(
        {
            "All causes": HEART + 107,
            "Cardiovascular diseases": HEART,
            "Ischemic heart disease": HEART,
            "Neoplasms": 107,
            "Breast cancer": 100,
            "Neoplasms (remainder)": 7,
        }
    )


def test_a_teams_hierarchy_may_name_causes_with_no_codes_and_lack_those_with_no_deaths(tmp_path):
    tree = "cause,parent\nTumours,\nBreast,Tumours\nHeart,\nNone yet,Heart\n"
    cause_map = "cause,code\nTumours,C00-D48\nBreast,C50\nHeart,I2\nNone yet,\nPlague,A20\n"
    found = deaths_of(changed(tmp_path, cause_map, [("hierarchy", tree)]))
    assert (found["Tumours"], found["Breast"], found["Heart"]) == approx((107, 100, HEART))


def test_a_parent_with_a_prevalence_is_not_divided(tmp_path):
    cases = "location,year,sex,age,cause,val\nChile,2020,female,60-64,Neoplasms,50\n"
    more = [("prevalence", cases), ("weights", "sequela,val\nNeoplasms,0.1\n")]
    found = deaths_of(changed(tmp_path, NESTED, more))
    assert found["Neoplasms"] == approx(107) and "Breast cancer" not in found


@pytest.mark.parametrize(
    ("cause_map", "params", "message"),
    [
        (NESTED, {"cause": "aortic aneurysm"}, 'too short .* such as "Cardiovascular diseases"'),
        ("cause,ICD10,ICD10 Used in Hospital/Claims Analyses\nA,I21,I21\n", {}, "non-fatal"),
        ("cause,CIE\nA,I21\n", {}, 'map.csv: needs its codes in one column "code"'),
    ],
)
def test_refusals(tmp_path, cause_map, params, message):
    with pytest.raises(InputError, match=message):
        deaths_of(changed(tmp_path, cause_map, **params))


def test_argentina_against_its_ministrys_counts():
    file = read_parameters(SHARED / "studies" / "argentina.yml")
    files = Files(file)
    people = read_population_files(file.files("population")).frame
    deaths = estimate(files, file.values.estimation, people)["deaths"]
    found = files.modelling.results
    assert deaths["val"].sum() == approx(336_823, rel=1e-12)
    assert found["death_unknowns"]["either"].item() == 2_319
    codes = found["death_codes"].set_index("code")
    causes = found["death_causes"].set_index("cause")
    assert causes.query("level == 1")[["registered", "val"]].sum().tolist() == approx([336_823] * 2)
    for code, count, cause in (
        ("C50", 5_838, "Breast cancer"),
        ("C61", 3_750, "Prostate cancer"),
        ("C34", 9_264, "Tracheal, bronchus, and lung cancer"),
    ):
        assert codes.loc[code, ["deaths", "cause"]].tolist() == [count, cause]
        # The map adds a few deaths from tumours in situ, or of the trachea.
        assert count <= round(causes["registered"][cause]) < count + 10
    assert codes["cause"][["C22", "E11", "I21", "N18"]].tolist() == [
        "Liver cancer",
        "Diabetes mellitus type 2",
        "Ischemic heart disease",
        "Chronic kidney disease",
    ]
    assert codes["cause"][["E14", "I50", "I64", "J18"]].str.startswith("Garbage").all()
    by_sex = deaths.groupby(["cause", "sex"])["val"].sum()
    assert by_sex["Prostate cancer", "female"] == by_sex["Cervical cancer", "male"] == 0
    assert "Hepatoblastoma" not in by_sex
    assert any('"I99-ID5.9"' in note and '"Z17-unsp."' in note for note in files.modelling.notes)
