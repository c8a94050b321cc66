"""Small inputs with known answers, and ways to read a finished report."""

import os
import re
import shutil
import subprocess
import sys
import time
from html.parser import HTMLParser
from itertools import product
from pathlib import Path

import docx
import nbformat
import numpy as np
import pandas as pd
import pdfplumber
import psutil
import pypdfium2
import pytest
import yaml

from gbdlib.document.renderers import choose
from gbdlib.study.building import build_study
from gbdlib.study.parameter_file import read_parameters

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="../shared, with IHME's data, is absent"
)
AUTO = choose("auto", ["pdf"])
needs_quarto = pytest.mark.skipif(AUTO.name != "quarto", reason=AUTO.remark)
RENDERERS = ["builtin", pytest.param("quarto", marks=needs_quarto)]
# All three formats for one case; a PDF for those with the widest and the smallest numbers.
CASES = {
    "ihd": "html,pdf,docx",
    **dict.fromkeys(["breast", "pertussis", "leading-causes"], "html,pdf"),
    **dict.fromkeys(["tuberculosis", "stomach", "esophageal", "inactivity"], "html"),
}

HEADER = "measure,location,sex,age,cause,metric,year,val,upper,lower"
AGES = ["<5", *(f"{age}-{age + 4}" for age in range(5, 95, 5)), "95+"]


def unavailable(reason):
    """A user's machine may lack what a test needs. CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def people(location, sex, age):
    return 1000 * len(location) * (25 - AGES.index(age)) + 37 * (sex == "Female")


def rate(location, sex, age, year):
    """Falls by exactly 2% a year. The division keeps it from looking rounded."""
    return (len(location) + 3 * AGES.index(age) + 5 * (sex == "Male")) / 7 * 0.98 ** (year - 2000)


def download(
    locations=("Australia", "New Zealand"), ages=AGES, years=(2000, 2001, 2002), rate=rate
):
    """Numbers and rates by age for males and females, with their all-ages totals."""
    rows = []
    for location, sex, year in product(locations, ("Male", "Female"), years):
        sizes = {age: people(location, sex, age) for age in AGES}
        counts = {age: rate(location, sex, age, year) * sizes[age] / 1e5 for age in AGES}
        sizes["All ages"], counts["All ages"] = sum(sizes.values()), sum(counts.values())
        for age in [*ages, "All ages"]:
            for metric, val in (("Number", counts[age]), ("Rate", counts[age] / sizes[age] * 1e5)):
                rows.append(
                    ("Deaths", location, sex, age, "Gout", metric, year, val, val * 1.2, val * 0.9)
                )
    return pd.DataFrame(rows, columns=HEADER.split(","))


def drawn(labels, values):
    """A frame of draws, from its labels and a row of values for each."""
    values = pd.DataFrame(np.array(values, dtype=float)).add_prefix("draw_")
    labels = labels.reset_index(drop=True) if isinstance(labels, pd.DataFrame) else labels
    return pd.concat([pd.DataFrame(labels, values.index), values], axis=1)


def values_of(draws):
    return draws.filter(regex=r"^(draw_\d+|val)$").to_numpy()


def write_params(folder, frame=None, name="study", **params):
    if frame is not None:
        frame.to_csv(folder / "data.csv", index=False)
    path = folder / f"{name}.yml"
    path.write_text(yaml.safe_dump({"data": "data.csv"} | params), "utf-8")
    return path


def study_of(folder, frame=None, **params):
    return build_study(read_parameters(write_params(folder, frame, **params)))


def make_project(folder):
    shutil.copy(ROOT / "_quarto.yml", folder)
    ignore = shutil.ignore_patterns("*.ipynb")
    shutil.copytree(ROOT / "chapters", folder / "chapters", ignore=ignore)
    return folder


def write_chapter(path, *cells):
    """A cell that starts with "md:" is Markdown."""
    made = [
        nbformat.v4.new_markdown_cell(cell[3:])
        if cell.startswith("md:")
        else nbformat.v4.new_code_cell(cell)
        for cell in cells
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=made), path)


START = "import gbdlib as gbd\nfrom gbdlib.present import *\nstudy = gbd.load_study(params)"


def replace_unseen(path, old, new):
    """Edit a file, leaving its size and times as they were."""
    before, content = path.stat(), path.read_bytes()
    assert len(old) == len(new) and old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode()))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


# Windows's Ctrl-C sets a flag and wakes nothing. So does this, when a line is typed.
WINDOWS_CTRL_C = """
import _thread, os, threading
threading.Thread(target=lambda: os.read(0, 1) and _thread.interrupt_main(), daemon=True).start()
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def started(*arguments, cwd, first="", **options):
    """`first` is Python to run in the command's process before it."""
    code = f"{first}\nfrom gbdlib.__main__ import main; main()"
    command = [sys.executable, "-P", "-c", code, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, cwd=cwd, **{"encoding": "utf-8"} | pipes | options)


