import re
import shutil
from collections.abc import Iterator

import pytest
from playwright.sync_api import Browser, Page, Route, expect, sync_playwright

from ti import Sandbox, serve

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def server() -> Iterator[Sandbox]:
    with serve() as lines:
        yield Sandbox(next(url[0] for line in lines if (url := re.search(r"http://127\.0\.0\.1:\d+", line))))


@pytest.fixture
def sandbox(server: Sandbox) -> Sandbox:
    return Sandbox(server.admin("POST", "sandboxes")["url"])


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    # No name resolves, so not even the browser's own services can leave the machine.
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)


@pytest.fixture
def complaints() -> Iterator[list[str]]:
    """Console errors, uncaught exceptions and outside requests. A test takes out those that it expects."""
    found: list[str] = []
    yield found
    assert found == []


@pytest.fixture
def page(browser: Browser, complaints: list[str]) -> Iterator[Page]:
    def refuse(route: Route) -> None:
        complaints.append(f"outside request to {route.request.url}")
        route.abort()

    with browser.new_context(viewport={"width": 1366, "height": 768}, locale="en-GB") as context:
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.route(re.compile(r"^(?!http://127\.0\.0\.1:|file:|data:|blob:)"), refuse)
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        yield page
