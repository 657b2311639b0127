package mockti;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.util.StringJoiner;
import java.util.function.Function;

/** Calls to the admin API below one URL. */
record Admin(String url, String token) {
    static final ObjectMapper JSON = new ObjectMapper()
            .setSerializationInclusion(JsonInclude.Include.NON_NULL)
            .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
            .registerModule(new SimpleModule()
                    .addSerializer(LocalDate.class, ToStringSerializer.instance)
                    .addDeserializer(LocalDate.class, fromText(LocalDate::parse))
                    .addDeserializer(Instant.class, fromText(Instant::parse)));

    /** Longer than the longest wait for an entry. */
    private static final Duration TIMEOUT = Duration.ofSeconds(90);

    /** The admin API is not served through a proxy. */
    private static final HttpClient HTTP = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .proxy(HttpClient.Builder.NO_PROXY)
            .connectTimeout(Duration.ofSeconds(10))
            .build();

    /** {@code values} are the query of a GET, and otherwise the body. They may be null. */
    byte[] send(String method, String path, Object values) {
        try {
            boolean hasBody = values != null && !method.equals("GET");
            var request = HttpRequest.newBuilder(URI.create(url + "/_admin/" + path + (hasBody ? "" : query(values))))
                    .timeout(TIMEOUT)
                    .method(method, hasBody ? BodyPublishers.ofByteArray(JSON.writeValueAsBytes(values)) : BodyPublishers.noBody());
            if (token != null) {
                request.header("Authorization", "Bearer " + token);
            }
            var response = HTTP.send(request.build(), BodyHandlers.ofByteArray());
            if (response.statusCode() < 300) {
                return response.body();
            }
            boolean isProblem = response.headers().allValues("Content-Type").contains("application/problem+json");
            var detail = isProblem ? JSON.readTree(response.body()).path("detail").asText() : "That is no answer of mock-ti.";
            throw new MockTiException("%s answered `%s %s` with %d. %s".formatted(url, method, path, response.statusCode(), detail));
        } catch (IOException | IllegalArgumentException error) {
            throw new MockTiException("Cannot reach mock-ti at " + url + ": " + error);
        } catch (InterruptedException error) {
            Thread.currentThread().interrupt();
            throw new MockTiException("Interrupted while calling mock-ti at " + url + ".");
        }
    }

    <T> T call(Class<T> type, String method, String path, Object values) {
        byte[] body = send(method, path, values);
        try {
            return body.length == 0 ? null : JSON.readValue(body, type);
        } catch (IOException error) {
            throw new MockTiException("The server at " + url + " is no mock-ti " + Kit.VERSION + ": " + error.getMessage());
        }
    }

    static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    private static String query(Object values) {
        var query = new StringJoiner("&", "?", "").setEmptyValue("");
        if (values != null) {
            JSON.<JsonNode>valueToTree(values).fields().forEachRemaining(it -> query.add(it.getKey() + "=" + escape(it.getValue().asText())));
        }
        return query.toString();
    }

    private static <T> JsonDeserializer<T> fromText(Function<String, T> parse) {
        return new JsonDeserializer<>() {
            @Override
            public T deserialize(JsonParser parser, DeserializationContext context) throws IOException {
                return parse.apply(parser.getText());
            }
        };
    }
}
