"""One task graph for a run and a sweep, the executors that work it off, and the public functions.

Import from the modules themselves, so that an error in a case does not wait for the numerics.
"""
