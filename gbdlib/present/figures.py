"""Show a plot as a numbered figure, and save it for the journal."""

import base64
import io
import warnings
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown, display
from matplotlib.figure import Figure
from matplotlib.text import Text
from plotnine import ggplot, labs, theme
from plotnine.composition import Compose

from gbdlib.errors import InputError
from gbdlib.present import map_areas, reuse, settings
from gbdlib.present.fonts import fonts_for
from gbdlib.present.markup.markdown import as_markdown
from gbdlib.present.plots.sizing import is_empty, sized
from gbdlib.present.png import png_of
from gbdlib.present.printed import FIGURE, PrintedFigure, checked_name
from gbdlib.present.shortcuts import with_shortcuts

_DPI = 300
# A "$" in a name is not mathematics; journals want TrueType in a PDF; and hinting, which is for
# screens, takes a sixth of the time.
_SETTINGS: Any = {"text.parse_math": False, "pdf.fonttype": 42, "text.hinting": "none"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
}
_INCH = 2.54
_STAMP = "Simulated data"


class _Usual(int):
    """A default that can be told from the same number given by the author."""


_HEIGHT = _Usual(10)


def figure(
    plot: Any,
    name: str,
    *,
    caption: str | Markdown,
    alt: str = "",
    width: float = 17,
    height: float = _HEIGHT,
) -> None:
    """Print a numbered figure, cited in prose as `@fig-<name>`, and save `figures/<name>.png`.

    It takes a plotnine plot, which is drawn `width` by `height` centimetres; or a matplotlib or
    seaborn figure or its axes, which keeps its own size. A caption in `Markdown(...)` may have
    italics and references. `alt` is for readers who cannot see it, and defaults to the caption.

    A plot from `plots` has a height to suit its width, and prints nothing if it has no rows.
    """
    printed = PrintedFigure(checked_name(name), as_markdown(caption), alt, width, {})
    if isinstance(plot, ggplot):
        if is_empty(plot):
            return
        plot, own = sized(plot, width)
        height = own if own and height is _HEIGHT else height
    size = theme(figure_size=(width / _INCH, height / _INCH))
    drawn: Any
    if isinstance(plot, ggplot | Compose):
        drawn = plot + size if isinstance(plot, ggplot) else plot & size
    else:
        drawn = _figure_of(plot)
        plt.close(drawn)  # or Jupyter would show it again at the end of the cell
    data = bundle(drawn, printed)
    data["text/plain"] = getattr(caption, "data", caption)
    display(data, metadata={"image/png": {"width": round(data[FIGURE]["width"] * 45)}}, raw=True)


def bare(shown: Any) -> dict[str, Any] | None:
    """A plot that a cell shows by itself. None if it is no plot."""
    if not isinstance(shown, ggplot | Compose | Figure):
        return None
    if isinstance(shown, Figure) and not (shown.axes or shown.artists or shown.texts):
        return {}
    data = bundle(shown, PrintedFigure("", "", "", 0, {}))
    if isinstance(shown, Figure):
        plt.close(shown)
    return data


def bundle(plot: Any, printed: PrintedFigure) -> dict[str, Any]:
    what = f'The figure "{printed.name}"' if printed.name else "A figure"
    if isinstance(plot, Figure):
        _find_fonts(plot, what)
        files = _saved(_stamped(plot), bbox_inches="tight")
        pixels = int.from_bytes(base64.b64decode(files["png"][:32])[16:20])
        made: dict[str, Any] = {"files": files, "width": round(pixels / _DPI * _INCH, 3)}
    else:
        made = reuse.drawn_once(plot, lambda: _from_plotnine(plot, what))
    png = made["files"].pop("png")
    return {FIGURE: vars(replace(printed, **made)), "image/png": png}


def _figure_of(plot: Any) -> Figure:
    """Seaborn and pandas return axes, or a grid or an array of them."""
    first = plot.flat[0] if isinstance(plot, np.ndarray) and plot.size else plot
    found = first if isinstance(first, Figure) else getattr(first, "figure", None)
    if not isinstance(found, Figure):
        raise InputError(
            f"a figure cannot be made of a {type(plot).__name__}. Use plotnine, matplotlib or "
            "seaborn."
        )
    return found


def _from_plotnine(plot: ggplot | Compose, what: str) -> dict[str, Any]:
    """The fields of a `PrintedFigure` that come of drawing it."""
    readings = map_areas.readings_of(plot)
    if isinstance(plot, ggplot):
        plot = with_shortcuts(plot + theme(dpi=_DPI))
        if settings.current.simulated:
            plot += labs(caption=" ".join(filter(None, [plot.labels.caption, _STAMP])))
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # mended just below
        drawn = plot.draw()
    _find_fonts(drawn, what)
    last = plot if isinstance(plot, ggplot) else plot.last_plot
    with mpl.rc_context(last.theme.rcParams | _SETTINGS):
        # Laid out once and then left, or each format would be drawn twice.
        drawn.get_layout_engine().execute(drawn)  # type: ignore[union-attr]
        drawn.set_layout_engine(None)
        files = _saved(drawn if last is plot else _stamped(drawn))
    made = {"files": files, "width": round(drawn.get_figwidth() * _INCH, 3)}
    return made | map_areas.areas(readings, drawn) if readings else made


def _stamped(drawn: Figure) -> Figure:
    if settings.current.simulated and _STAMP not in [text.get_text() for text in drawn.texts]:
        drawn.text(1, 0, _STAMP, ha="right", va="bottom", size=6, color="#a33333")
    return drawn


def _find_fonts(drawn: Figure, what: str) -> None:
    texts = drawn.findobj(Text)
    families = fonts_for("".join(text.get_text() for text in texts), what)
    for text in texts if families else []:
        text.set_fontfamily([*text.get_fontfamily(), *families])


def _saved(drawn: Figure, **options: Any) -> dict[str, str]:
    files = {"png": png_of(drawn, _DPI, facecolor="white", **options)}
    for kind in (each for each in settings.current.figure_formats() if each not in files):
        content, chosen = io.BytesIO(), _OPTIONS[kind] | options
        with mpl.rc_context({"pdf.fonttype": _SETTINGS["pdf.fonttype"]}):
            drawn.savefig(content, format=kind, dpi=_DPI, facecolor="white", **chosen)
        files[kind] = content.getvalue()
    return {kind: base64.b64encode(content).decode() for kind, content in files.items()}
