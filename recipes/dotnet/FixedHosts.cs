// A client with a fixed host name, in a sandbox of its own, with no change to the system's trust store (.NET 10):
//   dotnet run FixedHosts.cs
#:property PublishAot=false
#:property UseAppHost=false

using System.Net;
using System.Net.Http.Json;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;

var ti = new Uri(Environment.GetEnvironmentVariable("MOCK_TI_URL") ?? "http://127.0.0.1:7080");
using var admin = new HttpClient { BaseAddress = new Uri(ti, "/_admin/") };
var created = await admin.PostAsJsonAsync("sandboxes", new { own_port = true });
var sandbox = (await created.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<JsonNode>())!;

// .NET sends a proxy's user name only when asked, so the sandbox's own port picks it instead.
var handler = new SocketsHttpHandler { Proxy = new WebProxy(ti.Host, (int)sandbox["port"]!) };
var trust = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
trust.CustomTrustStore.ImportFromPem(await admin.GetStringAsync("trust/tls-root.pem"));
handler.SslOptions.CertificateChainPolicy = trust;

// HttpClient sends no User-Agent by itself, and the IDP refuses a request without one.
using var client = new HttpClient(handler);
client.DefaultRequestHeaders.Add("User-Agent", "myPVS/1.0 myCompany/gematikTestPs");
await client.GetStringAsync("https://idp-ref.zentral.idp.splitdns.ti-dienste.de/.well-known/openid-configuration");

Console.WriteLine(await admin.GetStringAsync($"{sandbox["url"]}/_admin/journal"));
await admin.DeleteAsync($"sandboxes/{sandbox["id"]}");
