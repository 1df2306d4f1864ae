"""Pixels as a PNG file.

Pillow tries five predictors on each row, which takes most of its time. A chart has few colours in
long runs, and compresses as well with none.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS = 8
_RED_GREEN_BLUE = 2
_PER_METRE = 1
_INCH = 0.0254
# The highest at which zlib takes the first match that it finds. The next takes twice as long.
_LEVEL = 3


def png_of(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """An opaque picture, from rows of red, green, blue and opacity."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # Each begins with its predictor.
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[:, :, colour]
    density = round(dpi / _INCH)
    return b"".join(
        [
            _SIGNATURE,
            _chunk(b"IHDR", struct.pack(">IIBB3x", width, height, _BITS, _RED_GREEN_BLUE)),
            _chunk(b"pHYs", struct.pack(">IIB", density, density, _PER_METRE)),
            _chunk(b"IDAT", zlib.compress(rows.data, _LEVEL)),
            _chunk(b"IEND", b""),
        ]
    )


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(kind + content)
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)
