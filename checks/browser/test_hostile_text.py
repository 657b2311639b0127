"""Recorded content stays text, in the page and in a report."""

import json
from pathlib import Path
from urllib.parse import quote

from playwright.sync_api import Page, expect

from ti import Sandbox, command

MARKUP = "</script><!--<img src=x onerror=alert(1)><b id=injected>"


def open_every_layer(page: Page) -> None:
    expect(page.locator(".crumb").first).to_be_visible()
    for crumb in page.locator(".crumb").all():
        crumb.click()


def assert_only_text(page: Page) -> None:
    expect(page.locator("main")).to_contain_text(MARKUP)
    expect(page.locator("#injected, main img")).to_have_count(0)


def test_markup_in_a_header_a_body_and_a_name(page: Page, sandbox: Sandbox) -> None:
    sandbox.send("GET", f"/certs?{quote(MARKUP)}=%E2%80%AE%1B", headers={"User-Agent": MARKUP})
    sandbox.send("POST", "/token", json.dumps({MARKUP: MARKUP}), {"Content-Type": "application/json"})
    sandbox.admin("POST", "cards", {"id": "smcb-praxis", "name": MARKUP})

    for seq in (1, 2):
        page.goto(sandbox.page(f"exchanges/{seq}"))
        expect(page.locator(".facts")).to_contain_text(f"#{seq}")
        open_every_layer(page)
        assert_only_text(page)
        if seq == 1:
            expect(page.locator(".value", has_text="U+202E")).to_contain_text("\N{SYMBOL FOR ESCAPE}")
    page.goto(sandbox.page("cards"))
    assert_only_text(page)


def test_markup_in_a_report(page: Page, tmp_path: Path) -> None:
    steps = [
        {"http": {"service": "idp", "target": "/certs", "headers": {"User-Agent": MARKUP}}, "expect": {"status": 418}},
    ]
    scenario, report = tmp_path / "hostile.yaml", tmp_path / "report.html"
    scenario.write_text(json.dumps({"name": MARKUP, "steps": steps}))

    assert command("run", str(scenario), "--html", str(report)).returncode == 1

    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator(".results-head")).to_contain_text("1 failed")
    assert_only_text(page)
    page.get_by_role("link", name="1 exchange").click()
    page.get_by_role("listbox").get_by_role("option").click()
    open_every_layer(page)
    assert_only_text(page)
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
