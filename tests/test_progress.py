import io

import pytest

from survform import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "drawn"), [(Terminal, 0, True), (Terminal, 60, False), (io.StringIO, 0, False)]
)
def test_a_bar_shows_for_slow_work_in_a_terminal_alone(monkeypatch, stream, delay, drawn):
    output = stream()
    monkeypatch.setattr("sys.stderr", output)
    monkeypatch.setattr(progress, "DELAY", delay)
    assert list(progress.tracked("work", [1, 2])) == [1, 2]
    assert ("work [" in output.getvalue()) == drawn
