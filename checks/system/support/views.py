"""All that a server's admin API shows of what it has stored."""

from typing import Any

from .sandbox import Sandbox


def views(server: Sandbox) -> dict[str, Any]:
    """Of the sandboxes with a frozen clock, since the others change with the day."""
    found = {"findings": server.admin("GET", "findings")}
    for name in (each["id"] for each in server.admin("GET", "sandboxes")):
        sandbox = Sandbox(f"{server.url}/s/{name}")
        if sandbox.admin("GET", "clock")["frozen"]:
            paths = ["cards", "settings", "faults", "clock", "findings", "journal"]
            paths += [f"prescriptions/{each['id']}" for each in sandbox.admin("GET", "prescriptions")]
            paths += [f"journal/{each['seq']}" for each in sandbox.journal()]
            found |= {f"{name} {path}": sandbox.admin("GET", path) for path in paths}
    return found
