"""Both renderers, on the real chapters. Those that need Quarto run wherever it is installed."""

import json
import re
import zipfile

import docx
import pytest

from gbdlib.document.renderers import too_old
from tests.support import (
    AUTO,
    RENDERERS,
    START,
    download,
    gbdlib,
    needs_quarto,
    render,
    text_of,
    write_chapter,
    write_params,
)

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


@pytest.mark.skipif("not installed" not in AUTO.remark, reason="Quarto is installed")
def test_without_quarto_auto_says_so_and_asking_for_it_is_an_error(project):
    write_chapter(project / "chapters" / "mine.ipynb", "md:# Mine")
    params = write_params(project, download())
    assert "Quarto is not installed" in render(project, params, renderer="auto", to="html").stdout
    done = gbdlib("render", params, "--renderer", "quarto", cwd=project)
    assert done.returncode == 2 and "gbdlib[quarto]" in done.stderr


@pytest.mark.parametrize("renderer", RENDERERS)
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


@pytest.mark.parametrize(
    ("version", "old"),
    [("1.3.450", True), ("1.8.27", True), ("1.9.38", False), ("1.10.18", False), ("2.0.1", False)],
)
def test_quartos_versions_are_compared_as_numbers(version, old):
    assert ("needs 1.9 or later" in too_old(f"Quarto {version}")) == old


@pytest.mark.skipif("too old" not in AUTO.remark, reason="no Quarto before 1.9 is installed")
def test_an_old_quarto_is_passed_over_or_refused_but_still_makes_html(project):
    write_chapter(project / "chapters" / "mine.ipynb", "md:# Mine")
    params, out = write_params(project, download()), project / "outputs" / "study"
    said = render(project, params, renderer="auto").stdout
    assert "needs 1.9 or later. Rendering with Pandoc" in said
    assert "Mine" in text_of(out / "report.pdf")
    done = gbdlib("render", params, "--renderer", "quarto", cwd=project)
    assert done.returncode == 2 and "needs 1.9 or later" in done.stderr
    said = render(project, params, renderer="quarto", to="html,docx").stdout
    assert "needs 1.9 or later. Rendering with Quarto" in said
    assert "Mine" in text_of(out / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize("renderer", RENDERERS)
@pytest.mark.parametrize("own_footer", ["", "Our institute"])
def test_word_defines_every_style_that_it_names(project, renderer, own_footer):
    chapter = ["md:# Mine\n\n| a |\n|---|\n| 1 |", START, "table(study.rates(), 'a', caption='A')"]
    write_chapter(project / "chapters" / "mine.ipynb", *chapter)
    params, report = write_params(project, download()), project / "outputs/study/report.docx"
    render(project, params, renderer=renderer, to="docx")
    if own_footer:
        reference, config = docx.Document(report), project / "_quarto.yml"
        reference.sections[0].footer.paragraphs[0].text = own_footer
        reference.save(project / "ours.docx")
        config.write_bytes(config.read_bytes() + b"    reference-doc: ours.docx\n")
        render(project, params, renderer=renderer, to="docx")
    with zipfile.ZipFile(report) as archive:
        xml = "".join(archive.read(x).decode() for x in archive.namelist() if x.endswith(".xml"))
    named = set(re.findall(r'<w:(?:p|r|tbl)Style w:val="([^"]+)"', xml))
    assert len(named) > 5 and named <= set(re.findall(r'w:styleId="([^"]+)"', xml))
    *others, ours = docx.Document(report).sections[0].footer.paragraphs
    assert [each.text for each in others] == [own_footer] * bool(own_footer)
    assert "Used with permission" in ours.text and ours.style.font.size.pt == 7.5
