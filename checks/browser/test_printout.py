"""A prescription as people know it."""

import pytest
from playwright.sync_api import Page, expect

from ti import Sandbox

MARKUP = "<img src=x><b id=injected>"


def test_from_the_printout_to_the_receipt(page: Page, sandbox: Sandbox) -> None:
    prescription = sandbox.prescribe()
    page.goto(sandbox.page(f"prescriptions/{prescription['id']}"))
    printout = page.get_by_role("region", name="Printout")
    for text in ["Änne Müßig", "14.03.1958", "Dr. med. Jörg Grünewald", "1-0-0-0 Stück", "PZN 06313728"]:
        expect(printout).to_contain_text(text)
    expect(printout.get_by_role("img", name="DataMatrix")).to_be_visible()

    sandbox.act(prescription, action="accept")
    sandbox.act(prescription, action="message", text="Ab 16 Uhr abholbereit")
    expect(page.locator(".panel", has_text="Messages")).to_contain_text("Ab 16 Uhr abholbereit")
    sandbox.act(prescription, action="dispense")
    expect(page.locator(".panel", has=page.get_by_role("heading", name="Dispensed"))).to_contain_text("PZN 06313728")
    expect(page.get_by_role("heading", name="Receipt")).to_have_count(0)
    sandbox.act(prescription, action="close")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as XML").click()
    assert "Quittung" in download.value.path().read_text()


@pytest.mark.parametrize(
    "wish", [{"kind": "ingredient"}, {"kind": "compounding"}, {"kind": "free-text"}, {"flow": 162}], ids=str
)
def test_every_kind_names_what_is_prescribed(page: Page, sandbox: Sandbox, wish: dict[str, object]) -> None:
    prescription = sandbox.admin("POST", "prescriptions", {"patient": "egk-gkv", **wish})
    page.goto(sandbox.page(f"prescriptions/{prescription['id']}"))

    expect(page.locator(".printed-item")).to_contain_text(prescription["medication"].split()[0].rstrip(","))


def test_names_and_free_text_stay_text(page: Page, sandbox: Sandbox) -> None:
    sandbox.admin("POST", "cards", {"id": "smcb-apotheke", "name": MARKUP})
    prescription = sandbox.admin("POST", "prescriptions", {"patient": "egk-gkv", "medication": MARKUP})
    for action in [{"action": "accept"}, {"action": "message", "text": MARKUP}, {"action": "close"}]:
        sandbox.act(prescription, **action)
    page.goto(sandbox.page(f"prescriptions/{prescription['id']}"))

    expect(page.locator(".printed-item")).to_contain_text(MARKUP)
    expect(page.locator(".papers", has_text=MARKUP)).to_have_count(3)
    expect(page.locator("#injected, main img:not([alt])")).to_have_count(0)
