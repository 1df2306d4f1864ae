"""The two linear models about a reference, and their outputs."""
