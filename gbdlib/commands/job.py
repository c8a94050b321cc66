"""One report to make, and how that went."""

import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gbdlib.commands.project import Project, find_project
from gbdlib.document.renderers import Renderer
from gbdlib.errors import InputError, RenderError
from gbdlib.execution.cache import Cache
from gbdlib.study.parameter_file import ParameterFile, read_parameters


@dataclass(frozen=True)
class Job:
    """Every path is absolute, so that another machine can do it. `shell` is where it was asked."""

    path: Path
    settings: Sequence[str]
    shell: Path
    project: Project
    target: Path
    cache: Cache
    formats: Sequence[str]
    renderer: Renderer
    afresh: bool

    @classmethod
    def of(
        cls,
        path: Path,
        formats: Sequence[str],
        renderer: Renderer,
        output_dir: Path | None = None,
        settings: Sequence[str] = (),
        afresh: bool = False,
        name: str | None = None,
    ) -> "Job":
        """A `name` gives the report a folder and a cache apart from its parameter file's."""
        if name is not None and not re.fullmatch(r"\w([\w .+=-]{0,78}\w)?", name):
            raise InputError(f'--name: "{name}" cannot name a folder. Use letters, digits and "-".')
        path, project = path.absolute(), find_project(path)
        target = (output_dir or project.home / "outputs").absolute() / (name or path.stem)
        cache = Cache.of(path, project.home, name or path.stem)
        return cls(path, settings, Path.cwd(), project, target, cache, formats, renderer, afresh)

    def parameters(self) -> ParameterFile:
        return read_parameters(self.path, self.settings, self.shell)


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
