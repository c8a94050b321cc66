"""What stock papermill was told with -p or -f. Each parameter is used or refused."""

import ast
import re
from pathlib import Path
from typing import Any

from gbdlib.commands.project import parameter_files_in
from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.files.yaml_files import parse
from gbdlib.study.parameter_file import ParameterFile, as_settings, read_parameters
from gbdlib.study.parameters import Parameters

_SUBJECT = ("cause", "risk", "round")


def parameters_for(path: Path) -> ParameterFile:
    """A chapter's path starts at `chapters`, though papermill may have started above it."""
    from IPython.core.getipython import get_ipython

    shell: Any = get_ipython()
    unattended = _is_unattended(shell)
    settings = _injected(shell.user_ns["In"]) if unattended else {}
    if unattended and not settings:
        _refuse_late(shell)
    named = shell.user_ns.get("params") if settings else None
    if (asked := settings.pop("params", None)) not in (None, named):
        raise InputError(
            f'-p params {asked} was overwritten. Tag the cell that sets it "parameters".'
        )
    if isinstance(named, str | Path) and Path(named) != path:  # a second study
        settings = {}
    if not path.exists() and (Path("chapters") / path).exists():
        path = Path("chapters") / path
    if not asked and "data" in settings:  # a whole parameter file, given with -f
        return read_parameters(path, as_settings(settings), alone=True)
    if not asked and "cause" in settings:
        path = _file_of(settings, path)
    return read_parameters(path, as_settings(settings))


def _is_unattended(shell: Any) -> bool:
    """In JupyterLab a cell headed "# Parameters" is the author's own."""
    kernel = getattr(shell, "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get(
        "allow_stdin", True
    )


def _refuse_late(shell: Any) -> None:
    """papermill's cell follows the tagged one, so it is too late for a study loaded there."""
    cells = list(shell.user_ns["In"])
    if "params" not in _assigned(cells[-1]):
        return

    def check(lines: list[str]) -> list[str]:
        if shell.user_ns["In"] == cells and (late := _injected([*cells, "".join(lines)])):
            raise InputError(
                f"{', '.join(late)} came after the study was loaded. "
                'Call load_study in a cell below the one tagged "parameters".'
            )
        return lines

    # Unlike an event's callback, a transformer that raises fails the cell.
    shell.input_transformers_post.append(check)


def _injected(cells: list[str]) -> dict[str, Any]:
    """Those that the notebook does not declare for itself.

    papermill's cell stands first, or after the one that sets `params`.
    """
    names = [_assigned(cell) for cell in cells]
    places = [n for n in range(1, len(cells)) if n == 1 or "params" in names[n - 1]]
    for number in (n for n in reversed(places) if cells[n].startswith("# Parameters\n")):
        own = {name for earlier in names[:number] for name in earlier} - {"params"}
        given = {name: x for name, x in _literals(cells[number]).items() if name not in own}
        may_be_own = number == 1 and "params" in given
        for name in [x for x in given if x not in ("params", *Parameters.model_fields)]:
            if not (may_be_own or name.startswith("PAPERMILL_")):
                raise InputError(
                    f'the parameter "{name}" is no key of a parameter file, and the chapter does '
                    f"not declare it. {suggestion(name, Parameters.model_fields)}"
                )
            del given[name]
        return {name: _typed(value) for name, value in given.items()}
    return {}


def _assigned(cell: str) -> set[str]:
    return set(re.findall(r"(?m)^\s*(\w+)\s*(?::[^=\n]*)?=(?!=)", cell))


def _literals(cell: str) -> dict[str, Any]:
    """Nothing, unless it is only plain values, as papermill writes it."""
    try:
        lines: Any = ast.parse(cell).body
        return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
    except (SyntaxError, ValueError, AttributeError):
        return {}


def _typed(value: Any) -> Any:
    """`-p` leaves a list as text."""
    return parse(value, "-p") if isinstance(value, str) and value.startswith(("[", "{")) else value


def _file_of(settings: dict[str, Any], default: Path) -> Path:
    """The parameter file that is about that cause; failing one, the default's data may hold it."""
    asked = {key: str(settings[key]).casefold() for key in _SUBJECT if key in settings}
    found = []
    for path in parameter_files_in(default.parent):
        try:
            values = read_parameters(path).values
        except InputError:
            continue
        if all(str(getattr(values, key)).casefold() == x for key, x in asked.items()):
            found.append(path)
    if default in found or not found:
        return default
    if found[1:]:
        names = first_few(path.name for path in found)
        raise InputError(f'{names} are all about "{settings["cause"]}". Choose one with -p params.')
    return found[0]
