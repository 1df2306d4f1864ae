"""Builds the Cython extension. Everything else is declared in pyproject.toml."""

from setuptools import setup

setup()
