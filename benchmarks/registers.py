"""Time a death register to the HTML: `python -m benchmarks.registers [argentina] [individuals]`.

Both read files in ../shared. Every time is wall time, with no warm cache.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.pipeline import SHARED, render, timed
from gbdlib.files.adapting import meanings
from gbdlib.reference import ages

STUDY = SHARED / "studies" / "argentina.yml"
YEARS = range(2012, 2022)
_BLOCK = 500_000


def write_individuals(folder: Path, count: int) -> Path:
    """Ten years of records, resampled from Argentina's of 2018, and their parameter file.

    Each gets an id, a date, an age in single years and a fourth character to its code. The
    population is scaled to keep the death rate, so the result is only good for timing.
    """
    params, rng = yaml.safe_load(STUDY.read_text("utf-8")), np.random.default_rng(count)
    entry = params["estimation"]["death_records"]
    real = pd.read_csv(STUDY.parent / entry["file"], encoding="cp1252", dtype=str)
    codes = {str(code): sex for code, sex in entry["values"]["sex"].items()}
    real["sex"] = meanings(real["SEXO"], codes)
    groups = meanings(real["GRUPEDAD"], entry["values"]["age"])
    spans = [(999, 1000) if each == "unknown" else ages.parse(each) for each in groups]
    start, end = np.array(spans).T
    end[np.isinf(end)] = 100
    deaths = real["CUENTA"].astype(int).to_numpy()
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    dates = days.strftime("%Y-%m-%d")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "records.csv").open("w", encoding="utf-8", newline="") as file:
        for first in range(0, count, _BLOCK):
            size = min(_BLOCK, count - first)
            row = rng.choice(len(real), size, p=deaths / deaths.sum())
            day, rows = rng.integers(len(days), size=size), real.iloc[row]
            block = {
                "id": 10**9 + first + np.arange(size),
                "date": dates[day],
                "location": "Argentina",
                "province": rows["PROVRES"].to_numpy(),
                "year": days.year[day],
                "sex": rows["sex"].to_numpy(),
                "age": rng.uniform(start[row], end[row]).astype(int),
                "code": rows["CAUSA"].to_numpy() + rng.choice(list("01289"), size),
            }
            pd.DataFrame(block).to_csv(file, header=not first, index=False)
    people = pd.read_csv(STUDY.parent / params["population"])
    people["population"] *= count / len(YEARS) / deaths.sum()
    people.to_csv(folder / "population.csv", index=False)
    params["population"] = "population.csv"
    params["estimation"]["cause_map"] = str(STUDY.parent / params["estimation"]["cause_map"])
    params["estimation"]["death_records"] = "records.csv"
    (path := folder / "individuals.yml").write_text(yaml.safe_dump(params), "utf-8")
    return path


def argentina(folder: Path) -> None:
    seconds, _ = render(folder, STUDY, "--to", "html", "--output-dir", "out")
    print(f"A year of Argentina's register: {seconds:.0f} s")


def individuals(folder: Path) -> None:
    seconds = []
    for count in (1_000_000, 10_000_000):
        path = write_individuals(folder / str(count), count)
        arguments = (path, "--to", "html", "--no-cache", "--output-dir")
        seconds.append(render(folder, *arguments, f"timed-{count}")[0])
        # In a run of its own, because watching the memory takes time from the work.
        _, peak = render(folder, *arguments, f"watched-{count}", memory=True)
        print(f"{count:,} records: {seconds[-1]:.0f} s, {peak:.2f} GB in all processes")
    print(f"Ten times the records take {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    for work in (argentina, individuals):
        if work.__name__ in (sys.argv[1:] or [work.__name__]):
            with tempfile.TemporaryDirectory() as name:
                timed("gbdlib", "init", ".", cwd=Path(name))
                work(Path(name))
