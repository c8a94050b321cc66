"""A figure is drawn again after any change that could show in it."""

import sys
import time
import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
import plotnine as p9
import pytest

from gbdlib.present import figure, figures, reuse, settings, spread_labels, ticks, world_map

START = """
rows = pd.DataFrame({"x": [1.0, 2], "y": [3.0, 4], "name": ["a", "b"]})
scale, unit, cut, unused = 2, "kg", 1, 0
def suffix(): return unit
def maker(digits): return lambda values, gap=" ": [f"{v:.{digits}f}{gap}{suffix()}" for v in values]
plot = (
    p9.ggplot(rows, p9.aes("x", "np.log(y) * scale"))
    + p9.geom_point(size=2)
    + spread_labels(p9.aes(label="name"), rows.head(1))
    + p9.scale_x_log10(labels=ticks)
    + p9.scale_y_continuous(labels=maker(1))
    + p9.facet_wrap("x > cut")
)
size = {"width": 8}
"""


class Store(dict):
    put = dict.__setitem__


@pytest.fixture
def draws(monkeypatch):
    """Runs a cell's code, and tells whether its plot had to be drawn."""
    calls = []

    def draw(plot, what):
        calls.append(plot)
        return {"files": {"png": ""}, "width": 1}

    def run(code):
        names = {"pd": pd, "np": np, "p9": p9, "mpl": mpl, "time": time, "settings": settings}
        names |= {"spread_labels": spread_labels, "ticks": ticks, "world_map": world_map}
        calls.clear()
        with mpl.rc_context():
            exec(code, names)
            figure(names["plot"], "a", caption="", **names["size"])
        return bool(calls)

    monkeypatch.setattr(reuse, "store", Store())
    monkeypatch.setattr(settings, "current", settings.Settings())
    monkeypatch.setattr(p9.geom_point, "DEFAULT_AES", dict(p9.geom_point.DEFAULT_AES))
    monkeypatch.setattr(p9.geom_point, "handle_na", p9.geom_point.handle_na)
    monkeypatch.setattr(figures, "display", lambda *_, **__: None)
    monkeypatch.setattr(figures, "_from_plotnine", draw)
    return run


def test_an_edit_that_the_plot_cannot_see_draws_nothing(draws):
    assert draws(START)
    assert not draws("\n\n" + START.replace("1, 0\n", "1, 5\n"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("3.0, 4", "3.0, 4.0000001"),
        ('"a", "b"', '"A", "b"'),
        ("head(1)", "tail(1)"),
        ("size=2", "size=3"),
        ("geom_point", "geom_line"),
        ("x_log10", "x_sqrt"),
        ("np.log", "np.exp"),
        ('= 2, "kg"', '= 3, "kg"'),
        ('"kg"', '"lb"'),
        ('"kg", 1', '"kg", 2'),
        ("return unit", "return unit.upper()"),
        ("maker(1)", "maker(2)"),
        ('gap=" "', 'gap=""'),
        ("}f}", "}e}"),
        ('"width": 8', '"width": 9'),
        ('"width": 8', '"width": 8, "height": 5'),
        *(
            ("size = ", f"{line}\nsize = ")
            for line in [
                "plot += p9.labs(x='Year')",
                "plot += p9.theme(text=p9.element_text(size=5))",
                "mpl.rcParams['text.hinting'] = 'none'",
                "p9.geom_point.DEFAULT_AES['color'] = 'red'",
                "settings.current.simulated = True",
                "settings.current.figure_formats = lambda: ['pdf']",
            ]
        ),
    ],
)
def test_each_kind_of_change_draws_again(draws, old, new):
    assert old in START and draws(START) and draws(START.replace(old, new))


def test_a_map_is_drawn_again_when_only_a_value_to_point_at_changes(draws):
    code = (
        "plot = world_map(pd.DataFrame({'location_id': [6], 'val': 1.5}), legend='', classes=[1])"
    )
    code += "\nsize = {}"
    assert [draws(code), draws(code), draws(code.replace("1.5", "1.6"))] == [True, False, True]


@pytest.mark.parametrize(
    "line",
    [
        "def suffix(): return open('unit.txt').read()",
        "def suffix(): return pd.read_csv('units.csv').columns[0]",
        "def suffix(): return time.ctime()",
        "def suffix(): return globals()['unit']",
        "def suffix():\n  import os\n  return os.getcwd()",
        "import pathlib; unit = pathlib.Path('unit.txt')",
        "plot += p9.aes(size='np.random.default_rng().random(2)')",
        "p9.geom_point.handle_na = lambda self, data: data",
        "plot += p9.watermark('logo.png')",
        "class own(p9.coord_cartesian): pass\nplot += own()",
    ],
)
def test_a_plot_in_doubt_is_always_drawn(draws, line):
    assert draws(START + line) and draws(START + line)


@pytest.mark.parametrize(
    ("effect", "said"),
    [
        (lambda _: warnings.warn("rows were removed", stacklevel=1), "rows were removed\n" * 2),
        (lambda _: np.random.random(), ""),
        (lambda counter: counter.append(1), ""),
    ],
)
@pytest.mark.filterwarnings("always")
def test_what_drawing_does_beside_the_picture_happens_each_time(monkeypatch, capsys, effect, said):
    monkeypatch.setattr(reuse, "store", Store())
    monkeypatch.setattr(warnings, "showwarning", lambda text, *_: print(text, file=sys.stderr))
    for _ in range(2):
        counter = []
        plot = p9.ggplot(mapping=p9.aes(x="len(counter)")) + p9.geom_blank()
        reuse.drawn_once(plot, lambda counter=counter: effect(counter) and {})
    assert reuse.store == {} and capsys.readouterr().err == said
    reuse.drawn_once(plot, dict)
    assert len(reuse.store) == 1
