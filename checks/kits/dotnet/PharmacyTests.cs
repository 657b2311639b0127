// A pharmacy's tests, as a user of the kit writes them. $PHARMACY is the software under test.
// The kit needs no test framework, so this program runs the tests that its arguments name, in parallel.

using System.Diagnostics;
using System.Text;
using MockTi;

var tests = new Dictionary<string, Func<Ti, Task>>
{
    ["token"] = async ti =>
    {
        var rx = await ti.PrescribeAsync(new() { Example = Example.Compounding });
        await Pharmacy(ti, "redeem", rx.Token!);
        Equal(PrescriptionStatus.Completed, (await ti.GetPrescriptionAsync(rx.Id)).Status);
    },
    ["egk"] = async ti =>
    {
        var examples = Enum.GetValues<Example>().Except([Example.Private, Example.DirectAssignment, Example.Diga]);
        var made = await Task.WhenAll(examples.Select(it => ti.PrescribeAsync(new() { Example = it })));
        await Pharmacy(ti, "egk");
        Equal(made.Length, (await ti.GetPrescriptionsAsync()).Count(rx => rx.Status == PrescriptionStatus.Completed));
    },
    ["already_taken"] = async ti =>
    {
        var rx = await ti.PrescribeAsync();
        await ti.PlayAsync(rx, new PrescriptionAction { Action = ActionKind.Accept, Card = "smcb-apotheke-2" });
        Equal("taken", await Pharmacy(ti, "redeem", rx.Token!));
        var accept = await ti.WaitForAsync(new() { Operation = Operation.Accept, Origin = Origin.Client }, TimeSpan.FromSeconds(10));
        Equal(409, accept.InnerStatus);
    },
    ["shipment"] = async ti =>
    {
        var rx = await ti.PrescribeAsync();
        await ti.PlayAsync(rx, new PrescriptionAction { Action = ActionKind.Order, Supply = Supply.Shipment });
        await Pharmacy(ti, "orders");
        var reply = (await ti.GetMessagesAsync(rx))[1];
        Equal((rx.Kvnr, true), (reply.Recipient, reply.Payload!.Contains("shipment")));
        Equal(true, Encoding.UTF8.GetString(await ti.GetDocumentAsync(rx, DocumentKind.Dispense)).Contains(rx.Id));
    },
    ["private_billing"] = async ti =>
    {
        var rx = await ti.PrescribeAsync(new() { Patient = "egk-pkv" });
        await ti.PlayAsync(rx, ActionKind.GiveConsent);
        await Pharmacy(ti, "redeem", rx.Token!);
        Equal(rx.Id, (await ti.GetChargeItemsAsync("egk-pkv")).Single().Id);
        Equal("SignDocument", (await ti.GetSignaturesAsync("smcb-apotheke"))[1].Operation);
    },
    ["expected_finding"] = async ti =>
    {
        await ti.ExpectAsync("vau-inner-bare-lf");
        await Pharmacy(ti, "careless", (await ti.PrescribeAsync()).Token!);
    },
    ["controls"] = async ti =>
    {
        using var http = new HttpClient(ti.CreateHandler());
        http.DefaultRequestHeaders.Add("User-Agent", "kit/1.0 test/kit");
        await http.GetByteArrayAsync("https://ti.invalid/VAUCertificate");
        Equal("VAUCertificate", (await ti.GetJournalAsync(new() { Origin = Origin.Client }))[0].Operation);

        var start = (await ti.GetClockAsync()).Now;
        Equal(2, ((await ti.AdvanceAsync(TimeSpan.FromDays(2))).Now - start).Days);
        Equal(0, ((await ti.SetClockAsync(start)).Now - start).Days);
        Equal(false, (await ti.EjectAsync("hba-arzt")).Inserted);
        var day = new DateOnly(1940, 5, 6);
        Equal(day, (await ti.PutCardAsync(new() { Id = "oma", Role = Role.Patient, BirthDate = day })).BirthDate);
        await ti.ArmAsync(new() { FaultId = FaultId.AcceptResponseLost, Times = 2 });
        Equal(2, (await ti.GetFaultsAsync())[0].Times);
        await ti.ConfigureAsync(new() { Legacy = true });
        Equal(true, (bool?)(await ti.AdminAsync("GET", "settings"))!["legacy"]);
        var refusal = await ti.GetJournalAsync(new() { Card = "smcb-apoteke" }).ContinueWith(it => it.Exception?.Message);
        Equal(true, refusal?.Contains("smcb-apotheke"));
    },
    ["planted_mistake"] = async ti => await Pharmacy(ti, "careless", (await ti.PrescribeAsync()).Token!),
    ["endless"] = async ti =>
    {
        await File.WriteAllTextAsync(Environment.GetEnvironmentVariable("URL_FILE")!, $"{ti.Url}\n");
        await Task.Delay(TimeSpan.FromMinutes(10));
    },
    ["overhead"] = async _ =>
    {
        var watch = Stopwatch.StartNew();
        for (var round = 0; round < 50; round++)
        {
            await using var ti = await Ti.StartAsync();
        }
        Console.WriteLine($"{watch.Elapsed.TotalMilliseconds / 50:F1} ms per test");
    },
};

var passed = (await Task.WhenAll(args.Select(async name =>
{
    try
    {
        await using var ti = await Ti.StartAsync();
        await tests[name](ti);
    }
    catch (Exception failure)
    {
        Console.WriteLine($"{name} failed: {failure}");
        return false;
    }
    return true;
}))).Count(it => it);
Console.WriteLine($"{passed} passed");
return passed == args.Length ? 0 : 1;

static async Task<string> Pharmacy(Ti ti, params string[] command)
{
    var start = new ProcessStartInfo(Environment.GetEnvironmentVariable("PHARMACY")!, [$"{ti.Url}", .. command]) { RedirectStandardOutput = true };
    start.Environment["SANDBOX_TOKEN"] = ti.Token ?? "none";
    using var process = Process.Start(start)!;
    return (await process.StandardOutput.ReadToEndAsync()).Trim();
}

static void Equal<T>(T expected, T actual)
{
    if (!Equals(expected, actual))
    {
        throw new Exception($"Expected {expected}, but got {actual}.");
    }
}
