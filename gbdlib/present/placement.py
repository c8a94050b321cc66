"""Where labels go: the geometry behind `spread_labels`."""

import numpy as np

# Lengths are in points, and a cost is the extra length of line that is worth avoiding it.
_STEP, _CLEARANCE = 3.0, 2.5
_PADDING, _DOT = np.array([1.6, 0.8]), np.array([1.5, 1.5])
_COVERED_POINT, _CROSSED_LINE, _CROSSED_LABEL = 5, 30, 100
_SHORTLIST, _PASSES = 400, 3


def place(
    anchors: np.ndarray, sizes: np.ndarray, panel: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """The centre of each label, or NaN if it has no room, in a panel whose corner is at (0, 0).

    Each label in turn takes the cheapest free place. Later passes let it move again, now that it
    knows where the rest are.
    """
    half = sizes / 2 + _PADDING
    centres = np.full(anchors.shape, np.nan)
    options = [_options(anchor, h, panel, anchors) for anchor, h in zip(anchors, half, strict=True)]
    for _ in range(_PASSES):
        before = centres.copy()
        for i in np.argsort(-anchors[:, 1], kind="stable"):
            centres[i] = np.nan
            placed = ~np.isnan(centres[:, 0])
            boxes, halves, starts = centres[placed], half[placed], anchors[placed]
            free = options[i][~_within(options[i], boxes, halves + half[i]).any(axis=1)]
            free = free[:_SHORTLIST]
            if not len(free):
                continue
            reach = np.abs(free - anchors[i]).max(axis=0) + half[i] + 1
            near = others[(np.abs(others - anchors[i]) <= reach).all(axis=1)]
            ends, tips = _nearest(anchors[i], free, half[i]), _nearest(starts, boxes, halves)
            cost = np.hypot(*(ends - anchors[i]).T)
            cost += _COVERED_POINT * _within(free, near, half[i] + 1).sum(axis=1)
            # Crossings are slow to count, and the cheapest place so far seldom has any.
            for tried in (cost.argmin(keepdims=True), np.arange(len(free))):
                line = anchors[i], ends[tried, None]
                through = _through(*line, boxes, halves).sum(axis=1)
                through += _through(starts, tips, free[tried, None], half[i]).sum(axis=1)
                through += _through(*line, starts, _DOT).sum(axis=1)
                crossed = _cross(*line, starts, tips).sum(axis=1)
                extra = _CROSSED_LINE * crossed + _CROSSED_LABEL * through
                if not extra.any():
                    break
            centres[i] = free[tried[(cost[tried] + extra).argmin()]]
        if np.array_equal(centres, before, equal_nan=True):
            break
    return centres


def _options(
    anchor: np.ndarray, half: np.ndarray, panel: np.ndarray, anchors: np.ndarray
) -> np.ndarray:
    """Centres on a grid that keep the label in the panel and off the anchors, nearest first."""
    x, y = np.meshgrid(
        *(np.arange(h, side - h, _STEP) for h, side in zip(half, panel, strict=True))
    )
    grid = np.column_stack([x.ravel(), y.ravel()])
    grid = grid[~_within(grid, anchors, half + _CLEARANCE).any(axis=1)]
    distance = np.hypot(*(_nearest(anchor, grid, half) - anchor).T)
    return grid[np.argsort(distance, kind="stable")]


def _within(these: np.ndarray, those: np.ndarray, reach: np.ndarray) -> np.ndarray:
    across, up = (np.abs(these[:, None, k] - those[:, k]) < reach[..., k] for k in (0, 1))
    return across & up


def _nearest(point: np.ndarray, centre: np.ndarray, half: np.ndarray) -> np.ndarray:
    return np.clip(point, centre - half, centre + half)


def _turn(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    u, v = b - a, c - a
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _cross(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    return (_turn(a, b, c) * _turn(a, b, d) < 0) & (_turn(c, d, a) * _turn(c, d, b) < 0)


def _through(a: np.ndarray, b: np.ndarray, centre: np.ndarray, half: np.ndarray) -> np.ndarray:
    """A line that passes through a box crosses one of its diagonals."""
    rising, falling = half, half * [1, -1]
    return _cross(a, b, centre - rising, centre + rising) | _cross(
        a, b, centre - falling, centre + falling
    )


def leader(anchor: np.ndarray, centre: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The two ends of the line from a point to its label."""
    return np.array([anchor, _nearest(anchor, centre, size / 2 + _PADDING / 2)])


def dotted(line: np.ndarray) -> np.ndarray:
    """Points at even steps along a line."""
    line = line[np.isfinite(line).all(axis=1)]
    if len(line) < 2:
        return line
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    steps = np.linspace(0, along[-1], min(int(along[-1] / _STEP) + 2, 1000))
    return np.column_stack([np.interp(steps, along, side) for side in line.T])
