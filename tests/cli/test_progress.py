import io
import sys

import numpy as np

from stefanfast._cli.progress import show_progress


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


def test_a_terminal_gets_bars_and_no_markup_is_read(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with show_progress() as progress:
        progress("[/red] :smile:", 0.5)
    assert all(part in terminal.getvalue() for part in ("[/red] :smile:", "50%", "\x1b["))
