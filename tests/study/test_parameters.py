import json

import jsonschema
import pandas as pd
import pytest
import yaml

from gbdlib import InputError, load_study
from gbdlib.study import schema
from gbdlib.study.parameter_file import read_parameters
from tests.support import ROOT, SHARED, download, study_of, write_params


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title: x", 'the key "data" is required'),
        ("data: a\ncuase: x", 'unknown key "cuase". Did you mean "cause"'),
        ("data: a\nfrontier: {spam: 1}", 'unknown key "frontier.spam". Did you mean "span"'),
        ("data: a\ndata: b", 'line 2 of p.yml: "data" is given twice'),
        ("data: a\ntitle: a: b", "line 2 of p.yml: .* Put quotes"),
        ("data: a\nyears: [2021, 1990]", r"Write \[1990, 2021\]"),
        ("data: a\nyears: 1990-2021", "not a first and a last year"),
        ("data: a\nages: adults", 'ages: "adults" is not an age group'),
        ("data: a\nsex: women", "sex: 'women' will not do.*'female'"),
        ("- data", 'must be lines of "key: value"'),
    ],
)
def test_a_bad_parameter_file_names_the_key_and_the_remedy(tmp_path, text, message):
    (tmp_path / "p.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameters(tmp_path / "p.yml")


def test_settings_go_over_the_file_which_goes_over_the_defaults(tmp_path):
    (tmp_path / "_defaults.yml").write_text("seed: 5\nsex: male\nfrontier: {span: 0.3, hull: vrs}")
    path = write_params(tmp_path, sex="Female", frontier={"span": 0.4}, ages="15 to 49")
    values = read_parameters(path, ["frontier.bootstraps=7", "years=[1990, 2000]"]).values
    assert (values.seed, values.sex, values.ages, values.years) == (
        5,
        "female",
        "15-49",
        [1990, 2000],
    )
    assert (values.frontier.span, values.frontier.hull, values.frontier.bootstraps) == (
        0.4,
        "vrs",
        7,
    )


def test_the_schema_and_the_manual_are_those_of_the_model():
    """`python -m gbdlib.study.schema` renews both."""
    manual = (ROOT / "docs" / "parameters.md").read_text("utf-8")
    assert schema.reference() in manual
    assert (ROOT / "params" / schema.SCHEMA).read_text("utf-8") == schema.schema()


def test_the_schema_accepts_every_real_file_and_refuses_what_the_model_does():
    validator = jsonschema.Draft7Validator(json.loads(schema.schema()))
    validator.check_schema(validator.schema)
    for path in [*ROOT.glob("params/*.yml"), *SHARED.glob("cases/*.yml")]:
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    validator.validate({"authors": ["A", {"name": "B", "affiliation": "U"}], "measures": "dalys"})
    for bad in (
        {"cuase": "x"},
        {"sex": "x"},
        {"frontier": {"span": 2}},
        {"years": 1990},
        {"timeout": 0},
    ):
        assert not validator.is_valid(bad)


CLEAN = "data: a.csv\ntitle: Côte\nsex: male\n"
CLEAN += "frontier:\n  span: 0.25\n  bootstraps: 2000\n  hull: vrs\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", " \r\n\r\n").encode(),
        CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.title().replace("A.Csv", "a.csv").replace(":", " :").encode(),
        CLEAN.replace("0.25", "0,25").replace("2000", "2,000").encode(),
    ],
)
def test_a_parameter_file_as_people_save_it(tmp_path, content):
    (tmp_path / "clean.yml").write_text(CLEAN, "utf-8")
    (tmp_path / "p.yml").write_bytes(content)
    assert (
        read_parameters(tmp_path / "p.yml").values == read_parameters(tmp_path / "clean.yml").values
    )


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("data: a\nData: b", 'line 2 of p.yml: "Data" is given twice'),
        ("#" * 1_000_001, "over 1,000,000 bytes"),
        ("data: " + "[" * 5000, "nested more than 30 deep"),
        (LAUGHS, "more than 100,000 values"),
        ("data: &a [*a]", "holds itself"),
        ("data: a\nfrontier: {bootstraps: 1000000}", "less than or equal to 100000"),
        ("population: a\naccounting: {deaths: a, draws: 50000}", "less than or equal to 10000"),
    ],
    ids=["twice", "size", "nesting", "aliases", "loop", "resamples", "draws"],
)
def test_limits(tmp_path, text, message):
    (tmp_path / "p.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameters(tmp_path / "p.yml")


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"cause": "Gaut"}, 'study.yml: cause "Gaut" is not in the data. Did you mean "Gout"'),
        ({"risk": "Smoking"}, 'risk "Smoking" is not in the data'),
        ({"measures": ["dalys"]}, 'the data has no "dalys"'),
        ({"years": [1990, 2002]}, "no deaths for 1990. It has 3 years from 2000 to 2002"),
        ({"ages": "17-49"}, "ages: 17-49 cannot be made"),
        ({"focus": "Austrlia"}, 'Did you mean "Australia"'),
        ({"locations": "South Asia"}, "the data has no country of South Asia"),
        ({"standard": "sege"}, 'Did you mean "segi"'),
        ({"sdi": "absent.csv"}, 'sdi: "absent.csv" matches no file'),
        ({"chapters": ["trend"]}, 'Did you mean "trends"'),
        (
            {"chapters": ["trends"], "years": [2000, 2001]},
            '"trends" cannot run.*three or more years',
        ),
    ],
)
def test_parameters_that_the_data_cannot_meet(tmp_path, params, message):
    with pytest.raises(InputError, match=message):
        load_study(write_params(tmp_path, download(), **params))


