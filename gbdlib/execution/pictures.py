"""The report's copy of each picture has 256 colours, which keeps it small enough for e-mail."""

import base64
import io

from gbdlib.execution.chapters import Notebook
from gbdlib.files import fingerprints


def name_of(picture: str) -> str:
    return fingerprints.of_bytes(picture.encode())


def small_copies(notebook: Notebook) -> dict[str, str]:
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    found = filter(None, (output.get("data", {}).get("image/png") for output in outputs))
    return {name_of(picture): small_copy(picture) for picture in found}


def small_copy(picture: str) -> str:
    """Base64 in, and a base64 PNG out."""
    import numpy as np
    from PIL import Image

    full = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGBA")
    if full.getchannel("A").getextrema() != (255, 255):
        full = Image.alpha_composite(Image.new("RGBA", full.size, "white"), full)
    small = full.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # Quantising averages the background with its neighbours, which leaves it off-white.
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 250] = 255
    small.putpalette(palette.ravel().tolist())
    content = io.BytesIO()
    small.save(content, "png")
    return base64.b64encode(content.getvalue()).decode()
