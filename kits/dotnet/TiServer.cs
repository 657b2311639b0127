using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json.Nodes;

namespace MockTi;

/// <summary>A mock-ti server. One that was started here ends with this process, however that ends.</summary>
public sealed class TiServer : IAsyncDisposable
{
    private readonly Admin admin;
    private readonly Process? process;

    private TiServer(string url, string? token, Process? process) => (admin, this.process) = (new Admin(url.TrimEnd('/'), token), process);

    /// <summary>A running server.</summary>
    public static Task<TiServer> ConnectAsync(string url, string? token = null) => new TiServer(url, token, null).CheckVersionAsync();

    /// <summary>The server at <c>MOCK_TI_URL</c>. Without that, starts <c>MOCK_TI_BIN</c> or the <c>mock-ti</c> on the path.</summary>
    public static Task<TiServer> StartAsync()
    {
        var token = Variable("MOCK_TI_TOKEN") ?? Variable("MOCK_TI_ADMIN_TOKEN");
        return Variable("MOCK_TI_URL") is { } url ? ConnectAsync(url, token) : LaunchAsync(Variable("MOCK_TI_BIN") ?? "mock-ti", token);
    }

    /// <summary>A new sandbox, whose config is laid over the server's. Disposing of it verifies and deletes it.</summary>
    public async Task<Ti> CreateSandboxAsync(Config? config = null)
    {
        // .NET sends a proxy's user name only when asked, so a port of its own selects the sandbox.
        var made = await admin.CallAsync<JsonNode>("POST", "sandboxes", new { own_port = true, config }).ConfigureAwait(false);
        var id = (string)made["id"]!;
        var sandbox = new Admin($"{admin.Url}/s/{id}", (string?)made["token"]);
        var info = await sandbox.CallAsync<JsonNode>("GET", "info").ConfigureAwait(false);
        var tlsRoot = await sandbox.SendAsync("GET", "trust/tls-root.pem").ConfigureAwait(false);
        return new Ti(id, (int)made["port"]!, new Uri((string)info["tls_url"]!), tlsRoot, sandbox);
    }

    public async ValueTask DisposeAsync()
    {
        if (process is not null)
        {
            process.StandardInput.Close();
            await process.WaitForExitAsync().ConfigureAwait(false);
        }
    }

    private static async Task<TiServer> LaunchAsync(string binary, string? token)
    {
        var start = new ProcessStartInfo(binary, ["serve", "--attached", "--port", "0", "--tls-port", "0"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        Process process;
        try
        {
            process = Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new MockTiException($"Cannot start {binary}: {error.Message}. Set MOCK_TI_BIN to the binary, or MOCK_TI_URL to a running server.");
        }
        var said = process.StandardError.ReadToEndAsync();
        if (await process.StandardOutput.ReadLineAsync().ConfigureAwait(false) is not ['{', ..] line)
        {
            process.StandardInput.Close();
            throw new MockTiException($"{binary} did not start. This kit needs mock-ti {Kit.Version}. It said: {await said.ConfigureAwait(false)}");
        }
        return await new TiServer((string)JsonNode.Parse(line)!["url"]!, token, process).CheckVersionAsync().ConfigureAwait(false);
    }

    private async Task<TiServer> CheckVersionAsync()
    {
        try
        {
            var description = await admin.CallAsync<JsonObject?>("GET", "openapi.json").ConfigureAwait(false);
            var version = (string?)description?["info"]?["version"];
            if (version != Kit.Version)
            {
                throw new MockTiException($"The server at {admin.Url} is mock-ti {version}, but this kit needs {Kit.Version}.");
            }
            return Kit.Routes.FirstOrDefault(it => description?["paths"]?[it] is null) is { } route
                ? throw new MockTiException($"The server at {admin.Url} is an older mock-ti than this kit needs. It lacks {route}.")
                : this;
        }
        catch (MockTiException)
        {
            await DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}
