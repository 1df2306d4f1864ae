"""Equations that are small enough for dense matrices."""
