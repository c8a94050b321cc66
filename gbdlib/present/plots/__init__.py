"""Plots that the chapters share. Each takes a tidy frame, and gives an ordinary plotnine plot.

Arguments name the frame's columns. There is a panel for each value of `panel`, which may be a list
of columns or None. Intervals come from a value's own bounds, as in a table. Add `labs` for the
axes' titles; a scale that you add takes the place of the plot's own. A frame with no rows gives a
plot that `figure` passes over.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
