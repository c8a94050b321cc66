"""The assembled document as a finished HTML, PDF or Word file."""

import shutil

from gbdlib.document.assembly import Assembly
from gbdlib.document.renderers import Renderer, format_options
from gbdlib.document.theme import Config
from gbdlib.present.fonts import fonts_for


def finished(assembly: Assembly, to: str, renderer: Renderer, config: Config) -> bytes:
    # Quarto's renders share intermediate files, so each format has a folder of its own.
    folder = shutil.copytree(assembly.folder, assembly.folder.with_name(to))
    document = assembly.write(folder, to)
    if to == "pdf":  # a browser or Word finds a font on the reader's machine
        fonts_for(document, "The PDF")
    report = renderer.render(folder, to, config)
    if to == "html":
        return assembly.with_tables(report.read_text("utf-8")).encode()
    if to == "docx":
        from gbdlib.document.word import finish

        finish(report, assembly.front, format_options(config, to))
    return report.read_bytes()
