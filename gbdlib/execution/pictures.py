"""The report's copy of each picture has 256 colours, which keeps it small enough for e-mail."""

import base64
import codecs
import io
from collections.abc import Mapping
from typing import Any

from gbdlib.execution.notebooks import Notebook
from gbdlib.files import fingerprints

_KINDS = ("image/png", "image/svg+xml", "image/jpeg", "image/gif", "image/webp")


def name_of(picture: str) -> str:
    return fingerprints.of_bytes(picture.encode())


def picture_in(data: Mapping[str, Any]) -> str:
    """An output's or attachment's picture in base64, or ""."""
    found = next((data[kind] for kind in _KINDS if kind in data), "")
    return base64.b64encode(found.encode()).decode() if "<" in found[:1000] else found


def small_copies(notebook: Notebook, earlier: Mapping[str, str]) -> dict[str, str]:
    """By the name of each picture. One that is among the `earlier` copies is not made again."""
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    found = filter(None, (picture_in(output.get("data", {})) for output in outputs))
    named = {name_of(picture): picture for picture in found}
    return {name: earlier.get(name) or small_copy(picture) for name, picture in named.items()}


def as_png(content: bytes) -> bytes:
    """Of any picture. An SVG is drawn at 300 dpi, as Word needs a bitmap."""
    if content.startswith(b"\x89PNG"):
        return content
    from PIL import Image, ImageOps

    is_svg = content.lstrip().startswith((b"<", codecs.BOM_UTF8))
    picture, png = Image.open(io.BytesIO(_drawn(content) if is_svg else content)), io.BytesIO()
    dpi = (300, 300) if is_svg else picture.info.get("dpi", (96, 96))
    ImageOps.exif_transpose(picture).convert("RGBA").save(png, "png", dpi=dpi)
    return png.getvalue()


def _drawn(svg: bytes) -> Any:
    import typst

    page = b"#set page(width: auto, height: auto, margin: 0pt)\n"
    page += b'#image(bytes(sys.inputs.svg), format: "svg")'
    try:
        return typst.compile(
            page, format="png", ppi=300, sys_inputs={"svg": svg.decode("utf-8-sig")}
        )
    except (typst.TypstError, UnicodeError) as error:
        raise OSError(f"an SVG picture cannot be drawn: {error}") from None


def size_of(png: bytes) -> tuple[float, float]:
    """Width and height in centimetres, from its header."""
    at = png.find(b"pHYs", 0, 1000)
    per_metre = int.from_bytes(png[at + 4 : at + 8]) if at > 0 and png[at + 12] == 1 else 0
    scale = 100 / (per_metre or 96 / 0.0254)
    return int.from_bytes(png[16:20]) * scale, int.from_bytes(png[20:24]) * scale


def small_copy(picture: str) -> str:
    """Base64 in, and a base64 PNG out."""
    import numpy as np
    from PIL import Image

    full: Image.Image = Image.open(io.BytesIO(as_png(base64.b64decode(picture))))
    dpi = full.info.get("dpi", (96, 96))
    if full.mode != "RGB" or "transparency" in full.info:
        white = Image.new("RGBA", full.size, "white")
        full = Image.alpha_composite(white, full.convert("RGBA")).convert("RGB")
    small = full.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # Quantising averages the background with its neighbours, which leaves it off-white.
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 250] = 255
    small.putpalette(palette.ravel().tolist())
    content = io.BytesIO()
    small.save(content, "png", dpi=dpi)
    return base64.b64encode(content.getvalue()).decode()
