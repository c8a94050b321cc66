import pandas as pd
import pytest

from gbdlib import InputError, InputWarning, read_population, read_sdi
from gbdlib.readers.sdi import read_sdi_files
from gbdlib.reference import locations, sdi_quintiles
from tests.support import SHARED, download, needs_shared, study_of

UN = "ISO3_code,Location,Variant,Time,AgeGrp,PopMale,PopFemale\n"


@pytest.mark.parametrize(
    "text",
    [
        "location_id,year_id,mean_value\n6,1990,0.45\n6,1991,0.5\n",
        "location_name,year,SDI\nChina,1990,0.45\nChina,1991,0.5\n",
        "Location,1991,1990\nChina,0·5,0·45\n",
        "Location;X1990;X1991\nChina;0,45;0,5\n",
    ],
)
def test_long_and_wide_sdi(tmp_path, text):
    (tmp_path / "sdi.csv").write_text(text, "utf-8")
    frame = read_sdi(tmp_path / "sdi.csv")
    assert list(frame) == ["location_id", "location", "year", "sdi"]
    assert frame.to_numpy().tolist() == [[6, "China", 1990, 0.45], [6, "China", 1991, 0.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("China,0.4,0.5\nChad,0.2,45", "row 3: an SDI of 45"),
        ("China,0.4,0.5\nChina,0.4,0.6", "disagree"),
    ],
)
def test_bad_sdi(tmp_path, rows, message):
    (tmp_path / "sdi.csv").write_text(f"Location,1990,1991\n{rows}")
    with pytest.raises(InputError, match=message):
        read_sdi(tmp_path / "sdi.csv")


def sdi_of(values, year=2021):
    ids = locations.countries().index[: len(values)]
    return pd.DataFrame({"location_id": ids, "location": "", "year": year, "sdi": values})


def test_a_rounds_own_cutoffs_are_used():
    sdi = sdi_of([0.46, 0.62, 0.70, 0.808])
    by_round = {
        gbd_round: sdi_quintiles.classify(sdi, gbd_round)
        .listing.sort_values("sdi")["quintile"]
        .tolist()
        for gbd_round in (2019, 2021)
    }
    assert by_round[2019] == ["Low-middle SDI", "Middle SDI", "High-middle SDI", "High SDI"]
    assert by_round[2021] == ["Low SDI", "Middle SDI", "Middle SDI", "High-middle SDI"]


def test_unknown_cutoffs_are_derived_but_not_from_a_handful():
    groups = sdi_quintiles.classify(sdi_of([i / 204 for i in range(204)]), 2016)
    assert groups.basis == "derived"
    assert sorted(map(len, groups.members(2023).values())) == [40, 41, 41, 41, 41]
    few = sdi_quintiles.classify(sdi_of([0.2, 0.5, 0.9]), 2016)
    assert (few.basis, few.members(2023)) == ("none", {})
    assert few.listing["quintile"].isna().all()


def test_the_2017_listing_cannot_make_groups_for_204_countries():
    assert sum(map(len, sdi_quintiles.built_in().members(2017).values())) == 195
    assert sdi_quintiles.built_in().members(2019) == {}


def test_the_uns_thousands_variants_and_regions(tmp_path):
    rows = "CHN,China,Medium,2030,100+,1.5,2\nCHN,China,High,2030,100+,9,9\n"
    rows += ",Oceania,Medium,2030,100+,7,7"
    (tmp_path / "wpp.csv").write_text(UN + rows)
    with pytest.warns(InputWarning) as caught:
        frame = read_population(tmp_path / "wpp.csv")
    assert len(caught) == 2
    assert frame.to_numpy().tolist() == [
        [6, "China", "male", "100+", 2030, 1500],
        [6, "China", "female", "100+", 2030, 2000],
    ]


def test_deaths_are_not_a_population(tmp_path):
    (tmp_path / "a.csv").write_text("measure,location,sex,age,year,val\nDeaths,Chad,Both,<5,1990,3")
    with pytest.raises(InputError, match="expected population numbers only, found deaths number"):
        read_population(tmp_path / "a.csv")


def labelled(tmp_path, rows, gbd_round):
    (tmp_path / "sdi.csv").write_text(f"Location,2021 SDI Index Value,SDI Quintile\n{rows}")
    reading = read_sdi_files([tmp_path / "sdi.csv"])
    groups = sdi_quintiles.classify(reading.frame, gbd_round)
    found = groups.listing.sort_values("sdi")["quintile"].fillna("").tolist()
    return found, groups.basis, groups.rest, len(groups.cutoffs), len(reading.notes)


def test_a_files_own_quintiles_win(tmp_path):
    own = "Chad,0.3,High SDI\nPeru,0.65,low-middle\n"
    assert labelled(tmp_path, own, 2021) == (["High SDI", "Low-middle SDI"], "file", "", 0, 0)
    # A blank takes the round's cut-offs, but only if they agree with the other rows.
    assert labelled(tmp_path, own + "Japan,0.9,\n", 2021)[0][2:] == [""]
    agreeing = "Chad,0.3,Low SDI\nJapan,0.9,\n"
    assert labelled(tmp_path, agreeing, 2021) == (["Low SDI", "High SDI"], "file", "round", 4, 0)
    assert labelled(tmp_path, "Chad,0.3,5\n", 2021) == (["Low SDI"], "round", "", 4, 1)


@needs_shared
@pytest.mark.parametrize(
    ("name", "grounds"),
    [
        ("studies/data/gbd2023_sdi_quintiles.csv", ("file", "inferred")),
        ("data/sdi/gbd2023_ids_only.csv", ("inferred", "")),
    ],
)
def test_gbd_2023s_groups_are_ihmes(tmp_path, name, grounds):
    path = SHARED / "studies" / "data" / "gbd2023_sdi_quintiles.csv"
    published = pd.read_csv(path, index_col=0, encoding="latin-1")
    expected = published["SDI Quintile"][locations.countries_of_round(2023)].dropna()
    study = study_of(tmp_path, download(), round=2023, sdi=str(SHARED / name))
    groups = study.quintiles
    found = groups.listing.set_index("location_id")["quintile"]
    assert len(expected) == 183 and found[expected.index].tolist() == expected.tolist()
    assert sum(map(len, groups.members(2023).values())) == 204
    assert (groups.basis, groups.rest) == grounds
    assert any("not IHME's printed values" in note for note in study.provenance.notes)
