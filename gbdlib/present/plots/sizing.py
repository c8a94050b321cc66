"""The size of a plot on the page."""

from plotnine import ggplot


def sized(plot: ggplot, width: float) -> tuple[ggplot, float | None]:
    """The plot arranged for this many centimetres, and the height that it asks for, if any."""
    arrange = getattr(plot, "arrange", None)
    return arrange(plot, width) if arrange else (plot, None)


def is_empty(plot: ggplot) -> bool:
    """What a builder makes of a frame with no rows."""
    return hasattr(plot, "arrange") and getattr(plot.data, "empty", False)
