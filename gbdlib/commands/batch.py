"""Render many reports at once. One failure stops no other."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gbdlib.commands.project import find_project, template
from gbdlib.commands.report import Job, render_report
from gbdlib.commands.workshop import Workshop
from gbdlib.document.renderers import Renderer
from gbdlib.errors import InputError, RenderError
from gbdlib.execution.cache import Cache
from gbdlib.study.parameter_file import read_parameters

Tell = Callable[[Path, str], None]


@dataclass(frozen=True)
class Options:
    formats: Sequence[str]
    renderer: Renderer
    output_dir: Path | None = None
    settings: Sequence[str] = ()
    afresh: bool = False

    def target(self, path: Path) -> Path:
        return (self.output_dir or find_project(path).home / "outputs").absolute() / path.stem

    def job(self, path: Path) -> Job:
        file, project = read_parameters(path.absolute(), self.settings), find_project(path)
        cache = Cache.of(path, project.home)
        return Job(
            file, project, self.target(path), cache, self.formats, self.renderer, self.afresh
        )


@dataclass(frozen=True)
class Result:
    """`status` is the command's exit status. `written` is False if there was nothing to do."""

    path: Path
    status: int = 0
    problem: str = ""
    written: bool = False


def attempt(path: Path, work: Callable[[], bool]) -> Result:
    try:
        return Result(path, written=work())
    except InputError as error:
        return Result(path, 2, str(error))
    except (RenderError, OSError, MemoryError) as error:
        return Result(path, 1, str(error) or "there is not enough memory.")
    except Exception:
        return Result(path, 1, f"gbdlib itself failed.\n{traceback.format_exc()}")


def parameter_files(given: Sequence[Path]) -> list[Path]:
    paths = []
    for path in given or [template() / "params" / "example.yml"]:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder.")
        found = sorted(path.glob("[!._]*.y*ml")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder has no parameter file (*.yml).")
        paths += found
    paths = list({path.resolve(): path for path in paths}.values())
    stems = [path.stem.casefold() for path in paths]
    if twice := [stem for stem in stems if stems.count(stem) > 1]:
        raise InputError(f'two parameter files are named "{twice[0]}" and would share a folder.')
    if dotted := [path for path in paths if not path.stem.strip(". ")]:
        raise InputError(f"{dotted[0]}: a report's folder cannot be named after this file.")
    return paths


def by_download(paths: Sequence[Path], options: Options) -> list[Path]:
    """Reports of one download come together, so that it is read once and can then be let go."""
    groups: dict[object, list[Path]] = {}
    for path in paths:
        try:
            files = read_parameters(path, options.settings).files("data") if len(paths) > 1 else []
        except InputError:
            files = []
        groups.setdefault(tuple(file.resolve() for file in files), []).append(path)
    return [path for group in groups.values() for path in group]


def render_all(
    paths: Sequence[Path], options: Options, shop: Workshop, tell: Tell
) -> Iterator[Result]:
    def render(path: Path) -> bool:
        return render_report(options.job(path), shop, partial(tell, path))

    # One more report than slots, so that a slot never waits for work.
    pool = ThreadPoolExecutor(shop.jobs + 1)
    ordered = by_download(paths, options)
    for done in as_completed([pool.submit(attempt, x, partial(render, x)) for x in ordered]):
        yield done.result()
