"""Save a figure as a PNG. Pillow takes 25 times as long to compress one, to a larger file."""

import io
import struct
from typing import Any

import numpy as np
from isal import isal_zlib
from matplotlib.figure import Figure
from PIL import Image


class _Pixels(io.BytesIO):
    """A file that keeps the shape of what is written to it."""

    picture: Image.Image

    def write(self, rgba: Any) -> int:
        self.picture = Image.fromarray(np.asarray(rgba)).convert("RGB")
        return memoryview(rgba).nbytes


def png_of(drawn: Figure, dpi: int, **options: Any) -> bytes:
    """The `options` are those of `savefig`, and must give an opaque background."""
    pixels = _Pixels()
    drawn.savefig(pixels, format="rgba", dpi=dpi, **options)
    width, height = pixels.picture.size
    # Each row starts with its filter. Flat colours compress best with none, which is 0.
    rows = np.pad(np.asarray(pixels.picture).reshape(height, -1), ((0, 0), (1, 0)))
    per_metre = round(dpi / 0.0254)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT": isal_zlib.compress(rows.tobytes(), 2),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + kind + data + isal_zlib.crc32(kind + data).to_bytes(4)
        for kind, data in chunks.items()
    )
