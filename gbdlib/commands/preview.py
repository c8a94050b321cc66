"""Serve a report's HTML on loopback, and render it again whenever one of its sources is saved."""

import contextlib
import json
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from gbdlib.commands import report
from gbdlib.commands.job import Job
from gbdlib.commands.workshop import Workshop
from gbdlib.errors import InputError
from gbdlib.execution import runs
from gbdlib.execution.added_prose import AddedProse

_PAUSE = 0.1
_BLANK = '<!DOCTYPE html><title>Preview</title><link rel="icon" href="data:,"><body></body>'
_BANNER = """
<pre id="preview" role="status" style="position:fixed; inset:0 0 auto; z-index:9; margin:0;
  padding:.7rem 1rem; max-height:60vh; overflow:auto; white-space:pre-wrap; color:#fff;
  background:{colour}" {hidden}>{text}</pre>
<script>
setInterval(async () => {{
  const banner = document.getElementById("preview");
  const state = await fetch("/state").then((reply) => reply.json(), () => null);
  if (state && state.version !== {version}) return location.reload();
  if (state && !state.busy) return;
  banner.textContent = state ? state.busy : "The preview has stopped.";
  Object.assign(banner, {{ hidden: false }}).style.background = "#555";
}}, 400);
</script>
"""


@dataclass(frozen=True)
class _Page:
    """`html` is the last good report, which stays under a failure."""

    html: str = _BLANK
    problem: str = ""
    version: int = 0
    busy: str = "Rendering…"

    def shown(self) -> str:
        text = self.problem or self.busy
        if self.problem and self.html != _BLANK:
            text += "\n\nBelow is the last version that rendered."
        colour, hidden = "#a33333" if self.problem else "#555", "" if text else "hidden"
        banner = _BANNER.format(
            colour=colour, hidden=hidden, text=escape(text), version=self.version
        )
        before, end, after = self.html.rpartition("</body>")
        return before + banner + end + after


class _Server(ThreadingHTTPServer):
    page = _Page()


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        page = self.server.page
        # Another site's page can reach loopback only under that site's own host name.
        if self.headers.get("Host", "").rpartition(":")[0] not in ("127.0.0.1", "localhost"):
            self.send_error(403)
        elif self.path == "/state":
            self._send("application/json", json.dumps({"version": page.version, "busy": page.busy}))
        elif self.path.partition("?")[0] in ("/", "/report.html"):
            self._send("text/html; charset=utf-8", page.shown())
        else:
            self.send_error(404)

    def _send(self, kind: str, text: str) -> None:
        content = text.encode()
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        with contextlib.suppress(ConnectionError):  # the page was reloaded meanwhile
            self.wfile.write(content)

    def log_message(self, *_: Any) -> None:
        pass


def preview(
    job: Job,
    shop: Workshop,
    port: int,
    ready: Callable[[str], None],
    say: Callable[[str], None],
) -> NoReturn:
    """The report goes to a temporary folder, so that the one in `outputs` stays whole."""
    try:
        server = _Server(("127.0.0.1", port), _Handler)
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}.") from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    ready(f"http://127.0.0.1:{server.server_port}/")
    job = replace(job, target=shop.scratch / "preview" / job.target.name)

    def progress(line: str) -> None:
        server.page = replace(server.page, busy=f"Rendering… {line[:100]}")
        say(line)

    def follow() -> None:
        # So that the first edit of a cell does not wait for the imports.
        shop.kernels.warm()
        import_module("gbdlib.execution.engine").warm()
        while True:
            seen = _stamps(job)
            server.page = replace(server.page, busy="Rendering…")
            result = report.render(job, shop, progress, alone=True)
            html = server.page.html
            if not result.status:
                html = (job.target / "report.html").read_text("utf-8")
            say(result.problem or "the page is up to date")
            server.page = _Page(html, result.problem, time.time_ns() // 10**6, "")
            # Files first used in this render are watched from now; the others, from its start.
            seen = _stamps(job) | seen
            while all(_stamp(each) == was for each, was in seen.items()):
                time.sleep(_PAUSE)
            time.sleep(_PAUSE)  # an editor may save in several steps

    threading.Thread(target=follow, daemon=True).start()
    while True:
        time.sleep(1)


def _stamps(job: Job) -> dict[Path, object]:
    path, root = job.path, job.project.root
    found = [path, path.with_name("_defaults.yml"), *root.glob("*.*"), root / "chapters"]
    found += [each for each in (root / "chapters").rglob("*") if "__pycache__" not in each.parts]
    found = [
        each for each in found if not each.name.startswith(".") and "checkpoint" not in each.name
    ]
    with contextlib.suppress(InputError):
        file = job.parameters()
        found += [*AddedProse(file.values.prose, path.parent).files(), *runs.files_used(job.cache)]
        found += [each for key in ("bibliography", "csl") for each in file.places(key)]
        for key in file.input_keys():
            found += [each for place in file.places(key) for each in (place, place.parent)]
            found += file.files(key)
    return {each: _stamp(each) for each in found}


def _stamp(path: Path) -> object:
    """Only a prompt to look: the cache decides by content what has changed."""
    try:
        if path.is_dir():
            return sorted(each.name for each in path.iterdir() if not each.name.startswith("."))
        status = path.stat()
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size
    except (OSError, ValueError):
        return None
