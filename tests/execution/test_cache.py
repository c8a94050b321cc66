"""A chapter runs again when anything that it depends on changes, and only then."""

import os
import py_compile
import shutil

import pandas as pd
import pytest

from tests.support import (
    ROOT,
    START,
    download,
    gbdlib,
    render,
    replace_unseen,
    text_of,
    write_chapter,
    write_params,
)

COUNT = "md:# Count\n\nIt is `{python} study.counts('region')['val'].iloc[0]`."


@pytest.fixture
def study(project):
    """Three chapters, which use the counts, a setting and the SDI."""
    chapters = project / "chapters"
    write_chapter(chapters / "1-count.ipynb", START, COUNT)
    write_chapter(
        chapters / "2-span.ipynb", START, "md:Span `{python} study.params.frontier.span`."
    )
    write_chapter(
        chapters / "3-sdi.ipynb", START, "md:SDI `{python} study.quintiles.listing['sdi'].max()`."
    )
    (project / "sdi.csv").write_text("location,year,sdi\nAustralia,2002,0.811\n")
    frame = download(ages=[]).assign(val=111.0, lower=1, upper=999).query("metric == 'Number'")
    write_params(project, frame, sdi="sdi.csv")
    return project


def test_prose_and_looks_execute_nothing(study, again):
    assert again()[0] == {"count", "span", "sdi"}
    report = study / "outputs" / "study" / "report.html"
    written = report.stat().st_mtime_ns
    assert again()[0] == set() and report.stat().st_mtime_ns == written
    write_chapter(
        study / "chapters" / "1-count.ipynb",
        "md:New cell.",
        START,
        COUNT.replace("It is", "We found"),
    )
    ran, text = again("title=Other", "show_code=true", "authors=[A]", "prose.count=Added.")
    assert (
        ran == set() and "New cell." in text and "We found 444. Added." in text and "Other" in text
    )
    replace_unseen(study / "_quarto.yml", "Supplementary", "Complementary")
    assert "Complementary" in again()[1]
    report.write_text("spoilt")
    ran, text = again()
    assert ran == set() and "We found" in text
    assert report.with_name("report.edited.html").read_text() == "spoilt"


def test_each_change_reruns_the_chapters_that_depend_on_it(study, again):
    again()
    replace_unseen(study / "data.csv", "111.0", "222.0")
    ran, text = again()
    assert ran == {"count"} and "It is 888." in text
    replace_unseen(study / "sdi.csv", "0.811", "0.922")
    ran, text = again()
    assert ran == {"sdi"} and "SDI 0.922" in text
    ran, text = again("frontier.span=0.5")
    assert ran == {"span"} and "Span 0.5." in text
    (study / "_defaults.yml").write_text("sex: male\nfrontier: {span: 0.5}")
    ran, text = again()
    assert ran == {"count"} and "It is 444." in text
    for cells, expected in [
        ((START, COUNT.replace("[0]", "[0] / 2")), "It is 222."),
        ((START, "x = 5", "md:x is `{python} x`."), "x is 5."),
        ((START, "x = 6", "md:x is `{python} x`."), "x is 6."),
        ((START, "x = 6", "md:<!-- if: x > 0 -->\nx is `{python} x`!"), "x is 6!"),
    ]:
        write_chapter(study / "chapters" / "1-count.ipynb", *cells)
        ran, text = again()
        assert ran == {"count"} and expected in text
    assert again(afresh=True)[0] == {"count", "span", "sdi"}


def test_a_file_added_to_a_download_and_a_new_citation_are_noticed(study, again):
    (study / "in").mkdir()
    frame = pd.read_csv(study / "data.csv")
    frame.query("year > 2000").to_csv(study / "in" / "a.csv", index=False)
    assert "2001–2002" in again("data=in")[1]
    frame.query("year == 2000").to_csv(study / "in" / "b.csv", index=False)
    assert "2000–2002" in again("data=in")[1]
    (study / "in" / "citation.txt").write_text("Cite me. Institute for Health Metrics, GBD 2019.")
    assert "Cite me." in again("data=in")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [
        "from helper import x",
        "from tools.deep import x",
        "x = open('../' + 'values' + '/a.txt').read()",
        "import pyarrow.csv\nx = pyarrow.csv.read_csv('../values/a.txt').column_names[0]",
        "import pyarrow.dataset as d\nx = d.dataset('../values', format='csv').schema.names[0]",
        "import subprocess\nx = subprocess.getoutput('cat ../val' + 'ues/a.txt')",
    ],
    ids=["helper", "helper's helper", "file", "compiled reader", "folder", "program"],
)
def test_what_a_chapter_reads_for_itself_is_noticed(project, again, cell):
    (project / "chapters" / "tools").mkdir()
    (project / "chapters" / "tools" / "deep.py").write_text("from helper import x")
    helper, value = project / "chapters" / "helper.py", project / "values" / "a.txt"
    helper.write_text("x = 'old'")
    value.parent.mkdir()
    value.write_text("old\n")
    py_compile.compile(helper)  # as JupyterLab leaves it
    write_chapter(project / "chapters" / "mine.ipynb", cell, "md:It is `{python} x`.")
    write_params(project, download())
    assert "It is old" in again()[1]
    assert again()[0] == ({"mine"} if "subprocess" in cell else set())
    replace_unseen(helper if "import x" in cell else value, "old", "new")
    assert "It is new" in again()[1]


