"""The stages of a study that have finished so far."""

from dataclasses import dataclass, field

from stefanfast._records import Gains, Reference, Trajectory

Record = Reference | Gains | Trajectory
"""What a stage returns."""


@dataclass
class Stages:
    """The reference, whose history is also among the runs, and gains and runs by name."""

    reference: Reference | None = None
    gains: dict[str, Gains] = field(default_factory=dict)
    runs: dict[str, Trajectory] = field(default_factory=dict)

    def add(self, record: Record) -> None:
        if isinstance(record, Reference):
            self.reference = record
            record = record.trajectory
        if isinstance(record, Gains):
            self.gains[record.name] = record
        else:
            self.runs[record.name] = record
