"""Builds the Cython extension. Everything else is declared in pyproject.toml."""

from Cython.Build import cythonize
from setuptools import Extension, setup

pardiso = Extension("stefanfast._kernels.pardiso", ["src/stefanfast/_kernels/pardiso.pyx"])

setup(ext_modules=cythonize([pardiso]))
