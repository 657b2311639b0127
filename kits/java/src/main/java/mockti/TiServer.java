package mockti;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.Optional;

/** A mock-ti server. One that was started here ends with this JVM, however that ends. */
public final class TiServer implements AutoCloseable {
    private final Admin admin;
    private final Process process;

    private TiServer(String url, String token, Process process) {
        this.admin = new Admin(url.replaceAll("/+$", ""), token);
        this.process = process;
        try {
            var description = admin.call(JsonNode.class, "GET", "openapi.json", null);
            var version = description.at("/info/version").asText();
            if (!version.equals(Kit.VERSION)) {
                throw new MockTiException("The server at %s is mock-ti %s, but this kit needs %s.".formatted(url, version, Kit.VERSION));
            }
            for (var route : Kit.ROUTES) {
                if (!description.path("paths").has(route)) {
                    throw new MockTiException("The server at %s is an older mock-ti than this kit needs. It lacks %s.".formatted(url, route));
                }
            }
        } catch (MockTiException error) {
            close();
            throw error;
        }
    }

    /** A running server. The token may be null. */
    public static TiServer at(String url, String token) {
        return new TiServer(url, token, null);
    }

    /** The server at {@code MOCK_TI_URL}. Without that, starts {@code MOCK_TI_BIN} or the {@code mock-ti} on the path. */
    public static TiServer start() {
        var token = variable("MOCK_TI_TOKEN").or(() -> variable("MOCK_TI_ADMIN_TOKEN")).orElse(null);
        return variable("MOCK_TI_URL").map(url -> at(url, token)).orElseGet(() -> launch(token));
    }

    /** A new sandbox. Closing it verifies and deletes it. */
    public Ti sandbox() {
        return sandbox(new Config());
    }

    /** A new sandbox, whose config is laid over the server's. */
    public Ti sandbox(Config config) {
        // Java sends a proxy's user name only when asked, so a port of its own selects the sandbox.
        var made = admin.call(JsonNode.class, "POST", "sandboxes", Map.of("own_port", true, "config", config));
        var id = made.path("id").asText();
        return new Ti(id, made.path("port").asInt(), new Admin(admin.url() + "/s/" + id, made.path("token").asText(null)));
    }

    @Override
    public void close() {
        if (process != null) {
            try {
                process.getOutputStream().close();
            } catch (IOException error) {
                throw new UncheckedIOException(error);
            }
            process.onExit().join();
        }
    }

    private static TiServer launch(String token) {
        var binary = variable("MOCK_TI_BIN").orElse("mock-ti");
        try {
            var process = new ProcessBuilder(binary, "serve", "--attached", "--port", "0", "--tls-port", "0").redirectErrorStream(true).start();
            var output = process.inputReader(UTF_8);
            var said = new StringBuilder();
            for (var line = output.readLine(); line != null; line = output.readLine()) {
                if (line.startsWith("{")) {
                    var forward = new Thread(() -> output.lines().forEach(System.err::println), "mock-ti output");
                    forward.setDaemon(true);
                    forward.start();
                    return new TiServer(Admin.JSON.readTree(line).path("url").asText(), token, process);
                }
                said.append(line).append('\n');
            }
            throw new MockTiException("%s did not start. This kit needs mock-ti %s. It said: %s".formatted(binary, Kit.VERSION, said));
        } catch (IOException error) {
            throw new MockTiException("Cannot start %s: %s. Set MOCK_TI_BIN to the binary, or MOCK_TI_URL to a running server."
                    .formatted(binary, error.getMessage()));
        }
    }

    private static Optional<String> variable(String name) {
        return Optional.ofNullable(System.getenv(name)).filter(value -> !value.isEmpty());
    }
}
