"""Real processes, stopped in the worst ways."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import (
    contents,
    download,
    gbdlib,
    has_ended,
    started,
    text_of,
    wait_until,
    write_chapter,
    write_params,
)

if sys.platform != "linux":
    pytest.skip("these use Linux's signals, limits and forked kernels", allow_module_level=True)

pytestmark = pytest.mark.slow
RENDER = ["render", "study.yml", "--to", "html", "--renderer", "builtin"]
WAIT = (
    "import os, time, pathlib\n"
    "pathlib.Path('../kernel').write_text(f'{os.getpid()} {os.getppid()}')\n"
    "while not os.path.exists('../g' + 'o'): time.sleep(0.05)"
)


@pytest.fixture
def good(project, again):
    """A study with a good report, whose chapter has since been made to wait."""
    write_params(project, download())
    write_chapter(project / "chapters" / "mine.ipynb", "md:# First")
    again()
    write_chapter(project / "chapters" / "mine.ipynb", WAIT, "md:# Second")
    return project


def precious(project):
    kept = {path: path.read_bytes() for path in (project / "data.csv", project / "study.yml")}
    return kept | contents(project / "chapters") | contents(project / "outputs")


def waiting(project):
    path = project / "kernel"
    return [
        psutil.Process(int(pid))
        for pid in wait_until(lambda: path.exists() and path.read_text()).split()
    ]


def check_the_next_run(project, again):
    (project / "go").touch()
    assert "Second" in again()[1] and os.listdir(project / "outputs") == ["study"]


@pytest.mark.parametrize(
    ("whom", "how", "status", "message"),
    [
        ("kernel", signal.SIGKILL, 1, "cell 1: the kernel died"),
        ("nursery", signal.SIGKILL, 1, "cell 1: the kernel died"),
        ("command", signal.SIGINT, 130, "Stopped"),
        ("command", signal.SIGTERM, 130, "Stopped"),
        ("command", signal.SIGKILL, -9, ""),
    ],
)
def test_after_a_kill(good, again, whom, how, status, message):
    before = precious(good)
    run = started(
        *RENDER, cwd=good, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    kernel, nursery = waiting(good)
    {"kernel": kernel, "nursery": nursery, "command": run}[whom].send_signal(how)
    said = run.communicate(timeout=60)[0]
    assert run.returncode == status and message in said and "Traceback" not in said, said
    wait_until(lambda: has_ended(kernel) and has_ended(nursery), 20)
    assert precious(good) == before
    check_the_next_run(good, again)


def test_a_cell_that_takes_too_long_is_stopped(good):
    run = started(*RENDER, "--set", "timeout=2", cwd=good)
    kernel, _ = waiting(good)
    assert "cell 1: it ran for more than 2 s" in run.communicate(timeout=60)[0]
    assert run.returncode == 1 and has_ended(kernel)


def test_two_renders_of_one_report_take_turns(good):
    first = started(*RENDER, cwd=good)
    waiting(good)
    second = started(*RENDER, cwd=good)
    assert any("waiting for another render" in line for line in second.stdout)
    (good / "go").touch()
    assert "up to date" in second.communicate(timeout=60)[0]
    assert (first.wait(60), second.returncode) == (0, 0)
    assert "Second" in text_of(good / "outputs" / "study" / "report.html")


def test_a_kill_while_the_folders_swap_loses_nothing(good, again):
    """What the two renames of a system other than Linux can leave."""
    out = good / "outputs"
    (out / "study" / "notes.txt").write_text("mine")
    (out / "study").rename(out / ".study.gbdlib-old")
    (out / ".study.gbdlib-new").mkdir()
    check_the_next_run(good, again)
    assert (out / "study" / "notes.txt").read_text() == "mine"


def test_a_write_that_fails_midway(good, again):
    """No file may pass 40 kB, so writes fail as they do on a full disk."""
    import resource

    table = "import pandas\nfrom gbdlib.present import export\n"
    table += "export(pandas.DataFrame({'a': range(99999)}), 'big')"
    write_chapter(good / "chapters" / "mine.ipynb", table, "md:# Second")
    before = precious(good)
    run = started(
        *RENDER,
        cwd=good,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000,) * 2),
    )
    said = run.communicate(timeout=90)[0]
    assert run.returncode == 1 and "File too large" in said and "Traceback" not in said, said
    assert precious(good) == before
    check_the_next_run(good, again)


def test_a_full_disk(good, again, tmp_path_factory):
    disk = tmp_path_factory.mktemp("disk")
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("only root can mount a small disk")
    try:
        (good / "go").touch()
        assert gbdlib(*RENDER, "--output-dir", disk, cwd=good).returncode == 0
        before = contents(disk)
        with pytest.raises(OSError, match="No space"):
            Path(disk, "filler").write_bytes(bytes(2 << 20))
        done = gbdlib(*RENDER, "--output-dir", disk, "--set", "title=Third", cwd=good)
        assert (
            done.returncode == 1
            and "No space left" in done.stderr
            and "Traceback" not in done.stderr
        )
        (disk / "filler").unlink()
        assert contents(disk) == before
        assert (
            gbdlib(*RENDER, "--output-dir", disk, "--set", "title=Third", cwd=good).returncode == 0
        )
        assert "Third" in text_of(disk / "study" / "report.html")
    finally:
        subprocess.run(["umount", disk], check=True)
