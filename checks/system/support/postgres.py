"""A PostgreSQL cluster of the checks' own, from Debian's packages."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from .process import ENVIRONMENT, PATIENCE_SECONDS, execute, free_port, output_of, wait_until

# PostgreSQL refuses to run as root.
USER = "nobody" if os.geteuid() == 0 else None


def program(name: str) -> Path:
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = installed[-1] if installed else shutil.which(name)
    assert found, f"{name} is missing; install the package postgresql"
    return Path(found)


@dataclass(frozen=True)
class Database:
    url: str

    def sql(self, statement: str) -> str:
        return output_of(execute(program("psql"), "--no-psqlrc", "-At", "-c", statement, self.url)).strip()

    def dump(self) -> list[str]:
        # Lines that start with a backslash hold a random key.
        lines = output_of(execute(program("pg_dump"), self.url)).splitlines()
        return [line for line in lines if not line.startswith("\\")]


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers, self._port = folder, count(), free_port()
        # A German collation, as on a team's server: text then sorts otherwise than in SQLite.
        collation = ["--encoding=UTF8", "--locale-provider=icu", "--icu-locale=de-DE"]
        initdb = self._spawn("initdb", "--username=ti", "--auth=trust", "--no-sync", *collation)
        assert initdb.wait(PATIENCE_SECONDS) == 0, self.log

    @property
    def log(self) -> str:
        return (self._folder / "log").read_text()

    def start(self) -> None:
        self._process = self._spawn("postgres", "-h", "127.0.0.1", "-p", str(self._port), "-k", "", "-F")

        def is_ready() -> bool:
            assert self._process.poll() is None, self.log
            return execute(program("pg_isready"), "--dbname", self._database("postgres").url).returncode == 0

        wait_until(is_ready, "PostgreSQL is ready")

    def stop(self) -> None:
        """Ends open connections too."""
        self._process.send_signal(signal.SIGINT)
        self._process.wait(PATIENCE_SECONDS)

    def create_database(self) -> Database:
        name = f"ti{next(self._numbers)}"
        self._database("postgres").sql(f"CREATE DATABASE {name}")
        return self._database(name)

    def _database(self, name: str) -> Database:
        return Database(f"postgres://ti@127.0.0.1:{self._port}/{name}")

    def _spawn(self, name: str, *arguments: str) -> subprocess.Popen[bytes]:
        with (self._folder / "log").open("ab") as log:
            line = [str(program(name)), "-D", "data", *arguments]
            return subprocess.Popen(line, cwd=self._folder, env=ENVIRONMENT, user=USER, stdout=log, stderr=log)


@contextmanager
def running_cluster() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory(prefix="mock-ti-postgres-") as folder:
        if USER:
            shutil.chown(folder, USER)
        cluster = Cluster(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()
