"""The built-in suite passes every time, and wherever and whenever the machine believes it is."""

import os
import re
from pathlib import Path

import pytest

from support.process import BINARY, IS_SOAK, REPOSITORY, execute, mock_ti, output_of

ROUNDS = 50 if IS_SOAK else 2
# faketime needs a binary that loads the C library, which the static one does not.
DYNAMIC_BINARY = os.environ.get("MOCK_TI_DEBUG_BIN", REPOSITORY / "target/debug/mock-ti")


def assert_all_passed(output: str) -> None:
    assert re.search(r"\b[1-9]\d* passed", output.splitlines()[-1]), output
    assert "skipped" not in output.splitlines()[-1]


def test_in_a_row() -> None:
    for _ in range(ROUNDS):
        assert_all_passed(output_of(mock_ti("run")))


@pytest.mark.parametrize(("zone", "locale"), [("<+14>-14", "tr_TR.UTF-8"), ("<-11>11", "de_DE.ISO-8859-1")])
def test_in_another_time_zone_and_locale(zone: str, locale: str) -> None:
    assert_all_passed(output_of(execute(BINARY, "run", TZ=zone, LC_ALL=locale)))


def test_in_2031(tmp_path: Path) -> None:
    line = ["faketime", "-m", "--exclude-monotonic", "2031-06-30 23:59:58", DYNAMIC_BINARY]
    report = tmp_path / "report.html"

    assert_all_passed(output_of(execute(*line, "run", "--html", report)))
    assert "2031-07-01T" in report.read_text(), "the date was not faked"
