"""The cache of compiled kernels saves time, and its failures cost nothing else."""

import errno
import runpy

import pytest
from numba.core.caching import IndexDataCacheFile


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Return a kernel as a new process would find it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "scaling.py"

    def compiled(factor=None):
        if factor:
            path.write_text(
                "from stefanfast._kernels.jit import kernel\n"
                f"@kernel\ndef scaled(x): return {factor}*x"
            )
        return runpy.run_path(str(path), run_name=__name__)["scaled"]

    return compiled


def test_a_kernel_is_compiled_once_and_again_if_its_cache_is_broken(compiled, tmp_path):
    assert compiled(2)(1.0) == 2
    again = compiled()
    assert (again(1.0), len(again.stats.cache_hits)) == (2, 1)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiled()(1.0) == 2


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_cache_over_quota_ends_nothing_and_brings_back_no_old_code(write, compiled, monkeypatch):
    def over_quota(*arguments):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    assert compiled(2)(1.0) == 2
    monkeypatch.setattr(IndexDataCacheFile, write, over_quota)
    assert compiled(30)(1.0) == 30
    assert compiled()(1.0) == 30
