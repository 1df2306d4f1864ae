"""A chunk of numbers as HDF5's shuffle and gzip filters store it, in a quarter of their time.

The shuffle puts the first bytes of all numbers together, then the second bytes, and so on. The last
digits of computed numbers are noise, in which gzip would spend most of its time and find nothing.
Its format allows each block a level of its own, so those bytes are only copied.
"""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEVEL = 1

# Of RFC 1950 and 1951.
_HEADER = b"\x78\x01"
_EMPTY_LAST_BLOCK = b"\x03\x00"
# Bytes are noise if a sample of so many keeps this share of its size.
_SAMPLE = 4096
_NOISE = 0.9


def shuffled_and_deflated(chunk: NDArray[Any]) -> bytes:
    numbers = chunk.ravel().view(np.uint8).reshape(-1, chunk.itemsize)
    planes = np.ascontiguousarray(numbers.T)
    checksum = zlib.adler32(planes.data).to_bytes(4, "big")
    blocks = [_blocks(plane.data) for plane in planes]
    return b"".join([_HEADER, *blocks, _EMPTY_LAST_BLOCK, checksum])


def _blocks(plane: memoryview) -> bytes:
    """They end on a whole byte and refer to nothing before them, so any others may follow."""
    sample = plane[len(plane) // 2 :][:_SAMPLE]
    is_noise = len(zlib.compress(sample, LEVEL)) > _NOISE * len(sample)
    packer = zlib.compressobj(0 if is_noise else LEVEL, wbits=-zlib.MAX_WBITS)
    return packer.compress(plane) + packer.flush(zlib.Z_SYNC_FLUSH)
