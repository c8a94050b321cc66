import numpy as np
import pytest

from gbdlib import load_study
from gbdlib.example.model import YEARS, simulate
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT / "params" / "example.yml")


def test_the_example_is_full_size_with_intervals(study):
    rows = study.by_age("number", "country", sex="all").query("not derived")
    sizes = rows[["location_id", "age", "sex", "year", "measure"]].nunique().tolist()
    assert sizes == [204, 20, 2, 32, 4]
    assert len(rows) == np.prod(sizes)
    assert ((rows["lower"] < rows["val"]) & (rows["val"] < rows["upper"])).all()
    assert study.simulated and not study.provenance.citations
    assert "future_population" in study.provenance.sources


def test_reading_the_files_recovers_the_models_true_rates(study):
    world = simulate()
    rows = study.by_age("rate", "country", sex="female").query("measure == 'deaths'")
    ours = rows.pivot(index=["location_id", "year"], columns="age", values="val")[
        rows["age"].unique()
    ]
    ours = ours.loc[world.countries].to_numpy().reshape(204, len(YEARS), 20)
    np.testing.assert_allclose(ours, 1e5 * world.rates["deaths"][:, 1].swapaxes(1, 2), rtol=1e-12)
