"""From a data logger's or a spreadsheet's file to `Samples`. What is ambiguous is refused."""

from stefanfast._logs.reader import Log, read_log

__all__ = ["Log", "read_log"]
