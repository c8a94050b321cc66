"""Write the simulated world in IHME's file formats."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from gbdlib.example.model import FUTURE_YEARS, SEED, YEARS, World, simulate
from gbdlib.readers.sources import SIMULATED
from gbdlib.reference import ages, locations, sdi_quintiles, standards
from gbdlib.reference.measures import MEASURE_IDS

CAUSE = "Simulated cardiorenal fibrosis"
CITATION = f"{SIMULATED} with seed {SEED}. These are not estimates of any real disease.\n"
_AGES = [1, *range(6, 21), 30, 31, 32, 235]
_NAMES = {
    "measure": {
        1: "Deaths",
        2: "DALYs (Disability-Adjusted Life Years)",
        5: "Prevalence",
        6: "Incidence",
        44: "Population",
    },
    "sex": {1: "Male", 2: "Female", 3: "Both"},
    "age": {each: name + " years" * (each in _AGES) for each, name in ages.AGE_IDS.items()},
    "cause": {9999: CAUSE},
    "metric": {1: "Number", 3: "Rate"},
}


def write(folder: Path) -> None:
    names = ("results", "population", "future_population", "sdi")
    for name, frame in zip(names, _frames(simulate()), strict=True):
        _write_zip(folder / f"{name}.zip", frame)


def _frames(world: World) -> Iterator[pd.DataFrame]:
    ids, membership = _membership(world)
    past = world.people[..., : len(YEARS)]
    yield pd.concat(_results(world, ids, membership, past), ignore_index=True)
    for people, years in ((past, YEARS), (world.people[..., len(YEARS) :], FUTURE_YEARS)):
        yield _rows(44, 1, world.countries, _AGES, people, years).drop(columns="cause_id")
    totals = past.sum(axis=(1, 2))
    sdi = membership @ (world.sdi * totals) / (membership @ totals)
    index = pd.MultiIndex.from_product([ids, YEARS], names=["location_id", "year_id"])
    frame = pd.DataFrame({"mean_value": sdi.ravel()}, index).reset_index()
    yield frame[frame["location_id"].map(locations.level) != "sdi"]


def _membership(world: World) -> tuple[list[int], np.ndarray]:
    """Every location, and a matrix of the countries in each."""
    last = pd.DataFrame({"location_id": world.countries, "sdi": world.sdi[:, -1]})
    groups = sdi_quintiles.classify(last.assign(location="", year=YEARS[-1]), None).members(None)
    rows = dict(zip(world.countries, np.eye(len(world.countries)), strict=True))
    for whole, parts in (groups | locations.members(None)).items():
        rows[whole] = np.sum([rows[part] for part in parts], axis=0)
    return list(rows), np.array(list(rows.values()))


def _results(
    world: World, ids: list[int], membership: np.ndarray, people: np.ndarray
) -> Iterator[pd.DataFrame]:
    def everywhere(values: np.ndarray) -> np.ndarray:
        values = np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)
        return np.tensordot(membership, values, axes=1)

    standard = standards.built_in("gbd2021")
    weights = np.array([standard.weight(group) for group in ages.FIVE_YEAR_GROUPS], dtype=float)
    size = membership.sum(axis=1)
    spread = (membership @ world.spread / size * size**-0.15)[:, None, None, None]
    denominators = everywhere(people) / 1e5
    world_row, national = [ids.index(locations.GLOBAL)], np.arange(len(world.countries))
    for measure_id, measure in MEASURE_IDS.items():
        if measure not in world.rates:
            continue
        counts = everywhere(world.rates[measure] * people)
        rates, total = counts / denominators, counts.sum(axis=2, keepdims=True)
        standardised = np.average(rates, axis=2, weights=weights, keepdims=True)
        for metric_id, age_ids, places, values in (
            (1, [22], slice(None), total),
            (3, [22], slice(None), total / denominators.sum(axis=2, keepdims=True)),
            (3, [27], slice(None), standardised),
            (1, _AGES, national, counts[:, :2]),
            (1, _AGES, world_row, counts),
            (3, _AGES, world_row, rates),
        ):
            val = values[places]
            factor = np.exp(1.96 * spread[places] * (1.3 if len(age_ids) > 1 else 1))
            rows = _rows(measure_id, metric_id, np.array(ids)[places].tolist(), age_ids, val, YEARS)
            yield rows.assign(upper=(val * factor).ravel(), lower=(val / factor).ravel())


def _rows(
    measure: int,
    metric: int,
    ids: Sequence[int],
    age_ids: list[int],
    val: np.ndarray,
    years: np.ndarray,
) -> pd.DataFrame:
    levels = [[measure], ids, [1, 2, 3][: val.shape[1]], age_ids, [9999], [metric], years]
    names = [f"{name}_id" for name in ("measure", "location", "sex", "age", "cause", "metric")]
    index = pd.MultiIndex.from_product(levels, names=[*names, "year"])
    return pd.DataFrame({"val": val.ravel()}, index).reset_index()


def _write_zip(path: Path, frame: pd.DataFrame) -> None:
    names = _NAMES | {"location": {each: p.name for each, p in locations.known().items()}}
    for label, by_id in names.items():
        if f"{label}_id" in frame:
            named = frame[f"{label}_id"].astype("category").map(by_id)
            frame.insert(frame.columns.get_loc(f"{label}_id") + 1, f"{label}_name", named)
    text = io.BytesIO()
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), text)
    with zipfile.ZipFile(path, "w") as archive:
        # ZipInfo's fixed date keeps the file's hash the same each time that it is made.
        for name, content in (
            (f"{path.stem}.csv", text.getvalue()),
            ("citation.txt", CITATION.encode()),
        ):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
