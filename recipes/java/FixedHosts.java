// A client with a fixed host name. Java ignores HTTPS_PROXY, so it gets the proxy and the TLS root as properties:
//   mock-ti export ti
//   java -Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort=7080 \
//     -Djavax.net.ssl.trustStore=ti/trust/tls-truststore.p12 -Djavax.net.ssl.trustStorePassword=changeit FixedHosts.java

import java.net.URI;
import java.net.http.*;

public class FixedHosts {
    public static void main(String[] arguments) throws Exception {
        if (System.getProperty("https.proxyHost") == null) throw new IllegalStateException("Without a proxy, this would call the real IDP.");

        var discovery = URI.create("https://idp-ref.zentral.idp.splitdns.ti-dienste.de/.well-known/openid-configuration");
        var request = HttpRequest.newBuilder(discovery).header("User-Agent", "myPVS/1.0 myCompany/gematikTestPs").build();
        System.out.println(HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString()).body());
    }
}
