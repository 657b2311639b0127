// 16 tests at once against one server, each in a sandbox of its own:
//   java ParallelTests.java
// With JUnit, make the sandbox in @BeforeEach and delete it in @AfterEach.

import java.net.URI;
import java.net.http.*;
import java.util.*;
import java.util.concurrent.*;

public class ParallelTests {
    static final String TI = System.getenv().getOrDefault("MOCK_TI_URL", "http://127.0.0.1:7080");
    static final HttpClient HTTP = HttpClient.newHttpClient();

    public static void main(String[] arguments) throws Exception {
        var pool = Executors.newFixedThreadPool(16);
        var tests = pool.invokeAll(Collections.nCopies(16, (Callable<String>) ParallelTests::test));
        pool.shutdown();
        for (var test : tests) System.out.println(test.get());
    }

    static String test() throws Exception {
        var name = "java-" + UUID.randomUUID();
        var sandbox = TI + "/s/" + name;
        send("POST", TI + "/_admin/sandboxes", "{\"name\": \"" + name + "\"}", 201);
        try {
            send("POST", sandbox + "/_admin/faults", "{\"fault\": \"idp-down-at-start\", \"times\": 1}", 201);
            // Your client goes here, with `sandbox` as its base URL. No other test can use up this fault.
            send("GET", sandbox + "/.well-known/openid-configuration", "", 503);
            send("GET", sandbox + "/.well-known/openid-configuration", "", 200);
            return "passed in " + name;
        } finally {
            send("DELETE", TI + "/_admin/sandboxes/" + name, "", 204);
        }
    }

    static void send(String method, String url, String body, int status) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url))
            .header("User-Agent", "myPVS/1.0 myCompany/gematikTestPs")
            .method(method, HttpRequest.BodyPublishers.ofString(body));
        var response = HTTP.send(request.build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() != status) throw new AssertionError(response + ": " + response.body());
    }
}
