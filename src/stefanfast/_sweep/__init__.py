"""Many runs of one case: every variant against every draw, on local workers or a cluster."""

from stefanfast._sweep.api import sweep

__all__ = ["sweep"]
