"""Riccati feedback control of two-phase Stefan problems."""
