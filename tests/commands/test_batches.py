"""Many reports in one command, on this machine and on a cluster."""

import os
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

from gbdlib.commands import batch
from gbdlib.commands.job import Job
from gbdlib.document.renderers import choose
from gbdlib.study import inputs
from tests.support import (
    START,
    WINDOWS_CTRL_C,
    download,
    gbdlib,
    started,
    text_of,
    wait_until,
    write_chapter,
    write_params,
)

CAUSES = {"gout": "Gout", "acne": "Acne <b>", "mumps": "Mumps"}
HTML = ["--to", "html", "--renderer", "builtin"]


@pytest.fixture
def many(project):
    (project / "params").mkdir()
    rows = download(ages=[]).query("metric == 'Number'")
    frame = pd.concat(
        rows.assign(cause=c, val=n, lower=0, upper=9) for n, c in enumerate(CAUSES.values(), 1)
    )
    for name, cause in CAUSES.items():
        write_params(project / "params", frame, name=name, cause=cause, focus="Australasia")
    return project


@pytest.mark.slow
def test_one_failure_stops_no_other_and_the_next_run_does_what_is_left(many):
    code = "import os\nassert study.cause != 'Mumps' or os.path.exists('../mended')"
    write_chapter(many / "chapters" / "a.ipynb", START, "md:# On `{python} study.cause`")
    write_chapter(
        many / "chapters" / "b.ipynb",
        START,
        "import os" + code[9:].replace("'../mended'", "'../men' + 'ded'"),
    )
    done = gbdlib("render", "params", *HTML, "--jobs", "1", cwd=many)
    assert done.returncode == 1 and "2 rendered, 0 up to date, 1 failed" in done.stdout
    assert f"Failed: params{os.sep}mumps.yml" in done.stderr and "AssertionError" in done.stderr
    index = many / "outputs" / "index.html"
    assert "mumps This report failed" in text_of(index).replace("mumpsThis", "mumps This")
    assert gbdlib("render", "params/gout.yml", *HTML, cwd=many).returncode == 0
    assert "This report failed" in text_of(index)
    (many / "mended").touch()
    done = gbdlib("render", "params", *HTML, cwd=many)
    assert done.returncode == 0 and "1 rendered, 2 up to date, 0 failed" in done.stdout
    assert [line.split()[::3] for line in done.stdout.splitlines() if " chapter " in line] == [
        ["mumps:", "b"]
    ]
    text = text_of(index)
    assert "failed" not in text and "Acne <b>, 2000–2002" in text and "Deaths 8.00†" in text
    assert all(f'href="{name}/report.html"' in index.read_text("utf-8") for name in CAUSES)
    index.write_text("my own page")
    assert gbdlib("render", "params", *HTML, cwd=many).returncode == 0
    assert index.read_text() == "my own page"


def test_a_download_is_read_once_for_all_its_causes(many, shop, monkeypatch):
    write_chapter(
        many / "chapters" / "a.ipynb", START, "md:On `{python} study.counts()['val'].max()`."
    )
    reads, read = [], inputs._READERS["data"]
    monkeypatch.setitem(inputs._READERS, "data", lambda paths: reads.append(1) or read(paths))
    jobs = [
        Job.of(many / "params" / f"{name}.yml", ["html"], choose("builtin", ["html"]))
        for name in CAUSES
    ]
    results = list(batch.render_all(jobs, shop, lambda *_: None))
    assert [result.problem for result in results] == [""] * 3 and len(reads) == 1
    for name, total in zip(CAUSES, ("4", "8", "12"), strict=True):
        assert f"On {total}." in text_of(many / "outputs" / name / "report.html")


@pytest.mark.slow
def test_a_cluster_finishes_the_batch_after_a_worker_is_killed(many):
    from distributed import Client

    # The first kernel to get here names its worker, and waits for it to be killed.
    wait = (
        "import os, time\n"
        "try:\n    open('../victim', 'x').write(os.environ['WORKER'])\n    time.sleep(100)\n"
        "except FileExistsError:\n    pass"
    )
    write_chapter(many / "chapters" / "a.ipynb", START, wait, "md:# On `{python} study.cause`")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": many.parent}
    dask, loopback = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    loopback += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", many / "scheduler.json"]
    processes = {
        "scheduler": subprocess.Popen([*dask, "scheduler", "--port", "0", *loopback], **quiet)
    }
    try:
        for name in ("one", "two"):
            command = [*dask, "worker", "--nthreads", "1", "--no-nanny", *loopback]
            processes[name] = subprocess.Popen(command, env=os.environ | {"WORKER": name}, **quiet)
        with Client(scheduler_file=str(many / "scheduler.json"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        run = processes["render"] = started(
            "render", "params", *HTML, "--scheduler", address, cwd=many
        )
        victim = wait_until(lambda: (many / "victim").exists() and (many / "victim").read_text())
        time.sleep(0.2)
        processes[victim].kill()
        said = run.communicate(timeout=90)[0]
    finally:
        for process in processes.values():
            process.kill()
            process.wait()
    assert run.returncode == 0 and "3 rendered" in said, said
    assert said.count("reading the data") == 3  # each on this machine, and none again on a worker
    for name, cause in CAUSES.items():
        assert f"On {cause}" in text_of(many / "outputs" / name / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize("then", ["worker", "Ctrl-C", "scheduler stops"])
def test_a_cluster_with_no_workers_says_so_and_waits(many, then):
    from distributed import LocalCluster

    write_chapter(many / "chapters" / "a.ipynb", "md:# Mine")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=0, scheduler_port=0, **local) as cluster:
        command = ["render", "params/gout.yml", *HTML, "--scheduler", cluster.scheduler_address]
        run = started(*command, cwd=many, first=WINDOWS_CTRL_C, stdin=subprocess.PIPE)
        watchdog = threading.Timer(120, run.kill)
        watchdog.start()
        try:
            assert any("The cluster has no workers" in line for line in run.stdout)
            if then == "worker":
                cluster.scale(1)
            elif then == "Ctrl-C":
                print(file=run.stdin, flush=True)
            else:
                cluster.close()
            said = run.stdout.read()
        finally:
            watchdog.cancel()
            status = run.wait(30)
    expected, message = {
        "worker": (0, "wrote"),
        "Ctrl-C": (130, "Stopped"),
        "scheduler stops": (1, "cluster"),
    }[then]
    assert status == expected and message in said and "Traceback" not in said, said
