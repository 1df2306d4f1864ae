"""The quantities that a case can limit, their derivatives, and how a run keeps its limits."""
