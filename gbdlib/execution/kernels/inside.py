"""What runs inside a chapter's kernel, under the name `_gbdlib`."""

import gc
import os
import warnings
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gbdlib.errors import InputWarning
from gbdlib.execution import handover
from gbdlib.execution.kernels.watch import Watch

_watches: list[Watch] = []
_SLOW = (
    "ipykernel.kernelapp", "ipykernel.debugger", "pandas", "scipy.stats", "scipy.optimize",
    "plotnine", "matplotlib.pyplot", "matplotlib.backends.backend_agg",
    "plotnine._mpl.layout_manager", "gbdlib.commands.load_study", "gbdlib.present.displays",
    "gbdlib.present.maps", "gbdlib.present.say", "gbdlib.present.plots.curves",
)  # fmt: skip


def preload() -> None:
    """Before the watch starts, which would take what an import reads or runs for an input."""
    gc.set_threshold(100_000, 20, 20)  # imports and figures make millions of small objects
    for name in _SLOW:
        import_module(name)


def watch(sources: list[str]) -> None:
    """Called before the chapter's first cell."""
    import matplotlib

    from gbdlib.present import reuse

    reuse.store = handover.received().drawings
    scratch = Path(os.environ[handover.VARIABLE]).parent
    own = [scratch, handover.received().cache.folder, matplotlib.get_cachedir()]
    _watches.append(Watch(map(str, own)))
    _watches[0].note_names(sources, handover.received().parameter_file)
    _watches[0].start()


@dataclass
class Sent:
    """A value as JSON. To parse its repr is not safe in the command's threads, on Python 3.11."""

    value: Any

    def _repr_json_(self) -> dict[str, Any]:
        return {"value": self.value}


def used() -> dict[str, Any]:
    given = handover.received()
    if given.drawings:
        given.drawings.forget_unused()
    return _watches[0].report() | {"parts": sorted(given.used), "others": given.others}


def inline(value: Any) -> dict[str, str]:
    from gbdlib.present import displays

    return displays.inline(value)


def start() -> None:
    """Makes each value that a cell shows reach the report whole, and as no repr."""
    preload()
    from IPython.core.getipython import get_ipython
    from IPython.display import display
    from plotnine import ggplot

    from gbdlib.present import displays

    shell: Any = get_ipython()
    usual = shell.display_formatter.format

    def for_the_report(shown: Any, *arguments: Any, **options: Any) -> tuple[Any, Any]:
        if (data := displays.rich(shown)) is not None:
            return data, {}
        data, metadata = usual(shown, *arguments, **options)
        return (displays.plain(shown), {}) if set(data) == {"text/plain"} else (data, metadata)

    def brief(message: Any, category: type[Warning], *_: Any, **__: Any) -> str:
        """The executed notebooks are shared, so a warning names no path."""
        return f"{category.__name__}: {message}\n".removeprefix("InputWarning: ")

    shell.display_formatter.format, warnings.formatwarning = for_the_report, brief
    warnings.simplefilter("always", InputWarning)  # each cell is told its own
    ggplot.show = display  # type: ignore[method-assign]
