"""The files of `stefanfast riccati`: linear systems in, gains out."""

from stefanfast._system_files.gains import check_gains_path, write_gains
from stefanfast._system_files.names import parse_names
from stefanfast._system_files.system import read_system

__all__ = ["check_gains_path", "parse_names", "read_system", "write_gains"]
