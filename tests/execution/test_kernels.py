"""Kernels as Windows has them: started cold, over TCP, under a legacy code page."""

import os
import socket
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from gbdlib.execution.kernels import manager
from tests.support import (
    START,
    WINDOWS_CTRL_C,
    download,
    has_ended,
    leftovers,
    started,
    text_of,
    unavailable,
    wait_until,
    write_chapter,
    write_params,
)

NO_FORK = """
from gbdlib.execution.kernels import launch
launch.FORKS = launch.SOCKET_FILES = False
"""
# In no Western code page, and in no Chinese one.
CAUSE = "Kyasanur ρ ≥ Ő Ѣ"
SEEN = """import locale, os, sys
from ipykernel.connect import get_connection_info
print("Printed é")
os.system("echo Echoed")
how = get_connection_info(unpack=True)["transport"], "ipykernel_launcher" in sys.orig_argv
how = f"{how[0]} {how[1]} {locale.getencoding().lower()}"
"""


@pytest.fixture(params=[("en_US", "cp1252"), ("zh_CN", "gbk")], ids=lambda pair: pair[1])
def legacy(request, tmp_path_factory):
    """An environment whose files, pipes and names default to a code page; and that page."""
    (language, page), folder = request.param, tmp_path_factory.mktemp("locale")
    command = ["localedef", "-c", "-i", language, "-f", page.upper(), folder / "legacy"]
    if sys.platform != "linux" or subprocess.run(command, capture_output=True).returncode > 1:
        unavailable("localedef cannot make the locale")
    own = {"LOCPATH": str(folder), "LC_ALL": "legacy", "PYTHONUTF8": "0", "PYTHONIOENCODING": ""}
    return os.environ | own, page


@pytest.mark.slow
def test_a_study_without_fork_over_tcp_in_a_legacy_code_page(tmp_path, legacy):
    env, page = legacy

    def run(*arguments):
        process = started(*arguments, cwd=tmp_path, first=NO_FORK, env=env, encoding=page)
        said = process.communicate(timeout=400)[0]
        assert process.returncode == 0, said
        return said

    places = ("Côte d'Ivoire", "Türkiye")
    download(places).assign(cause=CAUSE).to_csv(tmp_path / "data.csv", index=False)
    assert "--scheduler" in run("render", "--help")
    run("init", ".")
    write_chapter(tmp_path / "chapters" / "90-mine.ipynb", SEEN, "md:# Ѣ\n\nBy `{python} how`.")
    chapters = ["overview", "burden", "trends", "mine"]
    write_params(tmp_path, authors=["Łukasz Ő"], chapters=chapters, focus="Türkiye")
    assert "Kyasanur" in run("check", "study.yml")
    command = ["render", "study.yml", "--to", "html,pdf,docx", "--renderer", "builtin"]
    said = run(*command)
    assert [x for x in said.splitlines()[2:] if not x.startswith("  ") or "warning" in x] == []
    for to in ("html", "pdf", "docx"):
        text = text_of(tmp_path / "outputs" / "study" / f"report.{to}")
        assert leftovers(text) == []
        for expected in (f"By tcp True {page}.", CAUSE, "Łukasz Ő", "Türkiye", "Printed é"):
            assert expected in text, to
    trends = pd.read_csv(tmp_path / "outputs" / "study" / "tables" / "eapc.csv")
    assert set(trends["location"]) == set(places)
    assert trends["val"].tolist() == pytest.approx([-2] * len(trends))
    assert "unchanged: overview, burden, trends\n" in run(*command)  # the last runs a program


def test_windowss_ctrl_c_ends_the_command_and_a_busy_cold_kernel(project):
    # Compiled code keeps the kernel from noticing by itself that the command has gone.
    busy = "import os, pathlib\npathlib.Path('../kernel').write_text(str(os.getpid()))\n9**9**10"
    write_chapter(project / "chapters" / "mine.ipynb", busy)
    options = {"first": NO_FORK + WINDOWS_CTRL_C, "stdin": subprocess.PIPE, "cwd": project}
    run = started("render", write_params(project, download()), "--to", "html", **options)
    mark = project / "kernel"
    kernel = psutil.Process(int(wait_until(lambda: mark.exists() and mark.read_text())))
    try:
        said = run.communicate("\n", timeout=30)[0]
        assert run.returncode == 130 and "Stopped" in said and "Traceback" not in said, said
        wait_until(lambda: has_ended(kernel), 10)
    finally:
        run.kill()
        if not has_ended(kernel):
            kernel.kill()


def test_a_kernel_whose_port_was_taken_is_started_again(project, again, shop, monkeypatch):
    launch, starts = manager._Provisioner.launch_kernel, []

    async def with_the_first_port_taken(self, *arguments, **options):
        if not starts:
            thief.bind(("127.0.0.1", self.connection_info["shell_port"]))
            thief.listen()
        starts.append(1)
        return await launch(self, *arguments, **options)

    monkeypatch.setattr(shop.kernels, "socket_files", False)
    monkeypatch.setattr(manager._Provisioner, "launch_kernel", with_the_first_port_taken)
    write_chapter(project / "chapters" / "mine.ipynb", START, "md:On `{python} study.cause`.")
    write_params(project, download())
    with socket.socket() as thief:
        assert "On Gout." in again()[1]
    assert len(starts) == 2


def test_chapters_that_start_together_find_every_trait_looked_up():
    """traitlets looks up a class that is given by name on first use, and without a lock."""
    script = """
from jupyter_client.session import Session
from gbdlib.execution import engine
from gbdlib.execution.kernels import manager as m
for kind in m._OwnKernel, m._Provisioner, m.AsyncKernelClient, Session, engine._Client:
    print(*(x for x, t in kind.class_traits().items() if isinstance(getattr(t, "klass", 0), str)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("\n" * 5, "")
