using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace MockTi;

/// <summary>
/// One test's TI, with its own clock, cards, faults and prescriptions. Cards are named by their ids.
/// Disposing of it throws <see cref="ClientMistakeException"/> if the client made a mistake.
/// </summary>
public sealed class Ti : IAsyncDisposable
{
    private static readonly Lazy<Task<TiServer>> SharedServer = new(TiServer.StartAsync);

    private readonly string id;
    private readonly byte[] tlsRoot;
    private readonly Admin admin;
    private int isDisposed;

    internal Ti(string id, int port, Uri tlsUrl, byte[] tlsRoot, Admin admin) =>
        (this.id, Port, TlsUrl, this.tlsRoot, this.admin) = (id, port, tlsUrl, tlsRoot, admin);

    /// <summary>A new sandbox on the server that all tests of this process share.</summary>
    public static async Task<Ti> StartAsync(Config? config = null) =>
        await (await SharedServer.Value.ConfigureAwait(false)).CreateSandboxAsync(config).ConfigureAwait(false);

    // Connecting

    /// <summary>The base URL of the IDP, the Konnektor and the Fachdienst, without a slash at the end.</summary>
    public Uri Url => new(admin.Url);

    /// <summary>The same over HTTPS.</summary>
    public Uri TlsUrl { get; }

    public Uri DiscoveryUrl => new($"{admin.Url}/.well-known/openid-configuration");

    /// <summary>This sandbox's own port: for a client that takes only host and port, and as a proxy.</summary>
    public int Port { get; }

    /// <summary>Controls this sandbox, if the server is guarded.</summary>
    public string? Token => admin.Token;

    /// <summary>Sends requests for every other host to this sandbox, which forwards nothing.</summary>
    public IWebProxy Proxy => new WebProxy(new UriBuilder("http", Url.Host, Port).Uri, false, [$@"^\w+://{Regex.Escape(Url.Host)}(:\d+)?$"]);

    /// <summary>A handler with <see cref="Proxy"/> that trusts the TLS root and nothing else, so that fixed host names work too.</summary>
    public SocketsHttpHandler CreateHandler()
    {
        var trust = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
        trust.CustomTrustStore.ImportFromPem(Encoding.ASCII.GetString(tlsRoot));
        return new SocketsHttpHandler { Proxy = Proxy, SslOptions = { CertificateChainPolicy = trust } };
    }

    /// <summary>The TI's trust anchors.</summary>
    public async Task<string> GetRootsPemAsync() => Encoding.ASCII.GetString(await admin.SendAsync("GET", "trust/roots.pem").ConfigureAwait(false));

    // The other side

    /// <summary>A signed prescription, by default for the card <c>egk-gkv</c>.</summary>
    public Task<Prescription> PrescribeAsync(NewPrescription? options = null) =>
        admin.CallAsync<Prescription>("POST", "prescriptions", (options ?? new()) with { Patient = options?.Patient ?? "egk-gkv" });

    /// <summary>Sends a request in the name of the card that usually does.</summary>
    public Task<Entry> PlayAsync(Prescription prescription, ActionKind action) => PlayAsync(prescription, new PrescriptionAction { Action = action });

    /// <summary>Sends a request in a card's name. Throws <see cref="MockTiException"/> if the Fachdienst refuses it.</summary>
    public async Task<Entry> PlayAsync(Prescription prescription, PrescriptionAction action)
    {
        var entry = await admin.CallAsync<Entry>("POST", $"prescriptions/{prescription.Id}/actions", action).ConfigureAwait(false);
        return entry.Findings.FirstOrDefault(it => it.Severity == Severity.Error) is { } finding
            ? throw new MockTiException($"The other side's {entry.Operation} was refused. {Describe(finding)}")
            : entry;
    }

    /// <summary>A token without the login.</summary>
    public async Task<string> GetAccessTokenAsync(string card) =>
        (string)(await AdminAsync("POST", "tokens", new { card }).ConfigureAwait(false))!["access_token"]!;

    // Cards, clock, settings and faults

    public Task<Card[]> GetCardsAsync() => admin.CallAsync<Card[]>("GET", "cards");

    public Task<Card> GetCardAsync(string card) => OnCard("GET", card, "");

    /// <summary>Makes a card, or changes the one with this id.</summary>
    public Task<Card> PutCardAsync(NewCard card) => admin.CallAsync<Card>("POST", "cards", card);

    public Task<Card> EjectAsync(string card) => OnCard("POST", card, "/eject");

    public Task<Card> InsertAsync(string card) => OnCard("POST", card, "/insert");

    public Task<Card> RevokeAsync(string card) => OnCard("POST", card, "/revoke");

    public Task<Card> ChangePinAsync(string card, PinChange change) => OnCard("PATCH", card, "/pin", change);

    public Task<ClockReading> GetClockAsync() => admin.CallAsync<ClockReading>("GET", "clock");

