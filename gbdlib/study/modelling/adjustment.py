"""Put surveys on the reference definition, and into narrow groups of age and sex."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.estimation.measurements import VALUES
from gbdlib.estimation.meta import crosswalk
from gbdlib.estimation.people import world
from gbdlib.estimation.splitting import split_age_sex
from gbdlib.reference.ages import Ages
from gbdlib.study.accounting.files import Files
from gbdlib.study.own_parameters import Disease

REFERENCE = "reference"
_WIDEST = 20  # years: GBD splits any group that is wider
_CENTRE = 50  # the age at which a ratio that varies with age is reported


def with_defaults(rows: pd.DataFrame) -> pd.DataFrame:
    defaults = {"measure": "prevalence", "definition": REFERENCE}
    return rows.assign(**{k: rows[k].fillna(x) if k in rows else x for k, x in defaults.items()})


def adjusted(
    files: Files,
    tables: dict[str, pd.DataFrame],
    people: pd.DataFrame,
    rows: pd.DataFrame,
    settings: Disease,
) -> pd.DataFrame:
    """One cause's rows of one measure."""
    files.modelling.add_coverage(_name(rows), rows)
    pairs, pattern = (_own(tables.get(key, rows[:0]), rows) for key in ("pairs", "age_pattern"))
    if settings.crosswalk_by_age:  # each piece then gets the ratio of its own age
        pieces = _split(files, rows, pattern, people, settings.onset)
        return _crosswalked(files, pieces, pairs, people, by_age=True)
    rows = _crosswalked(files, rows, pairs, people, by_age=False)
    return _split(files, rows, pattern, people, settings.onset)


def _name(rows: pd.DataFrame) -> str:
    return f"{rows['cause'].iloc[0]}, {rows['measure'].iloc[0].replace('_', ' ')}"


def _labels(rows: pd.DataFrame) -> dict[str, str]:
    return {key: rows[key].iloc[0] for key in ("cause", "measure")}


def _kind(rows: pd.DataFrame) -> str:
    return "proportion" if rows["measure"].iloc[0] == "prevalence" else "rate"


def _own(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    table, labels = with_defaults(table), _labels(rows)
    mine = (table["cause"] == labels["cause"]) & (table["measure"] == labels["measure"])
    return table[mine].dropna(axis=1, how="all")


def _crosswalked(
    files: Files, rows: pd.DataFrame, pairs: pd.DataFrame, people: pd.DataFrame, by_age: bool
) -> pd.DataFrame:
    other, name, record = (rows["definition"] != REFERENCE).to_numpy(), _name(rows), files.modelling
    if not other.any():
        return rows
    Draws.of_labels(rows).refuse(other & pairs.empty, 'this definition needs "estimation.pairs".')
    if by_age:
        blank = pairs.reindex(columns=["age"])["age"].isna().to_numpy()
        Draws.of_labels(pairs).refuse(blank, '"crosswalk_by_age" needs the age of each pair.')
        rows, pairs = (
            x.assign(decade=(_mid_ages(x, people) - _CENTRE) / 10) for x in (rows, pairs)
        )
    with record.step(f"The crosswalk for {name}"):
        terms = ["decade"] if by_age else []
        fit = crosswalk(rows, pairs, terms, kind=_kind(rows), trim=0.1, **files.randomness(name))
    record.add("crosswalk", fit.coefficients, **_labels(rows), kind=_kind(rows))
    shown = ["definition", *["age"] * by_age, "val", "se", "trimmed"]
    record.add("crosswalk_pairs", fit.fitted.filter(shown), **_labels(rows))
    record.add_validation("Crosswalk", name, fit.validation, "log ratio")
    return fit.adjusted.drop(columns=terms)


def _mid_ages(rows: pd.DataFrame, people: pd.DataFrame) -> np.ndarray:
    """An open group has no midpoint, and takes the mean age of the population in it."""
    (start, end), (low, high) = Draws.of_labels(rows).spans(), Draws.of_labels(people).spans()
    middle = np.where(np.isinf(high), low + 5, (low + high) / 2)
    ages = np.where(np.isinf(end), start + 5, (start + end) / 2)
    for first in np.unique(start[np.isinf(end) & (start < low.max())]):
        mean = np.average(middle, weights=people["val"] * (middle >= first))
        ages[np.isinf(end) & (start == first)] = mean
    return ages


def _split(
    files: Files, rows: pd.DataFrame, pattern: pd.DataFrame, people: pd.DataFrame, onset: float
) -> pd.DataFrame:
    start, end = Draws.of_labels(rows).spans()
    oldest = Draws.of_labels(people).spans()[0].max()
    wide = (end - start > _WIDEST) & (start < oldest) | (rows["sex"] == "both").to_numpy()
    wide &= end > onset
    if pattern.empty or not wide.any():
        return rows
    name, pattern = _name(rows), _from_onset(pattern.filter(["sex", "age", *VALUES]), onset)
    home, seeded = (
        rows["location_id"].isin(people["location_id"]),
        files.randomness(f"split {name}"),
    )
    with files.modelling.step(f"The split of {name}"):
        pieces = [
            split_age_sex(rows[mine], pattern, among, kind=_kind(rows), **seeded).rows
            for mine, among in ((wide & home, people), (wide & ~home, world()))
            if mine.any()
        ]
    counted = pd.DataFrame({"rows": [wide.sum()], "pieces": sum(map(len, pieces))})
    files.modelling.add("split", counted, **_labels(rows))
    return pd.concat([rows[~wide], *pieces])


def _from_onset(pattern: pd.DataFrame, onset: float) -> pd.DataFrame:
    """The pattern is 0 before the onset, whether it gives those ages or not."""
    pattern = pattern[Draws.of_labels(pattern).spans()[1] > onset]
    first = pd.Series(Draws.of_labels(pattern).spans()[0]).groupby(pattern["sex"].to_numpy()).min()
    zeros = [
        pd.DataFrame({"sex": [sex], "age": Ages(0, min(age, onset)).label, "val": 0.0})
        for sex, age in first.items()
        if min(age, onset) > 0
    ]
    return pd.concat([pattern, *zeros])
