"""The release's names, arguments, keys and flags are all still there."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from tests.support import ROOT, gbdlib

PROBE = Path(__file__).with_name("interface.py")


def interface(env=None):
    return json.loads(subprocess.check_output([sys.executable, "-P", PROBE], env=env))


def breaks(old, new):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        if was.get("default") != now.get("default"):
            yield f"{name} has another default"
        for value in set(was.get("accepts", [])) - set(now.get("accepts", [])):
            yield f"{name} has lost {value}"
        before, after = was.get("arguments", {}), now.get("arguments", {})
        for argument in before | after:
            one, other = before.get(argument), after.get(argument)
            if other is None:
                yield f"{name} has lost {argument}"
            elif one is None:
                yield from [f"{name} now needs {argument}"] * (other["default"] is None)
            elif any(one[part] not in (None, other[part]) for part in ("place", "default")):
                yield f"{name} has changed {argument}"


def test_the_release_is_what_runs_in_its_environment(release, then, tmp_path):
    command = [sys.executable, "-c", "import gbdlib; print(gbdlib.__file__)"]
    for env, expected in ((then, True), (None, False)):
        found = subprocess.check_output(command, cwd=tmp_path, env=env, text=True)
        assert Path(found.strip()).is_relative_to(release) == expected


def test_names_arguments_and_keys(then):
    old = interface(then)
    assert {
        "gbdlib.burden.yll",
        "gbdlib.joinpoint.segments",
        "gbdlib.load_study.by_age",
        "gbdlib.load_study.provenance.hashes",
        "gbdlib.load_study.params.accounting.infertility.among",
    } < set(old)
    # With no standard rates, the release's spread gave intervals that covered 82%.
    corrected = ["gbdlib.estimation.model_life_table has changed spread"]
    assert list(breaks(old, interface())) == corrected


def test_the_headings_and_labels_that_a_parameter_file_can_name(release):
    def names(path):
        cells = nbformat.read(path, 4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        return {*re.findall(r"(?m)^#+ (.*?)(?: \{.*\})?$", text), *re.findall(r"\{#[\w-]+", text)}

    chapters = list(release.glob("chapters/*.ipynb"))
    assert len(chapters) == 16
    for path in chapters:
        assert set() < names(path) <= names(ROOT / "chapters" / path.name), path.name


def taking(**arguments):
    return {"arguments": {x: {"place": p, "default": d} for x, (p, d) in arguments.items()}}


@pytest.mark.parametrize(
    ("was", "now", "broken"),
    [
        ({}, None, True),
        ({"default": "1"}, {"default": "2"}, True),
        ({"accepts": ["a", "b"]}, {"accepts": ["a", "c"]}, True),
        (taking(a=(0, None)), taking(b=(0, "1")), True),
        (taking(a=(0, None)), taking(a=(None, None)), True),
        (taking(a=(0, "1")), taking(a=(0, "2")), True),
        (taking(), taking(a=(0, None)), True),
        (taking(a=(None, None)), taking(a=(0, "1"), b=(1, "1")), False),
    ],
)
def test_the_search_for_breaks_finds_them(was, now, broken):
    assert bool(list(breaks({"f": was}, {"f": now}))) == broken


@pytest.mark.parametrize("command", ["init", "check", "render", "preview"])
def test_flags_with_their_choices_and_defaults(then, tmp_path, command):
    def flags(env):
        done = gbdlib(command, "--help", cwd=tmp_path, env=env | {"COLUMNS": "300", "TERM": "dumb"})
        assert done.returncode == 0, done.stderr
        return set(re.findall(r"--[a-z-]+|\[default: .*?\]|\w+(?=\|)|(?<=\|)\w+", done.stdout))

    old = flags(then)
    assert len(old) > 1 and old <= flags(os.environ)
