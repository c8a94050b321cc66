"""When one cell of a chapter is edited, draw only the figures that have changed."""

import contextlib
import io
import json
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import matplotlib as mpl
import numpy as np
import plotnine as p9
from matplotlib import font_manager

from gbdlib.present import settings, theme
from gbdlib.present.plot_digest import digest_of


class Store(Protocol):
    """It must forget everything when a library changes."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, content: bytes) -> None: ...


store: Store | None = None  # in a render's kernel


def drawn_once(plot: Any, draw: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """What `draw` gives for this plot, now or in an earlier run."""
    if store is None or type(plot) is not p9.ggplot or not (key := _key(plot)):
        return draw()
    if content := store.get(key):
        return json.loads(content)
    chance, said = pickle.dumps(np.random.get_state()), io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            drawn = draw()
    finally:
        sys.stderr.write(said.getvalue())
    # Drawing that warned, jittered or changed a variable must happen every time.
    if not said.tell() and chance == pickle.dumps(np.random.get_state()) and key == _key(plot):
        store.put(key, json.dumps(drawn).encode())
    return drawn


def _key(plot: p9.ggplot) -> str | None:
    setting = [
        [settings.current.simulated, settings.current.figure_formats(), theme.COLOURS],
        [x for x in dict.items(mpl.rcParams) if x[0] not in ("backend", "interactive")],
        [x for x in vars(p9.options).items() if isinstance(x[1], str | int | float | tuple)],
        [font.fname for font in font_manager.fontManager.ttflist],
        mpl.colors.get_named_colors_mapping(),
        warnings.filters,
    ]
    return digest_of(plot, repr(setting))
