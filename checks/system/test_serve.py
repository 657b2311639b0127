"""`mock-ti serve` as a process."""

import re
import signal
from pathlib import Path

import pytest

from support.process import Serve, Server, wait_until
from support.sandbox import HTTP, Sandbox


def test_the_banner_has_what_a_settings_dialog_asks_for(server: Server) -> None:
    cards = Sandbox(server.url).admin("GET", "cards")
    wait_until(lambda: "Try next" in server.stdout, "the banner is printed")
    banner = server.stdout

    documents = re.findall(rf"{re.escape(server.url)}/[^\s,]+", banner)
    assert [HTTP.get(url).status_code for url in documents] == [200] * 4, documents
    assert server.tls_url in banner
    assert re.search(r"Mandant1 +myPVS +WP1", banner)
    for card in cards:
        assert re.search(rf"{card['id']} +{card['handle']} +{card.get('telematik_id') or card['kvnr']}", banner)
    assert server.stderr == ""


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly(server: Server, stop: signal.Signals) -> None:
    HTTP.get(f"{server.url}/connector.sds")

    server.process.send_signal(stop)

    assert server.exit_code() == 0
    assert not server.ready_file.exists()
    assert "konnektor" in server.stdout.splitlines()[-1]


@pytest.mark.parametrize("flag", ["--port", "--tls-port"])
def test_a_port_in_use_is_named(serve: Serve, server: Server, flag: str) -> None:
    second = serve(flag, str(server.port))

    assert second.exit_code() == 3
    assert f"127.0.0.1:{server.port}: the port is in use" in second.stderr


def test_a_bad_config_is_named_by_file_line_and_key(serve: Serve, tmp_path: Path) -> None:
    config = tmp_path / "ti.yaml"
    config.write_text("settings:\n  legacy: true\n  konector_make: rise\n")

    server = serve("--config", config)

    assert server.exit_code() == 2
    for part in [f"{config}:3", "konector_make", "`konnektor_make`?"]:
        assert part in server.stderr


@pytest.mark.parametrize(("arguments", "warns"), [([], True), (["--admin-token", "sesame"], False)])
def test_binding_beyond_loopback_warns_without_a_token(serve: Serve, arguments: list[str], warns: bool) -> None:
    server = serve("--bind", "0.0.0.0", *arguments)

    status = Sandbox(f"http://127.0.0.1:{server.port}").request("GET", "cards").status_code

    assert ("--admin-token" in server.stderr, status) == (warns, 200 if warns else 401)


@pytest.mark.parametrize("store", ["memory", "postgres"])
def test_only_idle_sandboxes_expire(serve: Serve, store: str, request: pytest.FixtureRequest) -> None:
    arguments = ["--db", request.getfixturevalue("database").url] if store == "postgres" else []
    root = Sandbox(serve("--sandbox-idle", "3s", *arguments).url)
    root.create(name="permanent", permanent=True)
    used, watched = root.create(name="used"), root.create(name="watched")
    root.create(name="idle")

    def remaining() -> set[str]:
        HTTP.get(f"{used.url}/VAUCertificate")
        watched.admin("GET", "journal")
        return {sandbox["id"] for sandbox in root.admin("GET", "sandboxes")}

    wait_until(lambda: "idle" not in remaining(), "the idle sandbox expires")

    assert remaining() == {"default", "permanent", "used", "watched"}
