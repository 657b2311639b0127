"""The tutorial's commands print what the tutorial shows."""

import re
import sys
from pathlib import Path

from support.process import BINARY, ENVIRONMENT, REPOSITORY, Server, execute

END_OF_STEP = "-- end of step --\n"


def blocks(page: str) -> list[tuple[str, str]]:
    """Each code block's language and content."""
    text = (REPOSITORY / "docs/guide" / page).read_text(encoding="utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def pattern(shown: str) -> str:
    """`…` is any text within a line. Alone on its line, it is any number of lines."""
    lines = shown.splitlines()
    return "".join(r"(?:.*\n)*" if line == "…" else re.escape(line).replace("…", ".*") + "\n" for line in lines)


def test_each_step_prints_what_the_page_shows(server: Server, tmp_path: Path) -> None:
    first, *rest = blocks("tutorial.md")
    assert first == ("sh", "mock-ti serve\n"), "the fixture runs this command, on a free port"
    script = "exec 2>&1\n"
    shown: list[str] = []
    for language, content in rest:
        if language == "sh":
            script += f"{content}printf %s '{END_OF_STEP}'\n"
            shown.append("")
        else:
            shown[-1] = content
    (tmp_path / "recipes").symlink_to(REPOSITORY / "recipes")
    (tmp_path / "mock-ti").symlink_to(BINARY)
    path = f"{tmp_path}:{Path(sys.executable).parent}:{ENVIRONMENT['PATH']}"

    result = execute("bash", "-c", script.replace("http://127.0.0.1:7080", server.url), cwd=tmp_path, PATH=path)

    for expected, printed in zip(shown, result.stdout.split(END_OF_STEP)[:-1], strict=True):
        assert re.fullmatch(pattern(expected), printed), f"the page shows:\n{expected}\nbut the output is:\n{printed}"
    assert "<testsuite" in (tmp_path / "my-client/report.xml").read_text()


def test_the_german_page_has_the_same_commands_and_outputs() -> None:
    assert blocks("tutorial.de.md") == blocks("tutorial.md")
