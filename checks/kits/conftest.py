"""Builds each kit as its package, and installs it outside the checkout with the tests of its folder here."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).parent
REPOSITORY = HERE.parents[1]
BINARY = os.environ["MOCK_TI_BIN"]
JARS = Path("/usr/share/java")


@dataclass
class Kit:
    folder: Path
    command: Callable[[tuple[str, ...]], list[str]]
    """Runs the tests with these names in parallel."""
    environment: dict[str, str]

    def start(self, *tests: str, **variables: str) -> subprocess.Popen[str]:
        environment = {"PATH": "/usr/bin:/bin", "PHARMACY": os.environ["PHARMACY"]} | self.environment | variables
        return subprocess.Popen(
            self.command(tests),
            cwd=self.folder,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, *tests: str, **variables: str) -> tuple[int, str]:
        process = self.start(*tests, **variables)
        output, _ = process.communicate(timeout=300)
        return process.returncode, output


def call(*line: object, cwd: Path, **variables: str) -> None:
    subprocess.run([str(word) for word in line], cwd=cwd, env=os.environ | variables, check=True)


def package(name: str, folder: Path, **variables: str) -> Path:
    shutil.copytree(HERE / name, folder, dirs_exist_ok=True)
    call(REPOSITORY / "packaging/kits", "packages", name, cwd=folder, PYTHON=sys.executable, **variables)
    return folder / "packages"


@pytest.fixture(scope="session")
def python(tmp_path_factory: pytest.TempPathFactory) -> Kit:
    folder = tmp_path_factory.mktemp("python")
    (wheel,) = package("python", folder).glob("*.whl")
    call(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=folder)
    interpreter = str(folder / "venv/bin/python")
    install = ["--python", interpreter, "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    call(sys.executable, "-m", "pip", *install, "-c", HERE / "requirements.txt", wheel, "pytest-xdist", cwd=folder)

    def command(tests: tuple[str, ...]) -> list[str]:
        workers = ["-n", "2"] if len(tests) > 1 else ["-s"]
        return [interpreter, "-m", "pytest", *workers, *(f"test_pharmacy.py::test_{name}" for name in tests)]

    return Kit(folder, command, {})


@pytest.fixture(scope="session")
def java(tmp_path_factory: pytest.TempPathFactory) -> Kit:
    folder = tmp_path_factory.mktemp("java")
    # Maven writes to its repository, so it gets links to Debian's.
    call("cp", "-rs", "/usr/share/maven-repo", "repository", cwd=folder)
    (jar,) = package("java", folder, MAVEN_OPTIONS=f"--offline -Dmaven.repo.local={folder}/repository").glob("*.jar")
    names = ["jackson-core", "jackson-databind", "jackson-annotations", "opentest4j", "apiguardian-api", "picocli"]
    names += [f"junit-platform-{it}" for it in ("commons", "console", "engine", "launcher", "reporting")]
    names += ["junit-jupiter-api", "junit-jupiter-engine", "opentest4j-reporting-events", "opentest4j-reporting-schema"]
    classes = os.pathsep.join([".", str(jar), *(f"{JARS}/{name}.jar" for name in names)])
    call("javac", "-Xlint:all,-path", "-Werror", "-cp", classes, "PharmacyTest.java", cwd=folder)

    def command(tests: tuple[str, ...]) -> list[str]:
        launcher = [shutil.which("java") or "java", "-cp", classes, "org.junit.platform.console.ConsoleLauncher"]
        parallel = [
            f"--config=junit.jupiter.execution.parallel.{it}" for it in ("enabled=true", "mode.default=concurrent")
        ]
        methods = (f"--select-method=PharmacyTest#{name}({'mockti.Ti' * (name != 'overhead')})" for name in tests)
        return [*launcher, "--disable-ansi-colors", "--details=summary", *parallel, *methods]

    return Kit(folder, command, {"MOCK_TI_BIN": BINARY})


@pytest.fixture(scope="session")
def dotnet(tmp_path_factory: pytest.TempPathFactory) -> Kit:
    folder, home = tmp_path_factory.mktemp("dotnet"), tmp_path_factory.mktemp("home")
    prefix = subprocess.check_output([REPOSITORY / "checks/tool", "dotnet-sdk=8.0.408"], text=True).strip()
    # With no package source, no telemetry and no look for updates, the SDK opens no connection.
    (home / ".nuget/NuGet").mkdir(parents=True)
    (home / ".nuget/NuGet/NuGet.Config").write_text(
        "<configuration><packageSources><clear/></packageSources></configuration>"
    )
    variables = {
        "DOTNET_CLI_TELEMETRY_OPTOUT": "1",
        "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE": "1",
        "DOTNET_GENERATE_ASPNET_CERTIFICATE": "false",
        "DOTNET_NOLOGO": "1",
        "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",
        "HOME": str(home),
        "MOCK_TI_BIN": BINARY,
        "PATH": f"{prefix}/lib/dotnet:/usr/bin:/bin",
    }
    packages = package("dotnet", folder, **variables)
    call("dotnet", "build", "--disable-build-servers", "--source", packages, "--output", "out", cwd=folder, **variables)
    return Kit(folder, lambda tests: [f"{prefix}/lib/dotnet/dotnet", "out/PharmacyTests.dll", *tests], variables)


@pytest.fixture(scope="session", params=["python", "java", "dotnet"])
def kit(request: pytest.FixtureRequest) -> Kit:
    installed: Kit = request.getfixturevalue(request.param)
    return installed
