package mockti;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.SocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** One test's TI, with its own clock, cards, faults and prescriptions. Cards are named by their ids. */
public final class Ti implements AutoCloseable {
    private final String id;
    private final int port;
    private final Admin admin;

    Ti(String id, int port, Admin admin) {
        this.id = id;
        this.port = port;
        this.admin = admin;
    }

    // Connecting

    /** The base URL of the IDP, the Konnektor and the Fachdienst. */
    public URI url() {
        return URI.create(admin.url());
    }

    /** The same over HTTPS. */
    public URI tlsUrl() {
        return URI.create(admin("GET", "info", null).path("tls_url").asText());
    }

    public URI discoveryUrl() {
        return URI.create(admin.url() + "/.well-known/openid-configuration");
    }

    /** Controls this sandbox. It is null unless the server is guarded. */
    public String token() {
        return admin.token();
    }

    /** This sandbox's own port: for a client that takes only host and port, and as a proxy. */
    public InetSocketAddress address() {
        return new InetSocketAddress(url().getHost(), port);
    }

    /** Sends requests for every other host to this sandbox, which forwards nothing. */
    public ProxySelector proxy() {
        return new ProxySelector() {
            @Override
            public List<Proxy> select(URI uri) {
                return List.of(url().getHost().equals(uri.getHost()) ? Proxy.NO_PROXY : new Proxy(Proxy.Type.HTTP, address()));
            }

            @Override
            public void connectFailed(URI uri, SocketAddress address, IOException error) {
                // There is no other proxy to choose.
            }
        };
    }

    /** Holds the TLS root and nothing else. */
    public KeyStore trustStore() throws GeneralSecurityException, IOException {
        var pem = new ByteArrayInputStream(admin.send("GET", "trust/tls-root.pem", null));
        var store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        store.setCertificateEntry("mock-ti", CertificateFactory.getInstance("X.509").generateCertificate(pem));
        return store;
    }

    /** Trusts the TLS root and nothing else. */
    public SSLContext sslContext() {
        try {
            var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            trust.init(trustStore());
            var context = SSLContext.getInstance("TLS");
            context.init(null, trust.getTrustManagers(), null);
            return context;
        } catch (GeneralSecurityException | IOException error) {
            throw new MockTiException("Cannot trust the TLS root: " + error);
        }
    }

