"""The files in recipes/ work as they stand."""

import json
import os
import tarfile
from pathlib import Path

import pytest
import yaml

from support.process import BINARY, REPOSITORY, Server, execute, free_port, mock_ti, output_of
from support.sandbox import Sandbox

RECIPES = REPOSITORY / "recipes"


def operations(journal: str) -> list[tuple[str, int, list[object]]]:
    return [(entry["operation"], entry["status"], entry["findings"]) for entry in json.loads(journal)["entries"]]


def test_java_takes_proxy_and_trust_store_as_properties(server: Server, tmp_path: Path) -> None:
    output_of(mock_ti("export", tmp_path / "ti"))
    recipe = RECIPES / "java/FixedHosts.java"
    documented = [word for word in recipe.read_text().split() if word.startswith("-D")]
    properties = [word.replace("=7080", f"={server.port}") for word in documented]
    # With an empty hosts file of its own, Java asks no name server.
    offline = f"-Djdk.net.hosts.file={os.devnull}"

    output_of(execute("java", offline, *properties, recipe, cwd=tmp_path))

    assert operations(Sandbox(server.url).request("GET", "journal").text) == [("discovery", 200, [])]


def test_curl(server: Server, tmp_path: Path) -> None:
    journal = output_of(execute(RECIPES / "curl/fixed-hosts.sh", cwd=tmp_path, MOCK_TI_URL=server.url))

    assert operations(journal) == [("discovery", 200, []), ("VAUCertificate", 200, [])]


@pytest.mark.parametrize(("path", "exit_code"), [("VAUCertificate", 0), ("token", 1)])
def test_the_gitlab_job_fails_on_a_mistake_that_the_tests_swallow(tmp_path: Path, path: str, exit_code: int) -> None:
    job = yaml.safe_load((RECIPES / "ci/gitlab-ci.yml").read_text())["test"]
    archive, tests = tmp_path / "release.tar.gz", tmp_path / "run-my-tests"
    with tarfile.open(archive, "w:gz", compresslevel=0) as release:
        release.add(BINARY, "release/mock-ti")
    tests.write_text(f'#!/bin/sh\ncurl -s -o /dev/null "$MOCK_TI_URL/{path}"\n')
    tests.chmod(0o755)
    port = str(free_port())
    variables = {name: value.replace("7080", port) for name, value in job["variables"].items()}
    variables |= {"MOCK_TI_ARCHIVE": archive.as_uri(), "MOCK_TI_PORT": port, "MOCK_TI_TLS_PORT": "0"}

    result = execute("sh", "-ec", "\n".join(job["script"]), cwd=tmp_path, **variables)

    assert result.returncode == exit_code, result.stdout + result.stderr
    assert "<testsuite" in (tmp_path / job["artifacts"]["reports"]["junit"]).read_text()
