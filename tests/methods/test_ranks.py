import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gbdlib import InputError, rank
from gbdlib.methods.ranks import _ranks_in_rows
from tests.support import SHARED, needs_shared

RANKS = ["rank", "rank_lower", "rank_upper"]


def estimates(*rows):
    return pd.DataFrame(rows, columns=["val", "lower", "upper"])


def test_ties_share_the_better_rank_from_either_end():
    rows = pd.DataFrame({"val": [0, 5, 0, np.nan, 2]})
    assert rank(rows)["rank"].fillna(0).tolist() == [1, 4, 1, 0, 3]
    assert rank(rows, best="highest")["rank"].fillna(0).tolist() == [3, 1, 3, 0, 2]


@pytest.mark.parametrize(("z", "upper"), [(1.85, 2), (2.07, 1)])
def test_two_rows_overlap_just_when_the_closed_form_says(z, upper):
    """They swap with probability Φ(−z), which is above 2.5% for z under 1.96."""
    val = np.exp([0, z * 0.1 * np.sqrt(2)])
    rows = estimates(*zip(val, val * np.exp(-0.196), val * np.exp(0.196), strict=True))
    assert rank(rows)["rank_upper"][0] == upper


def test_one_row_without_an_interval_leaves_its_group_without():
    rows = estimates((1, 0.5, 2), (2, np.nan, np.nan), (1, 0.9, 1.1), (2, 1.9, 2.1)).assign(
        year=[1, 1, 2, 2]
    )
    assert rank(rows, by="year")["rank_upper"].fillna(0).tolist() == [0, 0, 1, 2]


def test_zeros_and_intervals_that_reach_zero():
    result = rank(estimates((0, 0, 0), (1, 0, 2), (50, 45, 55)))
    assert result["rank"].tolist() == [1, 2, 3]
    assert result.loc[[0, 2], RANKS].to_numpy().tolist() == [[1, 1, 1], [3, 3, 3]]


def test_the_result_depends_on_the_seed_and_not_on_row_order():
    val = np.random.default_rng(1).lognormal(size=60)
    rows = estimates(*zip(val, val / 1.3, val * 1.3, strict=True))
    pd.testing.assert_frame_equal(rank(rows), rank(rows[::-1]).sort_index())
    assert not rank(rows).equals(rank(rows, seed=2))


def test_reversed_bounds_are_refused():
    with pytest.raises(InputError, match="row 1: the lower bound is above"):
        rank(estimates((1, 0.5, 2), (2, 3, 1)))


@needs_shared
def test_against_table_a1_of_the_south_asia_report():
    """Independent draws are known to give 130 of its 160 bounds, and 151 within a place."""
    theirs = pd.read_csv(SHARED / "reference" / "published" / "south_asia_2010_ranks.csv")
    ours = pd.concat(
        rank(rows, by="year", best="lowest" if name.endswith("rate") else "highest")
        for name, rows in theirs.groupby("indicator")
    )
    miss = (ours[RANKS] - theirs[RANKS]).abs()
    assert (miss["rank"] == 0).sum() == 75  # five published ranks contradict their own values
    assert (miss[RANKS[1:]] == 0).to_numpy().sum() >= 130
    assert (miss[RANKS[1:]] <= 1).to_numpy().sum() >= 151


def test_the_draws_are_ranked_as_scipy_ranks_them_ties_and_all():
    sample = np.random.default_rng(1).integers(0, 12, (200, 30)).astype(float)
    assert (_ranks_in_rows(sample) == stats.rankdata(sample, method="min", axis=1)).all()
