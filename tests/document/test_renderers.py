"""Both renderers, on the real chapters. Those that need Quarto run wherever it is installed."""

import json
import re

import pytest

from gbdlib.document.renderers import choose
from tests.support import download, gbdlib, render, text_of, write_chapter, write_params

HAS_QUARTO = choose("auto", ["html"]).name == "quarto"
needs_quarto = pytest.mark.skipif(not HAS_QUARTO, reason="Quarto is not installed")
AWKWARD = "A <b>$x$</b> #set @fig-x {{< env HOME >}} `{python} 1` *s* // [c]"


@needs_quarto
def test_quarto_and_the_builtin_renderer_give_the_same_report(example, tmp_path):
    render(tmp_path, renderer="auto")
    quarto = tmp_path / "outputs" / "example"
    assert json.loads((quarto / "manifest.json").read_text("utf-8"))["renderer"] == "quarto"
    for name in ("report.html", "report.pdf"):
        assert text_of(quarto / name).split() == text_of(example / name).split()
    # In Word, Quarto puts a full stop after a chapter's number.
    texts = [
        re.sub(r" (\d+)\. ", r" \1 ", text_of(folder / "report.docx"))
        for folder in (quarto, example)
    ]
    assert texts[0].split() == texts[1].split()
    for table in (example / "tables").iterdir():
        assert (quarto / "tables" / table.name).read_bytes() == table.read_bytes()


@pytest.mark.skipif(HAS_QUARTO, reason="Quarto is installed")
def test_without_quarto_auto_says_so_and_asking_for_it_is_an_error(project):
    write_chapter(project / "chapters" / "mine.ipynb", "md:# Mine")
    params = write_params(project, download())
    assert "Quarto is not installed" in render(project, params, renderer="auto", to="html").stdout
    done = gbdlib("render", params, "--renderer", "quarto", cwd=project)
    assert done.returncode == 2 and "gbdlib[quarto]" in done.stderr


@pytest.mark.parametrize("renderer", ["builtin", pytest.param("quarto", marks=needs_quarto)])
def test_text_stays_text_and_quarto_yml_sets_the_numbering(project, renderer):
    config = project / "_quarto.yml"
    config.write_text(config.read_text("utf-8").replace("prefix: S", "prefix: A"), "utf-8")
    write_chapter(
        project / "chapters" / "mine.ipynb",
        "import gbdlib, pandas\nfrom gbdlib.present import table\n"
        "name = gbdlib.load_study(params).cause",
        "md:# Mine\n\nOn `{python} name`.",
        "table(pandas.DataFrame({'name': [name]}), 'mine', caption=name)",
        "md:See @tbl-typed.\n\n| left | right |\n|---|---|\n| 1 | 2 |\n\n: Typed {#tbl-typed}",
    )
    authors = [{"name": "=A_b <i>", "affiliations": ["U & @x"]}]
    render(
        project,
        write_params(project, download().assign(cause=AWKWARD), authors=authors),
        renderer=renderer,
    )
    for to in ("html", "pdf", "docx"):
        text = text_of(project / "outputs" / "study" / f"report.{to}")
        assert "Table A2. Typed" in text, to
        for expected in (
            f"{AWKWARD}, 2000–2002",
            f"On {AWKWARD}.",
            f"Table A1. {AWKWARD}",
            f"Name {AWKWARD}",
            "=A_b <i>",
            "U & @x",
        ):
            assert expected.replace(" ", "") in text.replace(" ", ""), to
