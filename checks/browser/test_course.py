"""Lessons, exercises and the trainer's page."""

import base64
import json
import re
from pathlib import Path
from urllib.parse import quote

from playwright.sync_api import Locator, Page, expect

from ti import Sandbox, command, serve

MARKUP = "<img src=x onerror=alert(1)><b id=injected>"
CREATE = """<Parameters xmlns="http://hl7.org/fhir"><parameter><name value="workflowType"/><valueCoding>
<system value="https://gematik.de/fhir/erp/CodeSystem/GEM_ERP_CS_FlowType"/><code value="160"/>
</valueCoding></parameter></Parameters>"""
ACTIVATE = """<Parameters xmlns="http://hl7.org/fhir"><parameter><name value="ePrescription"/><resource><Binary>
<contentType value="application/pkcs7-mime"/><data value="{}"/></Binary></resource></parameter></Parameters>"""


def middle(element: Locator) -> float:
    box = element.bounding_box()
    assert box
    return box["x"] + box["width"] / 2


def test_a_click_starts_a_lesson_in_which_each_party_has_a_lane(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("tour"))
    page.get_by_role("region", name="from login to receipt").get_by_role("button", name="Start").click()
    page.locator(".contents").get_by_role("link", name="The pharmacy accepts it").click()

    for operation, party in [("$activate", "Practice"), ("GET /Task", "App"), ("$close", "Pharmacy")]:
        arrow = page.locator(".arrows", has_text=operation).locator(".arrow.out").bounding_box()
        heads = page.locator(".lane-heads")
        assert arrow
        assert abs(arrow["x"] - middle(heads.get_by_text(party))) < 2
        assert abs(arrow["x"] + arrow["width"] - middle(heads.get_by_text("Fachdienst"))) < 2
    assert [made["status"] for made in sandbox.admin("GET", "prescriptions")] == ["completed"]


def test_a_lesson_in_german(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("tour?lang=de"))
    page.get_by_role("region", name="Das abgelaufene Token").get_by_role("button", name="Starten").click()
    page.locator(".contents").get_by_role("link", name="Das alte Token wird abgelehnt").click()

    expect(page.locator(".finding")).to_contain_text("Das Access Token wird nach seinem exp verwendet.")
    expect(page.locator(".facts")).to_contain_text("AbsenderSzenario")
    expect(page.locator(".trails")).to_contain_text("VAU-Anfrage")
    assert not re.search(r"\b(the|by|Request|Response|Fix|Step)\b", page.locator("body").inner_text())
    # The lesson has put the clock back for the learner's own client.
    expect(page.locator(".clock.moved")).to_have_count(0)


def test_only_the_learners_client_ticks_off_exercises(
    page: Page, sandbox: Sandbox, server: Sandbox, tmp_path: Path
) -> None:
    def post(target: str, body: str, *more: str) -> None:
        (tmp_path / "body.xml").write_text(body)
        data = ["--data", str(tmp_path / "body.xml")]
        sent = command("request", "POST", target, "--as", "smcb-praxis", "--url", sandbox.url, *data, *more)
        assert sent.returncode == 0, sent.stderr

    sandbox.admin("POST", "tour", {"lesson": "prescription"})
    sandbox.act(sandbox.prescribe(), action="accept")
    page.goto(sandbox.page("exercises"))
    expect(page.get_by_text("0 of 5 done")).to_be_visible()

    sandbox.send("GET", "/" + quote(MARKUP))
    expect(page.get_by_role("region", name="Discovery").locator(".finding")).to_be_visible()
    sandbox.send("POST", "/token", json.dumps({MARKUP: MARKUP}))
    expect(page.get_by_role("region", name="Token").locator(".finding.error")).to_be_visible()
    expect(page.locator("#injected, main img")).to_have_count(0)

    post("/Task/$create", CREATE)
    expect(page.get_by_text("4 of 5 done")).to_be_visible()
    call = page.get_by_role("region", name="First VAU call")
    call.get_by_text("Hint").click()
    expect(call.locator(".value-row", has_text="ECDH secret")).to_contain_text(re.compile("[0-9a-f]{64}"))

    # Another sandbox has the same cards, and signs the bundle for this Task.
    [task] = [task for task in sandbox.admin("GET", "prescriptions") if task["status"] == "draft"]
    signer = Sandbox(server.admin("POST", "sandboxes")["url"])
    signer.admin("POST", "prescriptions", {"patient": "egk-gkv", "id": task["id"]})
    _, signature = signer.send("GET", f"/_admin/prescriptions/{task['id']}/documents/signature")
    post(
        f"/Task/{task['id']}/$activate?ac={task['access_code']}", ACTIVATE.format(base64.b64encode(signature).decode())
    )
    expect(page.get_by_text("5 of 5 done")).to_be_visible()


def test_the_trainer_sees_the_class_and_a_learner_does_not(page: Page, complaints: list[str]) -> None:
    with serve("--class", "2", "--admin-token", "trainer") as lines:
        links = (link[0] for line in lines if (link := re.search(r"http://\S+/s/\S+#token=\S+", line)))
        first, second = next(links), next(links)
        Sandbox(second.split("/_admin")[0]).send("GET", "/.well-known/openid-configuration")

        page.goto(first + "&view=class")
        expect(page.get_by_text("This page is for the trainer")).to_be_visible()
        assert "learner-2" not in page.content()
        assert all("403" in complaint for complaint in complaints)
        complaints.clear()

        page.goto(first.split("/s/")[0] + "/_admin/#token=trainer&view=class")
        expect(page.get_by_role("row", name="Learner 1").get_by_role("cell").first).to_have_text("open")
        expect(page.get_by_role("row", name="Learner 2").get_by_role("cell").first).to_have_text("done")
        page.get_by_role("link", name="Learner 2").click()
        expect(page.get_by_text("1 of 5 done")).to_be_visible()
        page.goto("about:blank")


def test_an_exchange_shows_its_origin_and_a_finding_its_excuse(page: Page, sandbox: Sandbox) -> None:
    sandbox.admin("POST", "faults", {"fault": "idp-down-at-start", "times": 1})
    sandbox.send("GET", "/.well-known/openid-configuration")
    sandbox.act(sandbox.prescribe(), action="accept")
    page.goto(sandbox.page("exchanges/1"))

    expect(page.locator(".facts")).to_contain_text("your client")
    expect(page.locator(".finding")).to_contain_text("staged by the test")
    expect(page.get_by_role("option", name="$accept")).to_contain_text("admin API")
