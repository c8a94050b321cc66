"""Time the command: `python -m benchmarks.pipeline [cold] [batch] [scale] [units]`.

`batch` and `scale` read IHME's files in ../shared. Every time is wall time, with no warm cache.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.reading import ten_times
from gbdlib.reference.ages import FIVE_YEAR_GROUPS
from gbdlib.study.parameter_file import read_parameters

SHARED = Path(__file__).parents[2] / "shared"
BUILTIN = ["--renderer", "builtin"]


def timed(*command: object, cwd: Path, memory: bool = False) -> tuple[float, float]:
    """Seconds, and the most gigabytes that the process and all its children held at once."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    start, peak = time.perf_counter(), [0.0]
    process = psutil.Popen(
        [sys.executable, "-m", *map(str, command)],
        cwd=cwd,
        env=os.environ | {"PATH": path},
        stdout=subprocess.DEVNULL,
    )

    def watch() -> None:
        while memory and process.returncode is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak.append(sum(each.memory_full_info().pss for each in family) / 1e9)
            except psutil.Error:
                pass
            time.sleep(0.5)

    threading.Thread(target=watch, daemon=True).start()
    if process.wait():
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, max(peak)


def render(study: Path, *arguments: object, memory: bool = False) -> tuple[float, float]:
    return timed("gbdlib", "render", *arguments, *BUILTIN, cwd=study, memory=memory)


def cold(folder: Path) -> None:
    timed("gbdlib", "init", ".", cwd=folder)
    read_parameters(folder / "params" / "example.yml").files("data")  # made once, on first use
    ours, _ = render(folder, "params")
    stock = 0.0
    for done in sorted((folder / "outputs" / "example" / "notebooks").iterdir()):
        arguments = [done.name, folder / "run.ipynb", "--no-progress-bar", "--log-level", "ERROR"]
        stock += timed("papermill", *arguments, cwd=folder / "chapters")[0]
    # With every chapter in the cache and no workbook, what is left is the render.
    for path in folder.glob(".gbdlib-cache/*/workbook"):
        path.unlink()
    shutil.rmtree(folder / "outputs")
    rendering, _ = render(folder, "params")
    total = stock + rendering
    print(
        f"cold {ours:.1f} s; papermill {stock:.1f} + render {rendering:.1f} s: {total / ours:.1f}×"
    )


def batch(folder: Path) -> None:
    data = SHARED / "data"
    people = data / "population" / "approximate_countries_1990_2017.csv.zip"
    timed("gbdlib", "init", ".", "--from", data / "gbd2017_deaths", people, cwd=folder)
    files = sorted(folder.glob("params/[!_]*.yml"))
    together, _ = render(folder, "params", "--output-dir", "together")
    apart = sum(render(folder, path, "--no-cache")[0] for path in files)
    for table in folder.glob("together/*/tables/*.csv"):
        same = folder / "outputs" / table.relative_to(folder / "together")
        assert table.read_bytes() == same.read_bytes(), table
    print(f"batch {together:.0f} s; in turn {apart:.0f} s: {apart / together:.2f}×")


def scale(folder: Path) -> None:
    downloads = {"usual": SHARED / "data/results/gbd2021_pertussis", "ten times": folder / "big"}
    downloads["ten times"].mkdir()
    ten_times(downloads["ten times"])
    seconds = []
    for name, download in downloads.items():
        study = folder / name
        timed("gbdlib", "init", study, "--from", download, cwd=folder)
        files = list(study.glob("params/[!_]*.yml"))
        spent, peak = render(study, "params", memory=True)
        seconds.append(spent)
        print(f"{name}: {len(files)} reports in {spent:.0f} s, peak {peak:.2f} GB")
    print(f"ten times the rows and causes takes {seconds[1] / seconds[0]:.1f}× as long")


def units(folder: Path) -> None:
    """800 made-up districts and their country, by age, sex and year, with every chapter."""
    rng, years = np.random.default_rng(1), np.arange(1990, 2022)
    names = ["Brazil", *(f"District {number}" for number in range(800))]
    ages = [*(group.label for group in FIVE_YEAR_GROUPS), "All ages", "Age-standardized"]
    level = rng.uniform(0.3, 0.7, (len(names), 1)) + 0.005 * (years - 1990)
    sdi = pd.DataFrame(level, pd.Index(names, name="location"), years)
    sdi.to_csv(folder / "sdi.csv")
    labels = [names, ["Male", "Female", "Both"], ages, years]
    index = pd.MultiIndex.from_product(labels, names=["location", "sex", "age", "year"])

    def with_totals(cells: np.ndarray) -> np.ndarray:
        cells = np.concatenate([cells.sum(0, keepdims=True), cells])
        cells = np.concatenate([cells, cells.sum(1, keepdims=True)], 1)
        return np.concatenate([cells, *[cells.sum(2, keepdims=True)] * 2], 2)

    people = rng.uniform(1e3, 9e3, (800, 2, 20, 1)) * 1.01 ** (years - 1990)
    for measure in ("Incidence", "Prevalence", "Deaths", "DALYs"):
        risk = np.exp(np.arange(20)[:, None] / 5 - 2 * level[1:, None, None]) / 1e3
        counts = with_totals(people * risk * rng.lognormal(0, 0.02, people.shape))
        for metric, val in (("Number", counts), ("Rate", counts / with_totals(people) * 1e5)):
            rows = pd.DataFrame({"val": val.ravel()}, index).eval(
                "lower = val * 0.8\nupper = val * 1.2"
            )
            rows = rows.drop("Age-standardized", level="age") if metric == "Number" else rows
            rows = rows.assign(measure=measure, metric=metric, cause="Stroke")
            rows.to_csv(folder / f"data-{measure}-{metric}.csv", float_format="%.9g")
    (folder / "units.yml").write_text("data: data-*.csv\nsdi: sdi.csv\nwithin: Brazil\n", "utf-8")
    spent, peak = render(folder, "units.yml", memory=True)
    print(f"800 units in {spent:.0f} s, peak {peak:.2f} GB")


if __name__ == "__main__":
    for benchmark in (cold, batch, scale, units):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as name:
                benchmark(Path(name))
