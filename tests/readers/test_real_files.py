"""Real downloads, against a plain reading of the same bytes and against IHME's own totals."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from gbdlib import read_population, read_results, read_sdi
from gbdlib.reference import locations
from tests.support import SHARED, needs_shared, study_of

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::gbdlib.InputWarning")]
DATA = SHARED / "data"
RESULTS = [*sorted(DATA.glob("results/*")), *sorted(DATA.glob("gbd2017_deaths/*"))]
KEYS = ["measure", "location_id", "sex", "year"]


def plain(path):
    if path.is_dir():
        return pd.concat(map(plain, sorted(path.iterdir())), ignore_index=True)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return pd.read_csv(
                archive.open(next(n for n in archive.namelist() if n.endswith(".csv")))
            )
    frame = pd.read_csv(path).rename(
        columns={"Value": "val", "Lower bound": "lower", "Upper bound": "upper", "Year": "year"}
    )
    return frame.dropna(subset="val")


@pytest.mark.slow
@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.name)
def test_every_row_of_every_download(path):
    ours, theirs = read_results(path), plain(path)
    assert len(ours) == len(theirs)
    for column in {"val", "lower", "upper", "year", "year_start", "location_id"} & set(theirs):
        np.testing.assert_allclose(ours[column].to_numpy(float), theirs[column], rtol=1e-12)
    assert (ours["location_id"] > 0).all()
    for label in ("measure", "location", "sex", "age", "cause", "metric"):
        column = next((name for name in (f"{label}_id", label) if name in theirs), None)
        if column:
            mine = ours["location_id" if label == "location" else label]
            assert np.array_equal(mine.factorize()[0], theirs[column].factorize()[0])


def test_gbd_compare():
    row = read_results(DATA / "results" / "gbd2023_compare_stroke_usa.csv").iloc[0]
    assert row[["measure", "location_id", "metric", "cause"]].tolist() == [
        "dalys",
        102,
        "rate",
        "Stroke",
    ]


def test_names_only_countries_and_overlapping_files():
    stomach = read_results(DATA / "results" / "gbd2019_stomach_countries.csv")
    assert set(stomach["location_id"]) == set(locations.countries().index)
    assert len(read_results(f"{DATA}/results/gbd2019_breast_*.csv")) == 44820 + 3960 + 1080 - 360


def test_sdi_by_name_agrees_with_sdi_by_id():
    sdi = {
        path.name: read_sdi(path).set_index(["location_id", "year"])["sdi"]
        for path in DATA.glob("sdi/*")
    }
    sizes = {name: len(values) for name, values in sdi.items()}
    assert sizes == {
        "gbd2019_wide.xlsx": 667 * 30,
        "gbd2019_wide_resaved.csv": 667 * 30,
        "gbd2021_long.csv": 52992,
        "gbd2021_wide.xlsx": 808 * 32,
        "gbd2023_ids_only.csv": 74444,
    }
    assert min(values.index.levels[0].min() for values in sdi.values()) == 1
    pd.testing.assert_series_equal(sdi["gbd2019_wide.xlsx"], sdi["gbd2019_wide_resaved.csv"])
    gap = (sdi["gbd2021_wide.xlsx"] - sdi["gbd2021_long.csv"]).dropna()
    assert len(gap) > 700 * 32
    assert gap.abs().max() < 1e-9


@pytest.mark.parametrize("path", sorted(DATA.glob("population/*")), ids=lambda path: path.name)
def test_every_population_file(path):
    theirs = plain(path) if "wpp" not in path.name else pd.read_csv(path)
    expected = (
        theirs["val"] if "val" in theirs else 1000 * theirs.filter(like="Pop").melt()["value"]
    )
    np.testing.assert_allclose(read_population(path)["val"], expected, rtol=1e-12)


def worst(ours, theirs):
    pairs = ours.merge(theirs.astype({"measure": str, "sex": str}), on=KEYS)
    assert len(pairs) > 100 and pairs["derived"].all()
    return (pairs["val_x"] / pairs["val_y"] - 1).abs().max()


def test_derived_totals_against_ihmes(tmp_path):
    """From males and females by age alone, to the published rows for both sexes."""
    path = DATA / "results" / "gbd2019_breast_by_age.csv"
    parts = pd.read_csv(path).query("sex != 'Both' and age != 'Age-standardized'")
    study, published = study_of(tmp_path, parts, round=2019), read_results(path)
    crude = published.query("metric == 'rate' and age == 'All ages'")
    assert worst(study.crude_rates(), crude) < 1e-8
    assert (
        worst(
            study.standardised_rates(sex="all"),
            published.query("metric == 'rate' and age == 'Age-standardized'"),
        )
        < 1e-3
    )


def test_derived_regions_against_ihmes(tmp_path):
    """From countries to regions, which IHME scales up a little for places with no estimate."""
    published = read_results(DATA / "results" / "gbd2021_pertussis")
    published = published.query("metric != 'percent' and age == 'All ages' and measure == 'deaths'")
    countries = published[published["location_id"].isin(locations.countries().index)]
    study = study_of(tmp_path, countries, round=2021)
    ours = study.crude_rates("region", sex="male")
    assert "Western Europe" not in set(ours["location"])  # three of its countries are absent
    assert worst(ours, published.query("metric == 'rate'")) < 1e-12
    assert (
        0.01
        < worst(study.counts("region", sex="male"), published.query("metric == 'number'"))
        < 0.065
    )


def test_derived_global_deaths_against_a_published_figure(tmp_path):
    """doi:10.2147/CLEP.S317787 quotes 8.9 million deaths from ischaemic heart disease in 2017."""
    study = study_of(tmp_path, data=str(DATA / "gbd2017_deaths" / "ihd.csv.zip"))
    assert round(study.counts("global")["val"].iloc[-1], -5) == 8.9e6
