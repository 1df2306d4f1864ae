"""Galerkin projection on a basis that is carried from step to step."""
