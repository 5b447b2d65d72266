"""Terminals that cannot show every character."""

import io
import sys

import pandas as pd
import pytest

from bayesvol._cli.result import Result, Section
from bayesvol._cli.terminal import working
from bayesvol._cli.text import print_result
from bayesvol._progress import progress_bar


class Terminal(io.TextIOWrapper):
    def __init__(self, encoding):
        super().__init__(io.BytesIO(), encoding, "backslashreplace", write_through=True)

    def isatty(self):
        return True

    def shown(self):
        return self.buffer.getvalue().decode(self.encoding)


@pytest.mark.parametrize(("encoding", "columns"), [("cp1252", 80), ("cp437", 20)])
def test_the_spinner_and_the_bar_are_plain(encoding, columns, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr(sys, "stderr", screen := Terminal(encoding))
    with working("Comparing"):
        pass
    with progress_bar(1000, "Backtesting", None) as advance:
        advance(500)
    assert "Comparing" in screen.shown()
    assert "50" in screen.shown()
    assert "\\u" not in screen.shown()


def test_a_name_that_is_spelt_out_keeps_its_table_aligned(monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := Terminal("cp1252"))
    table = pd.DataFrame({"mean": [1.5, 2.5]}, pd.Index(["日経", "Zürich"], name="asset"))
    print_result(Result({"assets": Section(table, "Assets")}, {}, {}, []))
    first, second = screen.shown().splitlines()[-2:]
    assert second.startswith("Zürich")
    assert first.index("1.5") == second.index("2.5")
