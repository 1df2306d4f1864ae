"""The `stefanfast` command. Its modules import the numerics late, to keep `--help` quick."""

from stefanfast._cli.app import main

__all__ = ["main"]
