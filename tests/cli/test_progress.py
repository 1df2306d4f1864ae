import io
import queue
import sys

import numpy as np

import stefanfast as sf
from stefanfast._cli.progress import show_if_long, show_progress, show_stage
from stefanfast._progress import open_ended, tick
from stefanfast._setup import first_mesh


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_a_few_plain_lines_for_each_stage(capsys):
    with show_progress() as progress:
        for fraction in np.linspace(0, 1, 1001):
            progress("long", fraction)
        progress("long", 1.0)
    lines = "".join(f"long: {share}%\n" for share in (0, 25, 50, 75, 100))
    assert capsys.readouterr() == ("", lines)


def test_work_of_unknown_length_ends_only_when_it_is_done(capsys):
    with show_stage("search", typical=3):
        for _ in range(1000):
            tick()
        assert capsys.readouterr().err == "search: 0%\nsearch: 25%\nsearch: 50%\nsearch: 75%\n"
    tick()
    assert capsys.readouterr().err == "search: 100%\n"


def test_work_that_is_usually_quick_is_shown_only_if_it_lasts(capsys, monkeypatch):
    with show_if_long("quick", typical=1):
        tick()
    assert capsys.readouterr().err == ""
    shown = queue.SimpleQueue()
    monkeypatch.setattr("stefanfast._cli.progress._SHORT", 0.0)
    monkeypatch.setattr("stefanfast._cli.progress.say", shown.put)
    with show_if_long("slow", typical=1):
        assert shown.get(timeout=60) == "slow: 0%"
    assert shown.get_nowait() == "slow: 100%"


def test_a_steady_start_reports_each_iteration():
    fractions = []
    with open_ended(fractions.append, 10):
        first_mesh(sf.load_case("vgf", {"mesh.size": 0.02, "mesh.interface_size": 0.005}))
    assert len(fractions) > 5 and (np.diff(fractions) > 0).all()


def test_a_terminal_gets_bars_and_no_markup_is_read(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with show_progress() as progress:
        progress("[/red] :smile:", 0.5)
    assert all(part in terminal.getvalue() for part in ("[/red] :smile:", "50%", "\x1b["))
