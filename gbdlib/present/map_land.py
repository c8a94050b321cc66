"""plotnine's polygons cannot have holes, and a state may lie wholly inside another."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from plotnine import geom_polygon


class geom_land(geom_polygon):
    """Each group is one shape, of every `ring` in it. A ring that runs the other way is a hole."""

    REQUIRED_AES: ClassVar[set[str]] = {"x", "y", "ring"}  # type: ignore[misc]

    def draw_panel(self, data: pd.DataFrame, panel_params: Any, coord: Any, ax: Axes) -> None:
        groups = [x for _, x in coord.transform(data, panel_params).groupby("group", sort=False)]
        first = pd.concat([each[:1] for each in groups])
        shapes = PathCollection(
            [_shape(each) for each in groups],
            facecolors=first["fill"].tolist(),
            edgecolors=first["color"].tolist(),
            linewidths=first["size"].to_numpy() * np.sqrt(np.pi),  # as plotnine's lines
            joinstyle="round",
            zorder=self.params["zorder"],
        )
        ax.add_collection(shapes)


def _shape(points: pd.DataFrame) -> Path:
    rings = np.split(points[["x", "y"]].to_numpy(), np.flatnonzero(np.diff(points["ring"])) + 1)
    return Path.make_compound_path(*(Path(np.vstack([x, x[:1]]), closed=True) for x in rings))
