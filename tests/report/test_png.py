import io

import numpy as np
import pytest
from PIL import Image

from stefanfast._report.png import png_of


def test_pillow_reads_the_same_colours_and_density():
    pixels = np.random.default_rng(0).integers(256, size=(7, 13, 4), dtype=np.uint8)
    content = png_of(pixels, 140)
    Image.open(io.BytesIO(content)).verify()
    picture = Image.open(io.BytesIO(content))
    np.testing.assert_array_equal(picture, pixels[:, :, :3])
    assert picture.info["dpi"] == pytest.approx((140, 140), abs=0.02)
