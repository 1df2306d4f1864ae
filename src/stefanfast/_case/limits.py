"""Limits far above real use. They turn a slip of the finger into a message, not a full memory."""

CASE_BYTES = 1_000_000
CASE_NESTING = 12
MESH_BYTES = 500_000_000
VERTICES = 1_000_000
ASPECT_RATIO = 100_000
STEPS = 1_000_000
# A controller that reads sensors holds a few small matrices for each sample.
SAMPLES = 100_000
# How much shorter than the case's step `time.min_step` may be.
STEP_RATIO = 1e9
# The reference and the gains hold numbers for every vertex at every step: 32 GB of them.
STORED_NUMBERS = 4_000_000_000
FORMULA_LENGTH = 5_000
FORMULA_NESTING = 50
# The steps that one formula may ask for, beyond the case's own.
FORMULA_STEPS = 20_000
# Of a table or a recipe.
ROWS = 100_000
NAME_LENGTH = 60
# Of the outlines of bodies that radiate. Those of a cavity are all coupled to each other.
FACETS = 4_000


def too_many_facets(count: float) -> str:
    """Return the cause for a message."""
    return (
        f"gives about {count:,.0f} facets on the outlines, and with radiation between surfaces "
        f"the limit is {FACETS:,}: take a coarser mesh, or outlines with fewer points"
    )
