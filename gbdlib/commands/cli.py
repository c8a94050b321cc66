"""The command line. Heavy imports wait until a command needs them."""

import contextlib
import io
import os
import signal
import sys
import webbrowser
from collections.abc import Iterator
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from gbdlib.commands.project import parameter_files
from gbdlib.errors import InputError, RenderError, first_few, suggestion
from gbdlib.execution.kernels.launch import one_thread

if TYPE_CHECKING:
    from gbdlib.commands.job import Result
    from gbdlib.commands.workshop import Workshop
    from gbdlib.document.renderers import Renderer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


class RendererName(StrEnum):
    auto = "auto"
    quarto = "quarto"
    builtin = "builtin"


Engine = Annotated[
    RendererName, typer.Option(help="auto uses Quarto where 1.9 or later is installed.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Tasks at once. Default: the cores, up to 8.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a parameter.")
]


@app.callback()
def _gbdlib() -> None:
    """From a Global Burden of Disease download to a methods appendix."""
    os.environ.update(one_thread())


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="The study's folder.")],
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    downloads: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="DOWNLOAD...", help="Results, SDI and population files."),
    ] = None,
) -> None:
    """Make a study folder, with a parameter file for each cause found. Overwrites nothing."""
    from gbdlib.commands.init import init

    with _plain_errors():
        if more and not downloads:
            raise InputError(f"init takes one folder. To read {more[0]}, put --from before it.")
        init(folder, [*(downloads or []), *(more or [])], _out.print)
    _out.print(f"Next: gbdlib render {folder / 'params'}", style="green")


@app.command()
def check(
    params: Annotated[list[Path], typer.Argument(help="Parameter files or folders.")],
    settings: Settings = None,
) -> None:
    """Say what the data covers, and what to download for each missing chapter. Runs nothing."""
    from gbdlib.commands.check import check
    from gbdlib.commands.job import attempt
    from gbdlib.files.already_read import AlreadyRead
    from gbdlib.study.parameter_file import read_parameters

    with _plain_errors():
        paths = parameter_files(params)
    earlier, results = AlreadyRead(), []
    for path in paths:

        def work(path: Path = path) -> bool:
            for line in check(read_parameters(path, settings or []), earlier):
                _out.print(f"  {line}".rstrip())
            return False

        _out.print(_short(path), style="bold")
        results.append(attempt(path, work))
        _show_failure(results[-1])
    raise typer.Exit(_status(results))


@app.command()
def render(
    params: Annotated[
        list[Path] | None, typer.Argument(help="Parameter files or folders. Default: the example.")
    ] = None,
    to: Annotated[str, typer.Option(help="Any of html, pdf and docx, with commas.")] = "html,pdf",
    output_dir: Annotated[
        Path | None, typer.Option(help="Where each report's folder goes. Default: outputs.")
    ] = None,
    renderer: Engine = RendererName.auto,
    jobs: Jobs = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Do everything afresh.")] = False,
    settings: Settings = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")
    ] = None,
) -> None:
    """Render one report for each parameter file."""
    from gbdlib.commands import batch, cluster
    from gbdlib.commands.job import Job

    with _plain_errors():
        formats, paths = _formats(to), parameter_files(params or [])
        chosen = _renderer(renderer, formats)
        todo = [Job.of(x, formats, chosen, output_dir, settings or [], no_cache) for x in paths]
        targets = {job.path: job.target for job in todo}

        def tell(path: Path, line: str) -> None:
            _out.print(f"{path.stem}: {line}" if len(paths) > 1 else f"  {line}")

        if len(paths) == 1:
            _out.print(_short(paths[0]), style="bold")
        results = []
        render_all = (
            partial(cluster.render_all, scheduler, _out.print) if scheduler else batch.render_all
        )
        with _workshop(jobs, 130) as shop, _out.status("working"):
            for result in render_all(todo, shop, tell):
                results.append(result)
                _show_failure(result)
                if not result.status:
                    folder = _short(targets[result.path])
                    done = f"wrote {folder}" if result.written else f"{folder} is up to date"
                    tell(result.path, done)
        _sum_up(results, targets)
    raise typer.Exit(_status(results))


@app.command()
def preview(
    params: Annotated[Path, typer.Argument(help="A parameter file.", exists=True, dir_okay=False)],
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    renderer: Engine = RendererName.auto,
    jobs: Jobs = None,
    settings: Settings = None,
) -> None:
    """Serve the HTML on this machine, and refresh it when a chapter or parameter is saved."""
    from gbdlib.commands.job import Job
    from gbdlib.commands.preview import preview

    def ready(address: str) -> None:
        _out.print(f"Serving {address} until Ctrl-C.", style="green")
        if browser and _out.is_terminal:
            webbrowser.open(address)

    with _plain_errors(), _workshop(jobs, 0) as shop:
        job = Job.of(params, ["html"], _renderer(renderer, ["html"]), settings=settings or [])
        preview(job, shop, port, ready, lambda line: _out.print(f"  {line}"))


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, RenderError, OSError) as error:
        _err.print(str(error), style="red")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


@contextlib.contextmanager
def _workshop(jobs: int | None, interrupted: int) -> Iterator["Workshop"]:
    from gbdlib.commands.workshop import Workshop

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Workshop(jobs or min(cores or 1, 8)) as shop:
        try:
            yield shop
        except KeyboardInterrupt:
            for each in (signal.SIGINT, signal.SIGTERM):
                signal.signal(each, signal.SIG_IGN)
            _err.print("Stopped. Finished reports are as they were.")
            shop.abandon(interrupted)


def _formats(text: str) -> list[str]:
    from gbdlib.document.renderers import FORMATS

    formats = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in set(formats) - set(FORMATS):
        raise InputError(f'--to: "{name}" is not a format. {suggestion(name, FORMATS)}')
    return formats


def _renderer(name: str, formats: list[str]) -> "Renderer":
    from gbdlib.document.renderers import choose

    chosen = choose(name, formats)
    _out.print(f"{chosen.remark} Rendering with {chosen.version}.".lstrip())
    return chosen


def _show_failure(result: "Result") -> None:
    if result.status:
        _err.print(f"{_short(result.path)}: {result.problem}", style="red")


def _sum_up(results: list["Result"], targets: dict[Path, Path]) -> None:
    from gbdlib.commands.index import write_index

    failed = sorted(result.path for result in results if result.status)
    for folder in {target.parent for target in targets.values()}:
        here = {x.path.stem: x.status > 0 for x in results if targets[x.path].parent == folder}
        if index := write_index(folder, here, wanted=len(results) > 1):
            _out.print(f"The reports are listed in {_short(index)}.")
    if len(results) > 1:
        written = sum(result.written for result in results)
        same = len(results) - written - len(failed)
        _out.print(f"{written} rendered, {same} up to date, {len(failed)} failed.", style="bold")
        if failed:
            _err.print(f"Failed: {first_few(map(_short, failed), len(failed))}", style="red")


def _status(results: list["Result"]) -> int:
    return min((result.status for result in results if result.status), default=0)


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a log's code page may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="gbdlib")
