import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.*;

import java.net.URI;
import java.net.http.*;
import java.nio.file.*;
import java.time.*;
import java.util.*;
import mockti.*;
import org.junit.jupiter.api.*;
import org.junit.jupiter.api.extension.ExtendWith;

/** A pharmacy's tests, as a user of the kit writes them. $PHARMACY is the software under test. */
@ExtendWith(MockTi.class)
class PharmacyTest {
    static String pharmacy(Ti ti, String... command) throws Exception {
        var line = new ProcessBuilder(new ArrayList<>(List.of(System.getenv("PHARMACY"), ti.url().toString())));
        line.redirectErrorStream(true).command().addAll(List.of(command));
        line.environment().put("SANDBOX_TOKEN", Objects.toString(ti.token()));
        return new String(line.start().getInputStream().readAllBytes(), UTF_8).strip();
    }

    @Test
    void token(Ti ti) throws Exception {
        var rx = ti.prescribe(new NewPrescription().example(Example.COMPOUNDING));
        pharmacy(ti, "redeem", rx.token());
        assertEquals(PrescriptionStatus.COMPLETED, ti.prescription(rx.id()).status());
    }

    @Test
    void egk(Ti ti) throws Exception {
        var examples = EnumSet.complementOf(EnumSet.of(Example.PRIVATE, Example.DIRECT_ASSIGNMENT, Example.DIGA));
        var made = examples.stream().map(it -> ti.prescribe(new NewPrescription().example(it))).toList();
        pharmacy(ti, "egk");
        made.forEach(rx -> assertEquals(PrescriptionStatus.COMPLETED, ti.prescription(rx.id()).status()));
    }

    @Test
    void already_taken(Ti ti) throws Exception {
        var rx = ti.prescribe();
        ti.play(rx, new PrescriptionAction().action(ActionKind.ACCEPT).card("smcb-apotheke-2"));
        assertEquals("taken", pharmacy(ti, "redeem", rx.token()));
        var accepts = new JournalQuery().operation(Operation.ACCEPT).origin(Origin.CLIENT);
        assertEquals(409, ti.waitFor(accepts, Duration.ofSeconds(10)).innerStatus());
    }

    @Test
    void shipment(Ti ti) throws Exception {
        var rx = ti.prescribe();
        ti.play(rx, new PrescriptionAction().action(ActionKind.ORDER).supply(Supply.SHIPMENT));
        pharmacy(ti, "orders");
        var reply = ti.messages(rx).get(1);
        assertEquals(rx.kvnr(), reply.recipient());
        assertTrue(reply.payload().contains("shipment"));
        assertTrue(new String(ti.document(rx, DocumentKind.DISPENSE), UTF_8).contains(rx.id()));
    }

    @Test
    void private_billing(Ti ti) throws Exception {
        var rx = ti.prescribe(new NewPrescription().patient("egk-pkv"));
        ti.play(rx, ActionKind.GIVE_CONSENT);
        pharmacy(ti, "redeem", rx.token());
        assertEquals(List.of(rx.id()), ti.chargeItems("egk-pkv").stream().map(ChargeItem::id).toList());
        assertEquals("SignDocument", ti.signatures("smcb-apotheke").get(1).operation());
    }

    @Test
    void expected_finding(Ti ti) throws Exception {
        ti.expect("vau-inner-bare-lf");
        pharmacy(ti, "careless", ti.prescribe().token());
    }

    @Test
    void controls(Ti ti) throws Exception {
        var request = HttpRequest.newBuilder(URI.create("https://ti.invalid/VAUCertificate")).header("User-Agent", "kit/1.0 test/kit");
        ti.httpClient().build().send(request.build(), HttpResponse.BodyHandlers.discarding());
        assertEquals("VAUCertificate", ti.journal(new JournalQuery().origin(Origin.CLIENT)).get(0).operation());

        var start = ti.now();
        assertEquals(2, Duration.between(start, ti.advance(Duration.ofDays(2))).toDays());
        assertFalse(ti.eject("hba-arzt").inserted());
        var day = LocalDate.of(1940, 5, 6);
        assertEquals(day, ti.putCard(new NewCard().id("oma").role(Role.PATIENT).birthDate(day)).birthDate());
        ti.arm(new Fault().fault(FaultId.ACCEPT_RESPONSE_LOST).times(2));
        assertEquals(2, ti.faults().get(0).times());
        ti.configure(new Settings().legacy(true));
        assertTrue(ti.admin("GET", "settings", null).path("legacy").asBoolean());
        var refusal = assertThrows(MockTiException.class, () -> ti.journal(new JournalQuery().card("smcb-apoteke")));
        assertTrue(refusal.getMessage().contains("smcb-apotheke"));
    }

    @Test
    void planted_mistake(Ti ti) throws Exception {
        pharmacy(ti, "careless", ti.prescribe().token());
    }

    @Test
    void endless(Ti ti) throws Exception {
        Files.writeString(Path.of(System.getenv("URL_FILE")), ti.url() + "\n");
        Thread.sleep(600_000);
    }

    @Test
    void overhead() {
        try (var server = TiServer.start()) {
            long start = System.nanoTime();
            for (int round = 0; round < 50; round++) {
                server.sandbox().close();
            }
            System.out.printf("%.1f ms per test%n", (System.nanoTime() - start) / 50e6);
        }
    }
}
