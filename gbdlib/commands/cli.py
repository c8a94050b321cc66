"""The command line. Heavy imports wait until a command needs them."""

import contextlib
import gc
import io
import os
import signal
import sys
import webbrowser
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from gbdlib.commands.project import parameter_files
from gbdlib.errors import InputError, RenderError
from gbdlib.execution.kernels.launch import one_thread

if TYPE_CHECKING:
    from gbdlib.commands.job import Result
    from gbdlib.commands.workshop import Workshop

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
    from gbdlib.commands.render import short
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

        _out.print(short(path), style="bold")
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
    name: Annotated[
        str | None, typer.Option(help="The report's folder. Default: the parameter file's name.")
    ] = None,
) -> None:
    """Render one report for each parameter file."""
    from gbdlib.commands.render import jobs_for, rendered, short

    with _plain_errors():
        asked = (to, renderer, output_dir, settings or [], no_cache, name)
        todo, results = jobs_for(params or [], *asked, _out.print), []
        with _workshop(jobs, 130) as shop, _out.status("working"):
            for result in rendered(todo, shop, scheduler, _out.print):
                results.append(result)
                _show_failure(result)
    if todo[1:] and (failed := sorted(short(x.path) for x in results if x.status)):
        _err.print(f"Failed: {', '.join(failed)}", style="red")
    raise typer.Exit(_status(results))


@app.command()
def upgrade(
    folder: Annotated[Path, typer.Argument(help="The study's folder.")] = Path(),
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
) -> None:
    """Bring a study's chapters and theme up to this version. Never loses an edit."""
    from gbdlib.commands.upgrade import upgrade

    with _plain_errors():
        upgrade(folder, dry_run, _out.print)


@app.command(hidden=True)
def after_quarto() -> None:
    """What `quarto render` runs at the top of a study, once it has rendered index.qmd."""
    given = {
        key: os.environ.pop(key) for key in list(os.environ) if key.startswith("QUARTO_PROJECT")
    }
    if "QUARTO_PROJECT_RENDER_ALL" not in given:
        _err.print("To preview a report, run: gbdlib preview params/NAME.yml", style="red")
        _err.print("To render them all, run: quarto render", style="red")
        raise typer.Exit(2)
    # The page's own format shows what --to asked for.
    made = {Path(name).suffix[1:] for name in given["QUARTO_PROJECT_OUTPUT_FILES"].splitlines()}
    render([Path("params")], "html,pdf" if made == {"html"} else ",".join(sorted(made)))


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
    from gbdlib.commands.preview import preview
    from gbdlib.commands.render import jobs_for

    def ready(address: str) -> None:
        _out.print(f"Serving {address} until Ctrl-C.", style="green")
        if browser and _out.is_terminal:
            webbrowser.open(address)

    with _plain_errors(), _workshop(jobs, 0) as shop:
        (job,) = jobs_for([params], "html", renderer, None, settings or [], False, None, _out.print)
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

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Workshop(jobs) as shop:
        try:
            yield shop
        except KeyboardInterrupt:
            for each in (signal.SIGINT, signal.SIGTERM):
                signal.signal(each, signal.SIG_IGN)
            _err.print("Stopped. Finished reports are as they were.")
            shop.abandon(interrupted)


def _show_failure(result: "Result") -> None:
    from gbdlib.commands.render import short

    if result.status:
        _err.print(f"{short(result.path)}: {result.problem}", style="red")


def _status(results: list["Result"]) -> int:
    return min((result.status for result in results if result.status), default=0)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a log's code page may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000, 20, 20)  # a document is a tree of a million small objects
    sys.setswitchinterval(0.001)  # or a thread that feeds a kernel or Pandoc waits on a busy one
    try:
        app(prog_name="gbdlib")
    finally:
        gc.freeze()  # or Python would search them all again as it ends
