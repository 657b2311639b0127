"""`mock-ti demo`, in a terminal and as the tour."""

import os
import pty
import re
import signal
import subprocess

from playwright.sync_api import Page, expect

from ti import BINARY, ENVIRONMENT, Sandbox, command

LOGIN = ["discovery", "VerifyCertificate", "challenge", "ExternalAuthenticate", "signed-challenge", "token"]
PRESCRIPTION = ["VAUCertificate", "$create", "SignDocument", "$activate", "$accept", "$close"]


def test_the_tour_leads_from_login_to_receipt(page: Page, sandbox: Sandbox) -> None:
    page.goto(sandbox.page("tour"))
    expect(page.get_by_role("heading", name="Lessons")).to_be_visible()
    assert command("demo", "--url", sandbox.url).returncode == 0
    steps = sandbox.admin("GET", "tour")["steps"]
    stops = [exchange for step in steps for exchange in step["exchanges"] if exchange["explanation"]]
    page.goto(sandbox.page("tour/0"))
    page.reload()
    expect(page.get_by_role("heading", name="from login to receipt")).to_be_visible()

    operations = []
    for stop in stops:
        page.keyboard.press("ArrowRight")
        expect(page.locator(".facts dd").first).to_have_text(f"#{stop['seq']}")
        expect(page.locator(".explanation")).to_contain_text(stop["explanation"]["why"]["en"].replace("`", ""))
        operations.append(page.locator(".detail-title h2").inner_text())

    assert [operation for operation in operations if operation in LOGIN + PRESCRIPTION] == LOGIN + PRESCRIPTION
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
    page.get_by_role("button", name="DE", exact=True).click()
    expect(page.locator(".explanation")).to_contain_text("Quittung")


def test_in_a_terminal_it_goes_step_by_step_and_leaves_the_inspector_running(page: Page) -> None:
    keyboard, terminal = pty.openpty()

    def read_until(pattern: str) -> re.Match[str]:
        text = ""
        while not (found := re.search(pattern, text, re.DOTALL)):
            text += os.read(keyboard, 65536).decode(errors="replace")
        return found

    line = [BINARY, "demo", "unpadded-secret", "--step", "--lang", "de"]
    with subprocess.Popen(line, env=ENVIRONMENT, stdin=terminal, stdout=terminal) as process:
        os.close(terminal)
        try:
            page.goto(read_until(r"(http://\S+lang=de).*Eingabetaste")[1])
            expect(page.get_by_role("heading", name="ECDH-Geheimnis")).to_be_visible()
            for step in (1, 2):
                os.write(keyboard, b"\n")
                read_until("Eingabetaste")
                expect(page.locator(".eyebrow")).to_contain_text(f"Schritt {step}")
            expect(page.locator(".finding")).to_contain_text("vau-secret-unpadded")
            expect(page.locator(".at-fault")).to_contain_text(re.compile("ECDH-Geheimnis00"))
            os.write(keyboard, b"\n")
            read_until(r"Strg\+C")
            expect(page.locator(".eyebrow")).to_contain_text("Schritt 3")
            page.goto("about:blank")
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 0
        finally:
            process.kill()


def test_without_a_terminal_it_ends_by_itself() -> None:
    played = command("demo", "--step")

    assert (played.returncode, played.stderr) == (0, "")
    assert "$close" in played.stdout
    assert "\x1b" not in played.stdout