    /** A builder with {@link #proxy} and {@link #sslContext}, so that fixed host names work too. */
    public HttpClient.Builder httpClient() {
        return HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).proxy(proxy()).sslContext(sslContext());
    }

    /** The TI's trust anchors. */
    public String rootsPem() {
        return new String(admin.send("GET", "trust/roots.pem", null), UTF_8);
    }

    // The other side

    /** A signed prescription for the card {@code egk-gkv}. */
    public Prescription prescribe() {
        return prescribe(new NewPrescription());
    }

    /** A signed prescription, by default for the card {@code egk-gkv}. */
    public Prescription prescribe(NewPrescription options) {
        var body = Admin.JSON.createObjectNode().put("patient", "egk-gkv");
        body.setAll(Admin.JSON.<ObjectNode>valueToTree(options));
        return admin.call(Prescription.class, "POST", "prescriptions", body);
    }

    /** Sends a request in the name of the card that usually does. */
    public Entry play(Prescription prescription, ActionKind action) {
        return play(prescription, new PrescriptionAction().action(action));
    }

    /** Sends a request in a card's name. Throws {@link MockTiException} if the Fachdienst refuses it. */
    public Entry play(Prescription prescription, PrescriptionAction action) {
        var entry = admin.call(Entry.class, "POST", "prescriptions/" + prescription.id() + "/actions", action);
        for (var finding : entry.findings()) {
            if (finding.severity() == Severity.ERROR) {
                throw new MockTiException("The other side's " + entry.operation() + " was refused. " + describe(finding));
            }
        }
        return entry;
    }

    /** A token without the login. */
    public String accessToken(String card) {
        return admin("POST", "tokens", Map.of("card", card)).path("access_token").asText();
    }

    // Cards, clock, settings and faults

    public List<Card> cards() {
        return list(Card[].class, "cards", null);
    }

    public Card card(String card) {
        return onCard("GET", card, "", null);
    }

    /** Makes a card, or changes the one with this id. */
    public Card putCard(NewCard card) {
        return admin.call(Card.class, "POST", "cards", card);
    }

    public Card eject(String card) {
        return onCard("POST", card, "/eject", null);
    }

    public Card insert(String card) {
        return onCard("POST", card, "/insert", null);
    }

    public Card revoke(String card) {
        return onCard("POST", card, "/revoke", null);
    }

    public Card changePin(String card, PinChange change) {
        return onCard("PATCH", card, "/pin", change);
    }

    public Instant now() {
        return admin.call(ClockReading.class, "GET", "clock", null).now();
    }

    public Instant advance(Duration duration) {
        return changeClock(new ClockChange().advance(duration.toMillis() + "ms"));
    }

    public Instant setClock(Instant time) {
        return changeClock(new ClockChange().set(time.toString()));
    }

    public Instant changeClock(ClockChange change) {
        return admin.call(ClockReading.class, "POST", "clock", change).now();
    }

    /** Changes the settings that are given. */
    public void configure(Settings settings) {
        admin.send("PATCH", "settings", settings);
    }

    public ArmedFault arm(Fault fault) {
        return admin.call(ArmedFault.class, "POST", "faults", fault);
    }

    public List<ArmedFault> faults() {
        return list(ArmedFault[].class, "faults", null);
    }

    public void removeFaults() {
        admin.send("DELETE", "faults", null);
    }

    // What happened

    /** The prescription as it is now. */
    public Prescription prescription(String id) {
        return admin.call(Prescription.class, "GET", "prescriptions/" + Admin.escape(id), null);
    }

    public List<Prescription> prescriptions() {
        return list(Prescription[].class, "prescriptions", null);
    }

    public byte[] document(Prescription prescription, DocumentKind kind) {
        var name = Admin.JSON.convertValue(kind, String.class);
        return admin.send("GET", "prescriptions/" + prescription.id() + "/documents/" + name, null);
    }

    public List<Message> messages(Prescription prescription) {
        return list(Message[].class, "messages", Map.of("prescription", prescription.id()));
    }

    public List<Consent> consents(String patient) {
        return list(Consent[].class, "consents", Map.of("patient", patient));
    }

    public List<ChargeItem> chargeItems(String patient) {
        return list(ChargeItem[].class, "charge-items", Map.of("patient", patient));
    }

    public List<Signing> signatures(String card) {
        return list(Signing[].class, "signatures", Map.of("card", card));
    }

    public List<PinPrompt> pinPrompts(String card) {
        return list(PinPrompt[].class, "pin-prompts", Map.of("card", card));
    }

    public List<Entry> journal(JournalQuery query) {
        return entries(query);
    }

    /** The first entry that matches, as soon as there is one. The timeout is at most a minute. */
    public Entry waitFor(JournalQuery query, Duration timeout) {
        ObjectNode filters = Admin.JSON.valueToTree(query);
        return entries(filters.deepCopy().put("limit", 1).put("wait_ms", timeout.toMillis())).stream().findFirst()
                .orElseThrow(() -> new AssertionError("No request matched " + filters + " within " + timeout.toMillis() + " ms."));
    }

    /** Any other route of the admin API. {@code values} are the query of a GET, otherwise the body, or null. */
    public JsonNode admin(String method, String path, Object values) {
        return admin.call(JsonNode.class, method, path, values);
    }

    // The verdict

    /** Lets the finding with this id pass from now on. The test fails if it never occurs. */
    public void expect(String finding) {
        admin.send("POST", "expectations", Map.of("finding", finding));
    }

    public Verdict verdict() {
        return admin.call(Verdict.class, "GET", "verdict", null);
    }

    /** Throws {@link AssertionError} if the server holds a finding against the client. */
    public void verify() {
        var failed = verdict().findings().stream().filter(it -> it.standing() == Standing.FAILED);
        var findings = failed.map(it -> "\n" + it.count() + " x " + describe(it.example())).collect(joining());
        if (!findings.isEmpty()) {
            throw new AssertionError("mock-ti found mistakes of the client:" + findings);
        }
    }

    /** Verifies the sandbox and deletes it. */
    @Override
    public void close() {
        try {
            verify();
        } finally {
            delete();
        }
    }

    void delete() {
        admin.send("DELETE", "sandboxes/" + id, null);
    }

    private List<Entry> entries(Object query) {
        return List.of(Admin.JSON.convertValue(admin("GET", "journal", query).path("entries"), Entry[].class));
    }

    private Card onCard(String method, String card, String suffix, Object body) {
        return admin.call(Card.class, method, "cards/" + Admin.escape(card) + suffix, body);
    }

    private <T> List<T> list(Class<T[]> type, String path, Object query) {
        return List.of(admin.call(type, "GET", path, query));
    }

    private static String describe(Finding finding) {
        return finding.id() + "\n    " + finding.message() + "\n    Fix: " + finding.fix();
    }
}
