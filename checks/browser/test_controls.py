"""The views that change the sandbox."""

import io
import json
import re

import zxingcpp
from PIL import Image
from playwright.sync_api import Page, expect

from ti import Sandbox, serve


def test_an_armed_fault_is_seen_to_fire(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("faults"))
    page.get_by_label("Search the faults").fill("idp-down")
    page.get_by_text("idp-down-at-start").click()
    page.get_by_role("button", name="Arm").click()
    armed = page.get_by_role("group", name="Armed: idp-down-at-start")
    expect(armed).to_contain_text("fired 0 of 1")

    assert sandbox.send("GET", "/.well-known/openid-configuration")[0] == 503

    expect(armed).to_contain_text("fired 1 of 1")
    armed.get_by_role("button", name="Remove").click()
    expect(armed).to_have_count(0)
    page.get_by_role("link", name="Exchanges").click()
    page.get_by_role("option", name="discovery").click()
    expect(page.locator(".callout.fault")).to_contain_text("idp-down-at-start")


def test_another_reader_decodes_the_datamatrix_on_a_dark_screen(page: Page, sandbox: Sandbox) -> None:
    page.emulate_media(color_scheme="dark")
    page.goto(sandbox.page("prescriptions"))
    page.get_by_role("button", name="New prescription").click()
    image = page.get_by_role("img", name="DataMatrix")
    expect(image).not_to_have_js_property("naturalWidth", 0)

    [code] = zxingcpp.read_barcodes(Image.open(io.BytesIO(image.screenshot())))

    [made] = sandbox.admin("GET", "prescriptions")
    assert code.format == zxingcpp.BarcodeFormat.DataMatrix
    assert json.loads(code.text) == {"urls": [f"Task/{made['id']}/$accept?ac={made['access_code']}"]}


def test_the_other_side_is_played_with_clicks(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page(f"prescriptions/{sandbox.prescribe()['id']}"))

    for label, outcome, state in [
        ("Order as the patient", "POST /Communication got 201", "ready"),
        ("Accept", "$accept got 200", "in-progress"),
        ("Accept", "$accept got 409", "in-progress"),
        ("Reply as the pharmacy", "POST /Communication got 201", "in-progress"),
        ("Dispense", "$dispense got 204", "in-progress"),
        ("Close", "$close got 200", "completed"),
        ("Delete in the app", "$abort got 204", "cancelled"),
    ]:
        page.get_by_role("button", name=label).press("Enter")
        expect(page.get_by_role("status")).to_contain_text(outcome)
        expect(page.locator(".detail-title .pill")).to_have_text(state)
    expect(page.locator(".history")).to_contain_text("Apotheke")


def test_a_diga_goes_to_the_insurer(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("prescriptions"))
    page.get_by_label("Flow").select_option("162")
    page.get_by_role("button", name="New prescription").click()

    for label, outcome in [
        ("Order as the patient", "got 201"),
        ("Accept", "got 200"),
        ("Reply as the insurer", "got 201"),
        ("Close", "$close got 200"),
    ]:
        page.get_by_role("button", name=label).press("Enter")
        expect(page.get_by_role("status")).to_contain_text(outcome)


def test_cards_are_ejected_revoked_and_given_a_wrong_pin(page: Page, sandbox: Sandbox) -> None:
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(sandbox.page("cards"))
    tile = page.get_by_role("region", name="hba-arzt")

    tile.get_by_label("PIN.QES entry").select_option("wrong")
    tile.get_by_role("button", name="Eject").press("Enter")
    expect(tile.get_by_role("button", name="Insert")).to_be_focused()
    tile.get_by_role("button", name="Revoke").click()
    expect(tile).to_contain_text("revoked")

    card = sandbox.admin("GET", "cards/hba-arzt")
    assert (card["inserted"], card["revoked"], card["qes_pin"]["entry"]) == (False, True, "wrong")
    assert card["pin"]["entry"] == "correct"

    tile.get_by_role("button", name="Remove").click()
    expect(tile).to_have_count(0)


def test_clock_settings_tokens_and_downloads(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("sandbox"))

    page.get_by_label("A day or an instant").fill("2030-01-31")
    page.get_by_role("button", name="Set", exact=True).click()
    expect(page.locator(".clock.moved")).to_contain_text("2030-01-31 12:")
    page.get_by_role("button", name="+ 1 day").click()
    expect(page.locator(".reading")).to_contain_text("2030-02-01")

    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("registrations").select_option("strict")
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("t_rezept").click()
    settings = sandbox.admin("GET", "settings")
    assert (settings["registrations"], settings["t_rezept"]) == ("strict", True)

    page.get_by_role("button", name="Make PoPP token").click()
    expect(page.locator(".value-row", has_text="X-PoPP-Token")).to_contain_text("eyJ")
    for name, content in [("roots.pem", "BEGIN CERTIFICATE"), ("tsl.xml", "TrustServiceStatusList")]:
        with page.expect_download() as download:
            page.get_by_role("button", name=name).click()
        assert content in download.value.path().read_text()


def test_a_new_sandbox_is_entered_from_the_list(page: Page, server: Sandbox) -> None:
    page.goto(server.page("sandbox"))
    page.get_by_label("Name of a new sandbox").fill("made-here")
    page.get_by_role("button", name="New sandbox").click()
    page.get_by_role("link", name="made-here").click()

    expect(page.locator(".sandbox-name")).to_have_text("made-here")


def test_a_learners_link_opens_that_sandbox_alone(page: Page, complaints: list[str]) -> None:
    with serve("--class", "2") as lines:
        links = (link[0] for line in lines if (link := re.search(r"http://\S+/s/\S+#token=\S+", line)))
        own, other = next(links), next(links)
        page.goto(own)
        page.get_by_role("link", name="Cards").click()
        expect(page.get_by_role("region", name="hba-arzt")).to_be_visible()
        assert "token" not in page.url
        assert complaints == []

        page.goto(other.split("#")[0] + "#" + own.split("#")[1])
        expect(page.get_by_text("This sandbox needs a token")).to_be_visible()
        page.goto("about:blank")
        assert all("401" in complaint for complaint in complaints)
        complaints.clear()
