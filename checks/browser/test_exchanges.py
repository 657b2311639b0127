"""The list of exchanges, and one exchange layer by layer."""

from pathlib import Path

import pytest
from playwright.sync_api import Page, expect

from ti import Sandbox, command

CONSENT = "https://gematik.de/fhir/erpchrg/StructureDefinition/GEM_ERPCHRG_PR_Consent|1.1"


def test_a_vau_exchange_appears_live_and_opens_down_to_its_fhir(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page())
    expect(page.get_by_text("Waiting for your client")).to_be_visible()
    prescription = sandbox.prescribe()
    seq = sandbox.act(prescription, action="accept")["seq"]

    page.get_by_role("option", name="$accept").click()
    expect(page).to_have_url(sandbox.page(f"exchanges/{seq}"))
    page.get_by_role("button", name="VAU request").click()
    expect(page.locator(".hex mark")).to_have_count(6)
    page.get_by_role("button", name="Copy ECDH secret").click()
    fields = sandbox.admin("GET", f"journal/{seq}")["layers"][1]["fields"]
    secret = next(field["value"] for field in fields if field["name"] == "ECDH secret")
    assert page.evaluate("navigator.clipboard.readText()") == secret

    page.get_by_role("button", name="Access token").click()
    expect(page.locator(".value-row", has_text="professionOID")).to_contain_text("1.2.276.0.76.4.54")
    page.get_by_role("button", name="Signed document").click()
    document = page.locator(".layer", has=page.locator("summary", has_text="Signed document"))
    expect(document.locator(".line").filter(has_text=f'<value value="{prescription["id"]}"')).to_be_visible()
    document.get_by_role("button", name="Raw", exact=True).click()
    expect(document.locator("pre")).to_contain_text(prescription["kvnr"])


def test_a_finding_stands_beside_its_field(page: Page, sandbox: Sandbox) -> None:
    sandbox.send("GET", "/certs", headers={"User-Agent": "Java/17"})
    page.goto(sandbox.page("exchanges/latest"))

    expect(page.locator(".finding")).to_contain_text("user-agent-malformed")
    expect(page.locator(".at-fault")).to_contain_text("user-agent")
    expect(page.locator(".at-fault + .beside")).to_contain_text("Java/17")


@pytest.mark.parametrize(
    ("name", "body"),
    [
        (
            "consent.xml",
            f'<!-- 🙂 -->\r\n<Consent xmlns="http://hl7.org/fhir">\r\n<meta><profile value="{CONSENT}"/></meta>'
            '<status value="draft"/><scope><text value="🙂"/></scope><category><text value="a"/></category></Consent>',
        ),
        (
            "consent.json",
            f'{{"resourceType": "Consent", "meta": {{"profile": ["{CONSENT}"]}},\n"scope": {{"text": "🙂"}}, '
            '"status": "draft", "category": [{"text": "a"}]}',
        ),
    ],
)
def test_each_violation_stands_below_its_line(
    page: Page, sandbox: Sandbox, tmp_path: Path, name: str, body: str
) -> None:
    (tmp_path / name).write_bytes(body.encode())
    command("request", "POST", "/Consent", "--as", "egk-pkv", "--url", sandbox.url, "--data", str(tmp_path / name))
    page.goto(sandbox.page("exchanges/latest"))

    status = page.locator(".at-fault", has_text="draft")
    expect(status.locator("+ .beside")).to_contain_text("must be exactly active")
    expect(page.locator(".beside", has_text="patient is required")).to_be_visible()


def test_the_diagram_draws_each_arrow_to_its_service(page: Page, sandbox: Sandbox) -> None:
    paths = {"Konnektor": "/connector.sds", "IDP": "/certs", "Fachdienst": "/VAUCertificate"}
    for path in paths.values():
        sandbox.send("GET", path)
    page.goto(sandbox.page("sequence"))

    for index, service in enumerate(paths):
        arrow = page.locator(".arrow.out").nth(index).bounding_box()
        head = page.locator(".lane-heads").get_by_text(service).bounding_box()
        assert arrow
        assert head
        assert abs(arrow["x"] + arrow["width"] - (head["x"] + head["width"] / 2)) < 2


def test_ten_thousand_entries_are_few_rows_and_work_by_keyboard(page: Page, sandbox: Sandbox) -> None:
    sandbox.send("GET", "/nowhere")
    sandbox.send("GET", "/Random", times=9_999)
    page.goto(sandbox.page())
    rows = page.get_by_role("listbox").get_by_role("option")

    expect(page.locator(".list-summary")).to_contain_text("10,000 exchanges")
    page.keyboard.press("End")
    page.keyboard.press("ArrowUp")
    expect(page.locator(".facts")).to_contain_text("#9999")
    expect(page.locator(".row[aria-selected=true]")).to_be_in_viewport()
    assert rows.count() < 40

    page.keyboard.press("/")
    page.keyboard.type("nowhere")
    expect(rows).to_have_count(1)
    expect(page.locator(".list-summary")).to_contain_text("1 of 10,000")
    page.get_by_label("Outcome").select_option("Faults")
    expect(rows).to_have_count(0)

    sandbox.admin("POST", "reset")
    expect(page.locator(".list-summary")).to_have_text("0 exchanges")


@pytest.mark.parametrize("view", ["exchanges", "sequence"])
def test_a_long_list_opens_at_its_end_and_follows_new_exchanges(page: Page, sandbox: Sandbox, view: str) -> None:
    sandbox.send("GET", "/Random", times=50)
    page.goto(sandbox.page(view))
    expect(page.locator(".list-summary")).to_contain_text("50 exchanges")

    sandbox.send("GET", "/Random", times=3)

    expect(page.locator("[role=option][aria-posinset='53']")).to_be_in_viewport(ratio=0.9)
