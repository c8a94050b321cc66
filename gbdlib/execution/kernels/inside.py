"""What runs inside a chapter's kernel, under the name `_gbdlib`."""

import gc
import json
import os
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from gbdlib.execution import handover
from gbdlib.execution.kernels.watch import Watch

_watches: list[Watch] = []
_SLOW = (
    "ipykernel.kernelapp", "ipykernel.debugger", "pandas", "scipy.stats", "scipy.optimize",
    "plotnine", "matplotlib.pyplot", "matplotlib.backends.backend_agg",
    "gbdlib.commands.load_study", "gbdlib.present.tables",
)  # fmt: skip


def preload() -> None:
    """Before the watch starts, which would take what an import reads or runs for an input."""
    for name in _SLOW:
        import_module(name)
    gc.set_threshold(100_000, 20, 20)  # a figure makes millions of small objects


def watch(sources: list[str]) -> None:
    """Called before the chapter's first cell."""
    import matplotlib

    scratch = Path(os.environ[handover.VARIABLE]).parent
    own = [scratch, handover.received().cache.folder, matplotlib.get_cachedir()]
    _watches.append(Watch(map(str, own)))
    _watches[0].note_names(sources, handover.received().parameter_file)
    _watches[0].start()


def used() -> dict[str, Any]:
    return _watches[0].report() | {"parts": sorted(handover.received().used)}


class Sent:
    """A value whose repr is JSON. Python 3.11's own parser is not safe in the command's threads."""

    def __init__(self, value: Any) -> None:
        self._text = json.dumps(value)

    def __repr__(self) -> str:
        return self._text


def start() -> None:
    """Makes a bare DataFrame or Series reach the report whole."""
    from IPython.core.getipython import get_ipython

    def whole(frame: Any) -> dict[str, Any]:
        from gbdlib.present.printed import TABLE
        from gbdlib.present.tables import bare

        return {TABLE: bare(frame.to_frame() if frame.ndim == 1 else frame)}

    def brief(message: Any, category: type[Warning], *_: Any, **__: Any) -> str:
        """The executed notebooks are shared, so a warning names no path."""
        return f"{category.__name__}: {message}\n"

    preload()
    warnings.formatwarning = brief
    shell: Any = get_ipython()
    for name in ("DataFrame", "Series"):
        shell.display_formatter.mimebundle_formatter.for_type_by_name("pandas", name, whole)


def as_text(value: Any) -> dict[str, str]:
    """An inline expression's value as a reader should see it."""
    import numbers

    import pandas as pd

    from gbdlib.present.numbers import number

    if pd.api.types.is_list_like(value):
        raise TypeError(f"it gives a {type(value).__name__}, not one value. Try listed(...)")
    if pd.isna(value):
        raise ValueError(f"it gives {value}, which must not reach the report")
    if hasattr(value, "_repr_markdown_"):
        return {"markdown": value._repr_markdown_()}
    # Whole numbers are often years, which take no comma.
    fractional = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return {"text": number(value) if fractional else str(value)}
