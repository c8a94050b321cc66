"""Time the command beside its baselines: `python -m benchmarks.pipeline [cold] [batch] [scale]`.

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

import psutil

from benchmarks.reading import ten_times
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


if __name__ == "__main__":
    for benchmark in (cold, batch, scale):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as name:
                benchmark(Path(name))
