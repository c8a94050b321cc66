"""Whatever is ticked, `init`, `check` and `render` agree, and what is derived is true."""

import json
import os
import re

import pandas as pd
import pytest
from pytest import approx

from gbdlib.commands import report
from gbdlib.commands.check import check
from gbdlib.commands.init import init
from gbdlib.commands.job import Job
from gbdlib.document.renderers import choose
from gbdlib.files.already_read import AlreadyRead
from gbdlib.study.building import build_study
from gbdlib.study.needs import unmet
from gbdlib.study.parameter_file import read_parameters
from tests.commands.slices import CELL, downloads, shares, truth
from tests.support import leftovers, text_of

pytestmark = pytest.mark.slow
# GBDLIB_SEEDS=100:400 tries others.
ASKED = os.environ.get("GBDLIB_SEEDS")
SEEDS = range(*map(int, ASKED.split(":"))) if ASKED else range(20)


def initialised(folder, seed):
    frames, said = downloads(seed), []
    paths = [folder / f"IHME-GBD_2021_DATA-{n}.csv" for n in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        frame.to_csv(path, index=False)
    init(folder / "study", paths, said.append)
    files = sorted((folder / "study" / "params").glob("[!_]*.yml"))
    return pd.concat(frames), files, said


def promised(path):
    lines = list(check(read_parameters(path), AlreadyRead()))
    return next(x for x in lines if x.startswith("Can run: "))[9:].split(", ")


def totals(study):
    parts = {"count": study.counts, "crude": study.crude_rates}
    parts["standardised"] = study.standardised_rates
    return pd.concat(rows(sex="all").assign(quantity=name) for name, rows in parts.items())


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_vanishes_and_every_total_is_the_full_datas(tmp_path, seed):
    data, files, _ = initialised(tmp_path, seed)
    studies = [build_study(read_parameters(path)) for path in files]
    assert {study.cause for study in studies} == set(data["cause"])
    for path, study in zip(files, studies, strict=True):
        assert not unmet(study)["totals"], path
        own, notes = data[data["cause"] == study.cause], " ".join(study.provenance.notes)
        every = pd.concat(map(totals, [study, *study.further]))
        assert set(own["measure"]) == set(every["measure"]) or "give no total" in notes
        lost = set(own["location_name"]) - set(every["location"])
        listed = re.search(r"Places in the data with no total.*?(?: and (\d+) more)?\.( |$)", notes)
        unnamed = [name for name in lost if not listed or name not in listed[0]]
        assert len(unnamed) <= int(listed[1] or 0 if listed else 0)
        assert study.provenance.rows["rows"].sum() == len(data)
        for part in (study, *study.further):
            label = part.ages.removeprefix("ages ").replace("–", "-")
            true = truth(label) if part.scale.adds_up else 100 * shares(truth(label))
            rows = totals(part).assign(cause=study.cause)
            known = rows.join(true.stack().rename("true"), on=[*CELL, "quantity"])
            # Super-regions are sums of regions that the true table does not have.
            known = known[known["location_type"] != "super-region"]
            if "wider than five years" in notes:  # as the note says, these then differ
                known = known[~(known["derived"] & (known["quantity"] == "standardised"))]
            assert known["val"].to_numpy() == approx(known["true"].to_numpy(), rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS if ASKED else SEEDS[:6])
def test_what_init_writes_renders_with_the_chapters_that_check_promises(tmp_path, shop, seed):
    _, files, _ = initialised(tmp_path, seed)
    path, said = files[seed % len(files)], []
    job = Job.of(path, ["html"], choose("builtin", ["html"]), tmp_path / "out", (), False)
    result = report.render(job, shop, said.append)
    assert result.status == 0, result.problem
    assert [line for line in said if line.startswith("warning")] == []
    manifest = json.loads((job.target / "manifest.json").read_text("utf-8"))
    assert manifest["parameters"]["chapters"] == promised(path)
    assert leftovers(text_of(job.target / "report.html")) == []
