using System.Net.Http.Json;
using System.Reflection;
using System.Runtime.Serialization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace MockTi;

/// <summary>mock-ti could not be started or reached, or it refused a call.</summary>
public sealed class MockTiException(string message) : Exception(message);

/// <summary>The client under test made a mistake. The message has the findings.</summary>
public sealed class ClientMistakeException(string message) : Exception(message);

/// <summary>Calls to the admin API below one URL.</summary>
internal sealed class Admin(string url, string? token)
{
    public static readonly JsonSerializerOptions Json = new() { DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull };

    // The admin API is not served through a proxy. The timeout is longer than the longest wait for an entry.
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = TimeSpan.FromSeconds(90) };

    public string Url => url;

    public string? Token => token;

    /// <summary>The values are the query of a GET, and otherwise the body.</summary>
    public async Task<byte[]> SendAsync(string method, string path, object? values = null)
    {
        try
        {
            using var request = new HttpRequestMessage(new HttpMethod(method), $"{url}/_admin/{path}{(method == "GET" ? Query(values) : "")}");
            request.Content = method == "GET" || values is null ? null : new StringContent(JsonSerializer.Serialize(values, Json));
            request.Headers.Authorization = token is null ? null : new("Bearer", token);
            using var response = await Http.SendAsync(request).ConfigureAwait(false);
            if (response.IsSuccessStatusCode)
            {
                return await response.Content.ReadAsByteArrayAsync().ConfigureAwait(false);
            }
            var detail = response.Content.Headers.ContentType?.MediaType == "application/problem+json"
                ? (string?)(await response.Content.ReadFromJsonAsync<JsonNode>().ConfigureAwait(false))?["detail"]
                : "That is no answer of mock-ti.";
            throw new MockTiException($"{url} answered `{method} {path}` with {(int)response.StatusCode}. {detail}");
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException or UriFormatException or NotSupportedException or InvalidOperationException)
        {
            throw new MockTiException($"Cannot reach mock-ti at {url}: {error.Message}");
        }
    }

    public async Task<T> CallAsync<T>(string method, string path, object? values = null)
    {
        var body = await SendAsync(method, path, values).ConfigureAwait(false);
        try
        {
            return JsonSerializer.Deserialize<T>(body.Length == 0 ? "null"u8.ToArray() : body, Json)!;
        }
        catch (JsonException error)
        {
            throw new MockTiException($"The server at {url} is no mock-ti {Kit.Version}: {error.Message}");
        }
    }

    private static string Query(object? values)
    {
        var members = JsonSerializer.SerializeToNode(values, Json)?.AsObject() ?? [];
        return "?" + string.Join('&', members.Select(it => $"{it.Key}={Uri.EscapeDataString($"{it.Value}")}"));
    }
}

/// <summary>Writes an enum by its <see cref="EnumMemberAttribute"/>, which .NET 8 ignores.</summary>
internal sealed class WireNames<T> : JsonConverter<T> where T : struct, Enum
{
    public static readonly Dictionary<T, string> Names = Enum.GetValues<T>().ToDictionary(
        value => value, value => typeof(T).GetField(value.ToString())!.GetCustomAttribute<EnumMemberAttribute>()!.Value!);

    private static readonly Dictionary<string, T> Values = Names.ToDictionary(it => it.Value, it => it.Key);

    public override T Read(ref Utf8JsonReader reader, Type type, JsonSerializerOptions options) =>
        Values.TryGetValue(reader.GetString() ?? "", out var value) ? value : throw new JsonException();

    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => writer.WriteStringValue(Names[value]);
}
