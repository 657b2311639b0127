"""Has the binary in MOCK_TI_BIN fill a PostgreSQL database, and keeps it in `released/` under the given name."""

import gzip
import json
import sys
import tempfile
from pathlib import Path

from support.postgres import program, running_cluster
from support.process import Server, execute, output_of
from support.sandbox import HTTP, Sandbox
from support.views import views


def fill(server: Sandbox) -> None:
    config = {"clock": {"set": "2027-01-05", "frozen": True}, "settings": {"strict_lanr": True}}
    kept, deleted = (server.create(name=name, config=config) for name in ("kept", "deleted"))
    for sandbox in (kept, deleted):
        HTTP.post(f"{sandbox.url}/VAU/0", content=bytes(range(256)))
    server.admin("DELETE", "sandboxes/deleted")
    kept.admin("POST", "reset")
    prescription = kept.prescribe()
    for action in ({"action": "message", "card": "egk-gkv"}, {"action": "accept"}, {"action": "close"}):
        kept.admin("POST", f"prescriptions/{prescription['id']}/actions", action)
    HTTP.get(f"{kept.url}/auth")
    kept.admin("POST", "cards/hba-arzt/eject")
    kept.admin("POST", "faults", {"fault": "accept-response-lost"})


if __name__ == "__main__":
    with running_cluster() as cluster, tempfile.TemporaryDirectory() as folder:
        database = cluster.create_database()
        process = Server(Path(folder), ["--db", database.url])
        try:
            fill(Sandbox(process.url))
            shown = views(Sandbox(process.url))
        finally:
            process.stop()
        dump = output_of(execute(program("pg_dump"), "--inserts", "--no-owner", database.url)).splitlines()
    statements = "\n".join(line for line in dump if not line.startswith(("\\", "--")))
    content = json.dumps({"dump": statements, "views": shown}).encode()
    (Path(__file__).parent / f"released/{sys.argv[1]}.json.gz").write_bytes(gzip.compress(content, mtime=0))