def gbdlib(*arguments, cwd, env=None):
    command = [sys.executable, "-m", "gbdlib", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8")


def render(cwd, *arguments, renderer="builtin", to="html,pdf,docx", env=None):
    done = gbdlib("render", *arguments, "--to", to, "--renderer", renderer, cwd=cwd, env=env)
    assert done.returncode == 0, done.stderr
    return done


class _Text(HTMLParser):
    def __init__(self):
        super().__init__()
        self.parts, self.hidden = [], 0

    def handle_starttag(self, tag, attrs):
        self.hidden += tag in ("script", "style", "annotation")
        self.parts.append(" " * (tag in ("td", "th", "p", "li")))

    def handle_endtag(self, tag):
        self.hidden -= tag in ("script", "style", "annotation")

    def handle_data(self, data):
        self.parts.append("" if self.hidden else data)


def text_of(report):
    """What a reader sees, with runs of white space as one space."""
    if report.suffix == ".html":
        parser = _Text()
        parser.feed(report.read_text("utf-8"))
        text = "".join(parser.parts)
    elif report.suffix == ".docx":
        document = docx.Document(report)
        paragraphs = [
            *document.element.body.xpath(".//w:p"),
            *document.sections[0].footer.paragraphs,
        ]
        text = " ".join(paragraph.text for paragraph in paragraphs)
    else:
        with pypdfium2.PdfDocument(report) as pdf:
            text = " ".join(page.get_textpage().get_text_bounded() for page in pdf)
    return " ".join(text.replace("\u2060", "").split())


def leftovers(text):
    """Signs of a missing value, a raw expression or an unresolved reference."""
    pattern = (
        r"(?i:\bnan\b|\binf\b)|\bNone\b|<NA>|np\.\w+\(|\{python\}|<!--|@\w|\?\?|\{#|\w\?[\];]|:::"
    )
    return re.findall(pattern, text)


def overprinted(page):
    """Pairs of words whose boxes overlap by more than a hair, and words off the page."""
    words = sorted(page.extract_words(use_text_flow=True), key=lambda word: word["top"])
    found = [
        (w["text"], "edge") for w in words if w["x1"] > page.width or w["bottom"] > page.height
    ]
    for index, one in enumerate(words):
        for other in words[index + 1 :]:
            if other["top"] > one["bottom"] - 0.4 * one["height"]:
                break
            if min(one["x1"], other["x1"]) - max(one["x0"], other["x0"]) > 1:
                found.append((one["text"], other["text"]))
    return found


def table_pages(report):
    """Each page cut down to its table text, which is set at 8 points."""
    with pdfplumber.open(report) as pdf:
        for page in pdf.pages:
            yield page.filter(
                lambda item: (
                    item["object_type"] == "char"
                    and round(item["size"], 1) == 8
                    and "Math" not in item["fontname"]
                )
            )
            page.close()