def test_listings_and_variables_are_inputs_but_a_log_is_not(project, again, monkeypatch):
    (project / "notes").mkdir()
    code = "import os, glob\nopen('../log', 'a').write('ran')\nn = len(glob.glob('../notes/*'))"
    write_chapter(
        project / "chapters" / "mine.ipynb",
        code,
        "md:Has `{python} n` and `{python} os.getenv('MINE', 'unset')`.",
    )
    write_params(project, download())
    assert "Has 0 and unset" in again()[1]
    (project / "log").unlink()
    assert again()[0] == set()
    (project / "notes" / "a").touch()
    assert "Has 1 and unset" in again()[1]
    monkeypatch.setenv("MINE", "set")
    assert "Has 1 and set" in again()[1]


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["flip", "cut", "folder"])
def test_a_damaged_cache_is_rebuilt(study, again, damage):
    _, good = again()
    (entries,) = (path for path in (study / ".gbdlib-cache").iterdir() if path.is_dir())
    for pattern, rerun in (("study.*", 0), ("results.*", 3), ("*", 3)):
        for path in entries.glob(pattern):
            content = path.read_bytes()
            path.unlink()
            if damage == "folder":
                path.mkdir()
            else:
                flipped = content[:-2] + bytes([content[-2] ^ 1]) + content[-1:]
                path.write_bytes(flipped if damage == "flip" else content[: len(content) // 2])
        ran, text = again()
        assert (len(ran), text) == (rerun, good)


@pytest.mark.slow
def test_a_change_in_the_library_reruns_everything_and_another_process_nothing(
    study, tmp_path_factory
):
    site = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "gbdlib", site / "gbdlib", ignore=shutil.ignore_patterns("__pycache__"))

    def run():
        env = os.environ | {"PYTHONPATH": str(site)}
        done = gbdlib(
            "render", "study.yml", "--to", "html", "--renderer", "builtin", cwd=study, env=env
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.count("  chapter ")

    assert run() == 3
    (study / "citation.txt").write_text("Read again, to the same numbers.")
    assert run() == 0
    module = site / "gbdlib" / "present" / "displays.py"
    module.write_text(module.read_text("utf-8").replace(".{decimals}f", ".2f"), "utf-8")
    assert run() == 3 and "It is 444.00" in text_of(study / "outputs" / "study" / "report.html")
    (site / "newer-2.0.dist-info").mkdir()
    assert run() == 3


def test_kernels_are_warm_and_share_nothing(project):
    seen = (
        "import sys, os, builtins, numpy as np, pandas as pd\n"
        "seen = ['plotnine' in sys.modules, 'x' in globals(), hasattr(builtins, 'y'),"
        " 'LEAK' in os.environ, pd.options.display.max_rows == 3, np.random.rand()]\n"
        "x = builtins.y = 1\nos.environ['LEAK'] = '1'\npd.options.display.max_rows = 3"
    )
    for name in "ab":
        text = "md:Saw `{python} str(seen[:5])`, `{python} os.environ['OMP_NUM_THREADS']`"
        text += " thread. Drew `{python} str(seen[5])`"
        write_chapter(project / "chapters" / f"{name}.ipynb", seen, text)
    render(project, write_params(project, download()), "--jobs", "1", to="html")
    text = text_of(project / "outputs" / "study" / "report.html")
    assert text.count("Saw [True, False, False, False, False], 1 thread") == 2
    assert len({part.split()[0] for part in text.split("Drew ")[1:]}) == 2


def test_only_a_changed_figure_is_drawn_again_and_the_old_one_is_dropped(project, again):
    def drawings(second, **options):
        plot = "p9.ggplot() + p9.geom_point(p9.aes([1, 2], [1, {}]))"
        code = "import plotnine as p9\nfrom gbdlib.present import figure\n" + "\n".join(
            f"figure({plot.format(y)}, '{name}', caption='A', width=4, height=4)"
            for name, y in (("one", 2), ("two", second))
        )
        write_chapter(project / "chapters" / "1-plots.ipynb", START, "md:# Plots", code)
        again(**options)
        kept = {(x.name, x.stat().st_mtime_ns) for x in project.glob(".gbdlib-cache/*/figure.*")}
        return kept, [x.read_bytes() for x in sorted(project.glob("outputs/study/figures/*.png"))]

    write_params(project, download(ages=[]))
    (first, before), (second, after) = drawings(3), drawings(4)
    assert len(first) == len(second) == 2 and len(first & second) == 1
    assert before[0] == after[0] and before[1] != after[1]
    afresh, pictures = drawings(4, afresh=True)
    assert not afresh & second and pictures == after