def test_every_row_is_accounted_for(tmp_path):
    gout = download()
    frame = pd.concat(
        [gout, gout[:10], gout.assign(cause="Acne"), gout[:2].assign(metric="Percent")[:1]]
    )
    with pytest.raises(InputError, match=r"several causes.*Gout, Acne"):
        study_of(tmp_path, frame)
    study = study_of(tmp_path, cause="gout", years=[2001, 2002])
    assert dict(study.provenance.rows.to_numpy()) == {
        "Used": len(gout) * 2 // 3,
        "Repeated in overlapping files, and merged": 10,
        "Metrics other than Number and Rate (percent)": 1,
        "Other causes, used only where causes are compared (Acne)": len(gout),
        "Years other than 2001–2002": len(gout) // 3,
    }


def test_the_round_comes_from_the_citation_and_a_mix_is_noted(tmp_path):
    citation = (
        "Global Burden of Disease Study 2019 (GBD 2019) Results. Institute for Health Metrics."
    )
    (tmp_path / "citation.txt").write_text(citation)
    (tmp_path / "sdi").mkdir()
    (tmp_path / "sdi" / "IHME_GBD_SDI_2021.csv").write_text("Location,2021\nAustralia,0.8")
    study = study_of(tmp_path, download(), sdi="sdi")
    assert (study.round, study.provenance.citations) == (2019, [citation])
    assert "2019 world standard" in study.standard
    assert "SDI files are from GBD 2021" in study.provenance.notes[0]


def test_locations_limit_the_countries_but_not_the_sums(tmp_path):
    study = study_of(tmp_path, download(), locations=["New Zealand"])
    assert set(study.rates()["location"]) == {"Australasia", "New Zealand"}
    assert study.quintiles.listing["location"].tolist() == [
        "Global",
        "High-income",
        "Australasia",
        "New Zealand",
    ]


def test_the_ages_in_another_causes_file_are_not_taken_for_zeros(tmp_path):
    download().assign(cause="Acne").to_csv(tmp_path / "acne.csv", index=False)
    crude = download(ages=[]).query("metric == 'Rate'")
    study = study_of(tmp_path, crude, data=["data.csv", "acne.csv"], cause="Gout")
    assert study.standardised_rates(sex="all").empty and len(study.crude_rates(sex="all"))
