from .clouds import by_region, scatter
from .curves import fan, lines
from .diagram import flow
from .intervals import forest
from .lengths import bars, by_age, stacked
from .ranking import moves, slopes

__all__ = [
    "bars",
    "by_age",
    "by_region",
    "fan",
    "flow",
    "forest",
    "lines",
    "moves",
    "scatter",
    "slopes",
    "stacked",
]