    public Task<ClockReading> AdvanceAsync(TimeSpan duration) =>
        ChangeClockAsync(new() { Advance = FormattableString.Invariant($"{(long)duration.TotalMilliseconds}ms") });

    public Task<ClockReading> SetClockAsync(DateTimeOffset time) => ChangeClockAsync(new() { Set = time.ToString("O") });

    public Task<ClockReading> ChangeClockAsync(ClockChange change) => admin.CallAsync<ClockReading>("POST", "clock", change);

    /// <summary>Changes the settings that are given.</summary>
    public Task ConfigureAsync(Settings settings) => admin.SendAsync("PATCH", "settings", settings);

    public Task<ArmedFault> ArmAsync(Fault fault) => admin.CallAsync<ArmedFault>("POST", "faults", fault);

    public Task<ArmedFault[]> GetFaultsAsync() => admin.CallAsync<ArmedFault[]>("GET", "faults");

    public Task RemoveFaultsAsync() => admin.SendAsync("DELETE", "faults");

    // What happened

    /// <summary>The prescription as it is now.</summary>
    public Task<Prescription> GetPrescriptionAsync(string id) => admin.CallAsync<Prescription>("GET", $"prescriptions/{Uri.EscapeDataString(id)}");

    public Task<Prescription[]> GetPrescriptionsAsync() => admin.CallAsync<Prescription[]>("GET", "prescriptions");

    public Task<byte[]> GetDocumentAsync(Prescription prescription, DocumentKind kind) =>
        admin.SendAsync("GET", $"prescriptions/{prescription.Id}/documents/{WireNames<DocumentKind>.Names[kind]}");

    public Task<Message[]> GetMessagesAsync(Prescription? prescription = null) =>
        admin.CallAsync<Message[]>("GET", "messages", new { prescription = prescription?.Id });

    public Task<Consent[]> GetConsentsAsync(string? patient = null) => admin.CallAsync<Consent[]>("GET", "consents", new { patient });

    public Task<ChargeItem[]> GetChargeItemsAsync(string? patient = null) => admin.CallAsync<ChargeItem[]>("GET", "charge-items", new { patient });

    public Task<Signing[]> GetSignaturesAsync(string? card = null) => admin.CallAsync<Signing[]>("GET", "signatures", new { card });

    public Task<PinPrompt[]> GetPinPromptsAsync(string? card = null) => admin.CallAsync<PinPrompt[]>("GET", "pin-prompts", new { card });

    public async Task<Entry[]> GetJournalAsync(JournalQuery? query = null) =>
        (await AdminAsync("GET", "journal", query).ConfigureAwait(false))!["entries"].Deserialize<Entry[]>(Admin.Json)!;

    /// <summary>The first entry that matches, as soon as there is one. The timeout is at most a minute.</summary>
    public async Task<Entry> WaitForAsync(JournalQuery query, TimeSpan timeout) =>
        (await GetJournalAsync(query with { Limit = 1, WaitMs = (int)timeout.TotalMilliseconds }).ConfigureAwait(false)).FirstOrDefault()
        ?? throw new TimeoutException($"No request matched {JsonSerializer.Serialize(query, Admin.Json)} within {timeout}.");

    /// <summary>Any other route of the admin API. The values are the query of a GET, and otherwise the body.</summary>
    public Task<JsonNode?> AdminAsync(string method, string path, object? values = null) => admin.CallAsync<JsonNode?>(method, path, values);

    // The verdict

    /// <summary>Lets the finding with this id pass from now on. The test fails if it never occurs.</summary>
    public Task ExpectAsync(string finding) => admin.SendAsync("POST", "expectations", new { finding });

    public Task<Verdict> GetVerdictAsync() => admin.CallAsync<Verdict>("GET", "verdict");

    /// <summary>Throws <see cref="ClientMistakeException"/> if the server holds a finding against the client.</summary>
    public async Task VerifyAsync()
    {
        var failed = (await GetVerdictAsync().ConfigureAwait(false)).Findings.Where(it => it.Standing == Standing.Failed);
        var findings = string.Concat(failed.Select(it => $"\n{it.Count} x {Describe(it.Example)}"));
        if (findings.Length > 0)
        {
            throw new ClientMistakeException($"mock-ti found mistakes of the client:{findings}");
        }
    }

    /// <summary>Verifies the sandbox and deletes it.</summary>
    public async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref isDisposed, 1) == 1)
        {
            return;
        }
        try
        {
            await VerifyAsync().ConfigureAwait(false);
        }
        finally
        {
            await admin.SendAsync("DELETE", $"sandboxes/{id}").ConfigureAwait(false);
        }
    }

    private Task<Card> OnCard(string method, string card, string suffix, object? body = null) =>
        admin.CallAsync<Card>(method, $"cards/{Uri.EscapeDataString(card)}{suffix}", body);

    private static string Describe(Finding finding) => $"{finding.Id}\n    {finding.Message}\n    Fix: {finding.Fix}";
}
