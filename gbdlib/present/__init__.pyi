from .figures import figure
from .labels import spread_labels
from .layout import Column
from .maps import world_map
from .numbers import estimate, number, ticks, whole_breaks
from .regions import in_regions
from .tables import export, table
from .theme import COLOURS, PALETTE, theme_report
from .wording import bullets, labelled, listed, outline, words

__all__ = [
    "COLOURS",
    "PALETTE",
    "Column",
    "bullets",
    "estimate",
    "export",
    "figure",
    "in_regions",
    "labelled",
    "listed",
    "number",
    "outline",
    "spread_labels",
    "table",
    "theme_report",
    "ticks",
    "whole_breaks",
    "words",
    "world_map",
]
