import io
import subprocess
import sys

import numpy as np
import pdfplumber
import pytest
from PIL import Image

from gbdlib.document.small_pdf import packed, with_pdf_pictures

PAGE = """#set document(title: "Kept")
= A heading
#table(columns: 2, table.header[a][b], ..range(1200).map(str))
#image("gbdlib-picture-1.png", alt: "Noise")
"""


def compiled(folder, text):
    (folder / "page.typ").write_text(text)
    code = "import typst; typst.compile('page.typ', 'page.pdf')"
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
    return (folder / "page.pdf").read_bytes()


def seen(content):
    with pdfplumber.open(io.BytesIO(content)) as pdf:
        last = pdf.pages[-1]
        (image,) = last.images
        picture = last.to_image(resolution=72).original
        box = [round(image[side], 1) for side in ("x0", "x1", "top", "bottom")]
        return (
            pdf.metadata["Title"],
            last.extract_text(),
            box,
            picture,
            "Noise" in str(last.structure_tree),
        )


@pytest.mark.parametrize("colours", [4, 256])
def test_the_smaller_pdf_has_the_same_text_picture_and_tags(tmp_path, colours):
    noise = np.random.default_rng(1).integers(0, 256, (8, 6, 3), np.uint8)
    picture = Image.fromarray(noise).resize((240, 320), Image.Resampling.NEAREST).quantize(colours)
    picture.save(tmp_path / "gbdlib-picture-1.png", dpi=(300, 300))
    usual = compiled(tmp_path, PAGE)
    text = with_pdf_pictures(PAGE, tmp_path)
    small = packed(compiled(tmp_path, text))
    assert "gbdlib-picture-1.pdf" in text and len(small) < len(usual) / 3
    assert seen(small) == seen(usual) and seen(small)[-1]
    assert packed(small) == small


def test_a_picture_with_transparency_stays_a_png(tmp_path):
    Image.new("P", (4, 4)).save(tmp_path / "gbdlib-picture-1.png", dpi=(300, 300), transparency=0)
    assert with_pdf_pictures(PAGE, tmp_path) == PAGE


@pytest.mark.slow
def test_the_example_is_under_the_cap_that_journals_set(example):
    assert (example / "report.pdf").stat().st_size < 8_000_000
