"""A PostgreSQL database that a release wrote opens whole. `record_release.py` makes the files in `released/`."""

import gzip
import json
from pathlib import Path
from typing import Any

import pytest

from support.postgres import Database, program
from support.process import Serve, execute, output_of
from support.sandbox import HTTP, Sandbox
from support.views import views

RELEASES = sorted((Path(__file__).parent / "released").iterdir())


def narrowed(new: Any, old: Any) -> Any:
    """`new` without the members that `old` lacks."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: narrowed(new.get(key), old[key]) for key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(narrowed, new, old))
    return new


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.name)
def test_it_shows_the_same_and_can_be_used(serve: Serve, database: Database, tmp_path: Path, file: Path) -> None:
    release = json.loads(gzip.decompress(file.read_bytes()))
    (tmp_path / "dump.sql").write_text(release["dump"])
    output_of(execute(program("psql"), "-X", "-v", "ON_ERROR_STOP=1", "-f", tmp_path / "dump.sql", database.url))

    server = Sandbox(serve("--db", database.url).url)

    assert narrowed(views(server), release["views"]) == release["views"]
    assert Sandbox(f"{server.url}/s/deleted").admin("GET", "findings")["exchanges"] == 1
    assert server.create(name="deleted").admin("GET", "findings") == {"exchanges": 0, "findings": []}
    kept = Sandbox(f"{server.url}/s/kept")
    last = kept.journal()[-1]["seq"]
    kept.admin("POST", "reset")
    assert kept.admin("GET", "settings")["default_key_type"] == "rsa"
    HTTP.get(f"{kept.url}/auth")
    assert [entry["seq"] for entry in kept.journal()] == [last + 1]
