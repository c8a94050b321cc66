"""What stock papermill was told with -p or -f. Each parameter is used or refused."""

import ast
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.files.yaml_files import parse
from gbdlib.study.parameter_file import ParameterFile, as_settings, read_parameters
from gbdlib.study.parameters import Parameters

_SUBJECT = ("cause", "risk", "round")


def parameters_for(path: Path) -> ParameterFile:
    """A chapter's path starts at `chapters`, though papermill may have started above it."""
    given, named = _injected()
    is_the_chapters = isinstance(named, str | Path) and Path(named) == path
    if not path.exists() and (Path("chapters") / path).exists():
        path = Path("chapters") / path
    settings = {key: x for key, x in given.items() if key != "params" and is_the_chapters}
    if "params" not in given and "data" in settings:  # a whole parameter file, given with -f
        return read_parameters(path, as_settings(settings), alone=True)
    if "params" not in given and "cause" in settings:
        path = _file_of(settings, path)
    return read_parameters(path, as_settings(settings))


def _injected() -> tuple[dict[str, Any], Any]:
    """Those that the notebook does not declare for itself; and the value of `params`."""
    from IPython.core.getipython import get_ipython

    shell: Any = get_ipython()
    cells = shell.user_ns.get("In", []) if shell else []
    for number, cell in enumerate(cells):
        if cell.startswith("# Parameters\n") and (number > 1 or "params" not in _assigned(cell)):
            own = {name for earlier in cells[:number] for name in _assigned(earlier)} - {"params"}
            names = [x for x in _assigned(cell) if x not in own and not x.startswith("PAPERMILL_")]
            for name in set(names) - {"params", *Parameters.model_fields}:
                raise InputError(
                    f'the parameter "{name}" is no key of a parameter file, and the chapter does '
                    f"not declare it. {suggestion(name, Parameters.model_fields)}"
                )
            return {name: _typed(shell.user_ns[name]) for name in names}, shell.user_ns.get(
                "params"
            )
    return {}, None


def _assigned(cell: str) -> list[str]:
    nodes = ast.walk(ast.parse(cell))
    return [x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)]


def _typed(value: Any) -> Any:
    """`-p` leaves a list as text."""
    return parse(value, "-p") if isinstance(value, str) and value.startswith(("[", "{")) else value


def _file_of(settings: dict[str, Any], default: Path) -> Path:
    """The parameter file that is about that cause; failing one, the default's data may hold it."""
    asked = {key: str(settings[key]).casefold() for key in _SUBJECT if key in settings}
    found = []
    for path in sorted(default.parent.glob("[!._]*.y*ml")):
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
