"""The built-in tables, against IHME's codebooks and the published listing."""

import pandas as pd
import pytest
from pytest import approx

from gbdlib.readers import labels
from gbdlib.reference import ages, locations, sdi_quintiles, standards, territories
from gbdlib.reference.facts import read_facts
from gbdlib.reference.place_names import candidates
from tests.support import SHARED, needs_shared

BOOKS, CONSTANTS = SHARED / "data" / "codebooks", SHARED / "reference" / "constants"


@pytest.mark.parametrize("name", standards.TITLES)
def test_a_standard_covers_every_age_and_adds_up_to_100(name):
    assert standards.built_in(name).weight(ages.LIFETIME) == approx(100, abs=0.04)


def test_the_hierarchys_size():
    levels = pd.Series([place.level for place in locations.known().values()]).value_counts()
    assert levels[["super-region", "region", "country"]].tolist() == [7, 21, 204]
    assert len(locations.countries_of_round(2017)) == 195


@needs_shared
@pytest.mark.parametrize(
    "book", ["gbd2019_locations", "gbd2021_hierarchies", "gbd2023_hierarchies"]
)
def test_hierarchy_against_the_codebook(book):
    rows = pd.read_excel(BOOKS / f"{book}.xlsx").to_numpy()
    rows = [row for row in rows if row[0] == rows[0][0] and "SDI" not in row[2]]
    assert len(rows) > 600
    for _, each, name, parent, level, _ in rows:
        assert each in candidates(name)
        assert each == locations.GLOBAL or parent in locations.ancestors(each)
        assert level > 3 or len(locations.ancestors(each)) == level


@pytest.mark.parametrize("table", ["locations", "sdi_2017", "causes"])
def test_no_name_is_garbled(table):
    """UTF-8 opened as Windows-1252 leaves a capital or a symbol after an accented capital."""
    for name in read_facts(table).select_dtypes("str").stack().dropna():
        assert "?" not in name
        for before, letter in zip(" " + name, name, strict=False):
            assert letter.isascii() or letter == "’" or letter.isalpha(), name
            assert before not in "ÃÄÅÂ" or letter.isascii(), name


def test_polish_names_are_found_however_they_were_saved():
    for name in ("Łódzkie", "Lodzkie", "Å\x81Ã³dzkie", "?ódzkie"):
        assert [locations.known()[each].name for each in candidates(name)] == ["Łódzkie"]


@needs_shared
def test_every_place_of_the_2023_sdi_listing_is_known():
    path = SHARED / "studies" / "data" / "gbd2023_sdi_quintiles.csv"
    theirs = pd.read_csv(path, encoding="cp1252", index_col="Location ID")["Location Name"]
    kenyas_old_provinces = range(44793, 44801)
    theirs = theirs.drop(kenyas_old_provinces)
    assert [name for each, name in theirs.items() if each not in candidates(name)] == []


@needs_shared
@pytest.mark.parametrize(
    "gbd_round, sheet, count",
    [(2021, "All Locations Hierarchies", 29), (2023, "All Location Hierarchies", 22)],
)
def test_groups_against_the_codebook(gbd_round, sheet, count):
    book = pd.read_excel(BOOKS / f"gbd{gbd_round}_hierarchies.xlsx", sheet)
    theirs = book.groupby("Parent ID")["Location ID"].agg(set)
    groups = [each for each in theirs.index if territories.membership(each, gbd_round)]
    assert len(groups) == count
    for group in groups:
        inner = [theirs[each] for each in theirs[group] if each in groups]
        countries = set().union(*inner, theirs[group]) & set(locations.countries().index)
        ours = territories.membership(group, gbd_round)
        assert (set(ours.countries), ours.round) == (countries, gbd_round)


@needs_shared
@pytest.mark.parametrize("book", ["gbd2021_hierarchies", "gbd2023_hierarchies"])
def test_causes_against_the_codebook(book):
    theirs = pd.read_excel(BOOKS / f"{book}.xlsx", "Cause Hierarchy", index_col="Cause ID")
    theirs = theirs[~theirs["Cause Name"].str.startswith(("Total", "All causes"))]
    ours = read_facts("causes").set_index("cause_id").loc[theirs.index]
    assert ours["cause"].tolist() == theirs["Cause Name"].str.strip().tolist()
    assert ours["parent_id"].tolist() == theirs["Parent ID"].tolist()


@needs_shared
def test_iso_codes_and_age_ids_against_the_codebooks():
    iso = pd.read_csv(BOOKS / "gbd2019_iso3.csv", encoding="latin1").set_index("location_id")
    assert locations.countries()["iso3"].to_dict() == iso["ISO3"].to_dict()
    book = pd.read_csv(BOOKS / "gbd2021_codebook.csv", skiprows=[1], dtype=str)
    pairs = book[["age_group_id", "age_group_name"]].dropna().to_numpy()
    assert len(pairs) > 100
    assert [labels.age(each, "") for each, _ in pairs] == [
        labels.age("", name) for _, name in pairs
    ]


@needs_shared
def test_the_built_in_listing_equals_the_published_one():
    published = pd.read_csv(SHARED / "reference" / "published" / "sdi_2017.csv")
    ours = sdi_quintiles.built_in().listing
    columns = ["location", "level", "sdi", "quintile"]
    pd.testing.assert_frame_equal(ours[columns], published[columns], check_exact=True)
    for each, parent in zip(ours["location_id"][1:], published["parent"][1:], strict=True):
        assert set(candidates(parent)) & set(locations.ancestors(each))


@needs_shared
def test_constants_against_the_reference():
    for name, column in (("gbd2019", 0), ("gbd2021", 1)):
        rows = pd.read_csv(CONSTANTS / f"{name}_standard_population.csv").iloc[
            :, column : column + 2
        ]
        ours = [standards.built_in(name).weight(ages.parse(age)) for age in rows.iloc[:, 0]]
        assert ours == approx(rows.iloc[:, 1].tolist(), abs=2e-9)
    cutoffs = pd.read_csv(CONSTANTS / "sdi_quintile_cutoffs.csv")
    assert read_facts("sdi_cutoffs").to_numpy().tolist() == cutoffs.to_numpy().tolist()
