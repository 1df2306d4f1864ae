"""Our sparse product against the dense one."""

import numpy as np
import pytest
from scipy import sparse

from stefanfast._linalg.products import times


@pytest.mark.parametrize("shape", [(), *zip([0, 1, 3, 4, 7, 8, 15, 16, 17, 48, 70])])
@pytest.mark.parametrize("density", [0, 0.05, 1])
def test_products_of_any_width_and_layout_match_the_dense_ones(shape, density):
    random = np.random.default_rng(0)
    dense = random.standard_normal((30, 41)) * (random.random((30, 41)) < density)
    V = random.standard_normal((41, *shape))
    for own in (V, np.asfortranarray(V), V[::-1], 1j * V):
        np.testing.assert_allclose(times(sparse.csr_array(dense), own), dense @ own, atol=1e-13)
