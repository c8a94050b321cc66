"""SDI from its three inputs."""

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError, InputWarning, read_sdi
from gbdlib.readers.file_kinds import kind_of
from tests.support import download, study_of

INPUTS = pd.DataFrame(
    [["Australia", 2002, 0.3, 12.75, 60_000], ["New Zealand", 2002, 0.6, 8.5, 3873]],
    columns=["location", "year", "fertility", "education", "income"],
)
BY_HAND = np.cbrt([0.9 * 0.75 * 1, 0.8 * 0.5 * 0.5])


def saved(folder, frame=INPUTS, name="sdi.csv"):
    frame.to_csv(folder / name, index=False)
    return folder / name


def test_a_study_uses_the_computed_sdi_and_gives_it_no_round(tmp_path):
    (tmp_path / "gbd2021").mkdir()
    assert kind_of(saved(tmp_path / "gbd2021")) == "sdi"
    study = study_of(tmp_path, download(), sdi="gbd2021/sdi.csv", locations="Australia")
    rates = study.with_sdi(study.rates("country"))
    assert rates["sdi"].unique() == pytest.approx(BY_HAND[:1])
    assert study.quintiles.inputs.filter(like="_index").to_numpy().tolist() == [[0.9, 0.75, 1]]
    assert study.quintiles.basis == "none" and study.provenance.sources["sdi"][0].round is None


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"income": [60, 3.9]}, 'row 3: "income" is 3.9. Give international dollars'),
        ({"income": [60, 45]}, 'the median of "income" is 52.5'),
        ({"income": [11, 8.3]}, "not thousands, a logarithm"),
        ({"income": [4e6, 3e6]}, "local currency"),
        ({"fertility": [1.7, 1.9]}, 'the median of "fertility" is 1.7 where.*not total fertility'),
        ({"fertility": [0.3, 5.2]}, 'row 3: "fertility" is 5.2'),
        ({"education": [0.75, 0.5]}, "not a percentage or an index"),
        ({"education": [75, 50]}, 'row 2: "education" is 75'),
        ({"education": None}, "no row has all three inputs"),
    ],
)
def test_wrong_units_are_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read_sdi(saved(tmp_path, INPUTS.assign(**columns)))


def test_an_absent_input_is_named(tmp_path):
    with pytest.raises(InputError, match='no "income" column'):
        read_sdi(saved(tmp_path, INPUTS.rename(columns={"income": "gdp"})))
    with pytest.warns(InputWarning, match="lack one of SDI's three inputs, which are left out: 1"):
        frame = read_sdi(saved(tmp_path, INPUTS.assign(income=[None, 3873])))
    assert frame["sdi"].tolist() == pytest.approx(BY_HAND[1:], abs=1e-6)


def test_given_values_win_and_are_never_mixed_with_computed_ones(tmp_path):
    with pytest.warns(InputWarning, match="was not computed anew"):
        assert read_sdi(saved(tmp_path, INPUTS.assign(sdi=0.5)))["sdi"].tolist() == [0.5, 0.5]
    saved(tmp_path, INPUTS.assign(year=2001), "inputs.csv")
    with pytest.raises(InputError, match=r"sdi\.csv: has SDI values, while another"):
        read_sdi(tmp_path)


def test_own_provinces_are_listed_with_their_groups(tmp_path):
    provinces = INPUTS.assign(location=["Southshire", "Northshire"], year=2021)
    saved(tmp_path, provinces)
    data = download(provinces["location"], years=[2021])
    study = study_of(tmp_path, data, sdi="sdi.csv", round=2021, within="Australia")
    listed = study.quintiles.listing[["location", "quintile"]].to_numpy().tolist()
    assert listed == [["Northshire", "Low-middle SDI"], ["Southshire", "High SDI"]]
    saved(tmp_path, provinces[["location", "year"]].assign(sdi=0.5))
    assert "level" in study_of(tmp_path, sdi="sdi.csv", within="Australia").quintiles.listing
