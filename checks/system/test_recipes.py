"""The files in recipes/ work as they stand."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
import yaml

from support.process import BINARY, REPOSITORY, Server, execute, free_port, mock_ti, output_of
from support.sandbox import Sandbox

RECIPES = REPOSITORY / "recipes"


def operations(journal: str) -> list[tuple[str, int, list[object]]]:
    return [(entry["operation"], entry["status"], entry["findings"]) for entry in json.loads(journal)["entries"]]


def test_java_runs_16_tests_at_once(server: Server) -> None:
    lines = output_of(execute("java", RECIPES / "java/ParallelTests.java", MOCK_TI_URL=server.url)).splitlines()

    assert len(set(lines)) == 16
    assert [sandbox["id"] for sandbox in Sandbox(server.url).admin("GET", "sandboxes")] == ["default"]


def test_java_takes_proxy_and_trust_store_as_properties(server: Server, tmp_path: Path) -> None:
    output_of(mock_ti("export", tmp_path / "ti"))
    recipe = RECIPES / "java/FixedHosts.java"
    documented = [word for word in recipe.read_text().split() if word.startswith("-D")]
    properties = [word.replace("=7080", f"={server.port}") for word in documented]
    # With an empty hosts file of its own, Java asks no name server.
    offline = f"-Djdk.net.hosts.file={os.devnull}"

    output_of(execute("java", offline, *properties, recipe, cwd=tmp_path))

    assert operations(Sandbox(server.url).request("GET", "journal").text) == [("discovery", 200, [])]


def test_python(server: Server) -> None:
    line = [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider"]

    assert "1 passed" in output_of(execute(*line, cwd=RECIPES / "python", MOCK_TI_URL=server.url))


def test_curl(server: Server, tmp_path: Path) -> None:
    journal = output_of(execute(RECIPES / "curl/fixed-hosts.sh", cwd=tmp_path, MOCK_TI_URL=server.url))

    assert operations(journal) == [("discovery", 200, []), ("VAUCertificate", 200, [])]


def test_dotnet(server: Server, tmp_path: Path) -> None:
    prefix = subprocess.check_output([REPOSITORY / "checks/tool", "dotnet-sdk=10.0.401"], text=True).strip()
    shutil.copy(RECIPES / "dotnet/FixedHosts.cs", tmp_path)
    # With no package source, no telemetry and no look for updates, the SDK opens no connection.
    (tmp_path / "nuget.config").write_text("<configuration><packageSources><clear/></packageSources></configuration>")
    settings = {
        "DOTNET_CLI_TELEMETRY_OPTOUT": "1",
        "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE": "1",
        "DOTNET_GENERATE_ASPNET_CERTIFICATE": "false",
        "DOTNET_NOLOGO": "1",
        "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",
        "HOME": str(tmp_path),
        "MOCK_TI_URL": server.url,
    }

    line = [f"{prefix}/lib/dotnet/dotnet", "run", "--disable-build-servers", "FixedHosts.cs"]
    journal = output_of(execute(*line, cwd=tmp_path, **settings))

    assert operations(journal) == [("discovery", 200, [])]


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
