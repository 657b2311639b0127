//! The proof that a patient's eGK is in the pharmacy's terminal.

use jiff::SignedDuration;
use jiff::civil::Date;
use jiff::tz::Offset;
use mock_ti_admin_api::{FaultId, Finding, LayerKind};
use mock_ti_protocol::encoding::{DecodeError, base64url, from_base64url};
use mock_ti_protocol::ids::has_kvnr_form;
use mock_ti_protocol::vsd::{self, Hcv, Presence, Pruefungsnachweis, Pruefziffer, Version};
use mock_ti_runtime::{Answer, Layer, Statement, Stop, sql};
use mock_ti_text::quote;

use super::kinds::{HCV_MISSING, PRESENCE_INVALID, PRESENCE_OFFLINE, citing};
use super::load::holder;
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::{Handled, Refused};

/// How far the time of a proof of presence may be from now.
pub(super) const MAX_AGE: SignedDuration = SignedDuration::from_mins(30);

/// After so many contradictions in one UTC day, a pharmacy is blocked for the rest of it.
const MAX_FAILURES: u32 = 100;

const SAME_READING: &str = "Take `kvnr`, `hcv` and `pnw` from the same answer of ReadVSD.";

/// The patient whose presence the query proves, and how the log will put it.
pub(super) async fn check_presence(call: &Call<'_>) -> Handled<(String, Act)> {
    check_not_blocked(call).await?;
    let kvnr = kvnr(call)?;
    let hcv = hcv(call)?;
    let proof = pruefungsnachweis(call)?;
    let Some(pruefziffer) = &proof.pruefziffer else {
        check_offline(call, &proof, kvnr).await?;
        return Ok((kvnr.to_owned(), Act::ListedOffline));
    };
    let presence = verify(call, pruefziffer)?;
    let hcv = hcv.filter(|_| presence.hcv.is_some());
    let hcv = hcv
        .map(|text| decode_hcv(text).map(|bytes| (text, bytes)))
        .transpose()?;

    let logged = || audit::record(call, Act::EgkRefused, &presence.kvnr, None);
    let is_counted = pruefziffer.version() == Version::V2;
    let (refusal, statements) = if let Err(refusal) = check_current(call, &presence) {
        (refusal, vec![logged()])
    } else if let Err(refusal) = check_hcv(call, hcv, kvnr, &presence) {
        (refusal, vec![logged(), count_failure(call)])
    } else if let Err(refusal) = check_kvnr(call, &presence, kvnr) {
        (
            refusal,
            Vec::from_iter(is_counted.then(|| count_failure(call))),
        )
    } else {
        return Ok((presence.kvnr, Act::ListedByEgk));
    };
    if !call.exchange.store().commit(statements).await? {
        // Parallel requests have used up the remaining failures.
        check_not_blocked(call).await?;
    }
    Err(refusal)
}

async fn check_not_blocked(call: &Call<'_>) -> Handled<()> {
    let (sandbox, caller) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let query = sql!(
        "SELECT count FROM egk_failures WHERE sandbox = $1 AND telematik_id = $2 AND day = $3 AND count >= $4",
        sandbox.id(),
        caller,
        utc_day(call),
        MAX_FAILURES,
    );
    if sandbox.store().query_one(query).await?.is_none() {
        return Ok(());
    }
    let message = format!(
        "Today (UTC), the `kvnr` or `hcv` of {} has contradicted its Prüfungsnachweis {MAX_FAILURES} times. {}",
        holder(sandbox, caller),
        sandbox.clock_note()
    );
    let fix = "Never repeat a request that got 456 or 458. The block ends at midnight UTC.";
    let finding = PRESENCE_INVALID.because(message).fix(fix);
    Err(Refused::new(423, "TelematikId blocked for today.").because(finding))
}

fn count_failure(call: &Call<'_>) -> Statement {
    sql!(
        "INSERT INTO egk_failures (sandbox, telematik_id, day, count) VALUES ($1, $2, $3, 1)
         ON CONFLICT (sandbox, telematik_id) DO UPDATE SET day = $3,
             count = CASE WHEN egk_failures.day = $3 THEN egk_failures.count + 1 ELSE 1 END
         WHERE egk_failures.day <> $3 OR egk_failures.count < $4",
        call.exchange.sandbox.id(),
        &call.caller.id_nummer,
        utc_day(call),
        MAX_FAILURES,
    )
    .guard()
}

fn utc_day(call: &Call<'_>) -> Date {
    Offset::UTC.to_datetime(call.exchange.now()).date()
}

fn kvnr<'a>(call: &Call<'a>) -> Handled<&'a str> {
    let finding = |message: String| citing(invalid("kvnr", message), "A_25208-01");
    match call.parameter("kvnr")? {
        Some(kvnr) if has_kvnr_form(kvnr) => Ok(kvnr),
        Some(kvnr) => {
            let message = format!(
                "`kvnr` is {}, not a capital letter and nine digits.",
                quote(kvnr)
            );
            Err(Refused::new(403, "Invalid Kvnr")
                .because(finding(message).fix("Send the `Versicherten_ID` that ReadVSD returns.")))
        }
        None => {
            let text = "Ein Prüfnachweis ohne KVNR wird nicht akzeptiert.";
            let message = "A pharmacy lists the Tasks of one patient, and the query has no `kvnr`.";
            Err(Refused::new(455, text).because(finding(message.to_owned())))
        }
    }
}

fn hcv<'a>(call: &Call<'a>) -> Handled<Option<&'a str>> {
    if let Some(hcv) = call.parameter("hcv")? {
        return Ok(Some(hcv));
    }
    let finding = HCV_MISSING.because("The query has no `hcv`.").at("hcv");
    if call.exchange.settings().require_hcv {
        let text = "Ein Prüfnachweis ohne HCV wird nicht akzeptiert.";
        return Err(Refused::new(457, text).because(finding));
    }
    call.exchange.warn(finding);
    Ok(None)
}

fn pruefungsnachweis(call: &Call<'_>) -> Handled<Pruefungsnachweis> {
    const UNCHANGED: &str =
        "Send the base64 of ReadVSD's `Pruefungsnachweis` as it is. Do not unpack it.";
    let given = match call.parameter("pnw")? {
        None => call.parameter("PNW")?,
        given => given,
    };
    let Some(given) = given.filter(|given| !given.is_empty()) else {
        let text = "Missing or invalid PNW query parameter and X-PoPP-Token header";
        let message = "The request has neither a value for `pnw` nor the header `X-PoPP-Token`.";
        return Err(Refused::new(403, text).because(invalid("pnw", message.to_owned())));
    };
    let decodes = |text: &str| decode(text).is_ok_and(|blob| vsd::blob_text(&blob).is_ok());
    let undecodable = |cause: String| {
        let (message, fix) = if decodes(&given.replace(' ', "+")) {
            (
                "The `+` signs in `pnw` were not escaped as `%2B`, so they arrived as spaces."
                    .to_owned(),
                "URL-encode the value.",
            )
        } else if decodes(&percent_encoding::percent_decode_str(given).decode_utf8_lossy()) {
            (
                "`pnw` was URL-encoded twice.".to_owned(),
                "URL-encode it once. Your HTTP library may do that already.",
            )
        } else if decodes(&given.replace(['\r', '\n', '\t', ' '], "")) {
            (
                "`pnw` has line breaks or other white space in its base64.".to_owned(),
                "Remove the white space.",
            )
        } else {
            (format!("`pnw` is not base64 of gzip: {cause}"), UNCHANGED)
        };
        Refused::new(403, "Failed decoding PNW data.").because(invalid("pnw", message).fix(fix))
    };
    let blob = decode(given).map_err(|error| undecodable(error.to_string()))?;
    if let Ok(xml) = vsd::blob_text(&blob) {
        let layer = Layer::new(LayerKind::Xml, "Prüfungsnachweis", xml);
        call.exchange.request_layer(layer);
    }
    Pruefungsnachweis::from_blob(&blob).map_err(|error| match error {
        vsd::Error::Content(cause) => {
            let message = format!("`pnw` decodes, but is no Prüfungsnachweis: {cause}");
            let reason = match cause.starts_with(Pruefziffer::WRONG_SIZE) {
                true => "Invalid size of Prüfziffer",
                false => &cause,
            };
            let answer = Refused::new(403, "Failed parsing PNW XML.").with_diagnostics(reason);
            answer.because(invalid("pnw", message).fix(UNCHANGED))
        }
        other => undecodable(other.to_string()),
    })
}

/// A proof without a Prüfziffer counts only while the insurers' service is known to be down.
async fn check_offline(call: &Call<'_>, proof: &Pruefungsnachweis, kvnr: &str) -> Handled<()> {
    let message = format!(
        "The Prüfungsnachweis has the result {} and no Prüfziffer.",
        proof.result
    );
    if proof.result != Pruefungsnachweis::SERVICE_UNAVAILABLE {
        let cause = "Prüfziffer fehlt im VSDM Prüfungsnachweis oder ungültiges Ergebnis im Prüfungsnachweis";
        return Err(absent(cause, invalid("pnw", message).fix("Read the eGK again, with `PerformOnlineCheck` true. If it still gives no Prüfziffer, ask for the printed token or the app.")));
    }
    blame_outage(call);
    if call.exchange.settings().accept_pn3 {
        return Ok(());
    }
    let event = audit::record(call, Act::OfflineRefused, kvnr, None);
    call.exchange.store().execute(event).await?;
    let text = "Es wird kein Prüfnachweis mit Ergebnis 3 (ohne Prüfziffer) akzeptiert.";
    Err(Refused::new(454, text).because(PRESENCE_OFFLINE.because(message).at("pnw")))
}

/// The fault fired at the Konnektor, in an earlier exchange.
fn blame_outage(call: &Call<'_>) {
    let mut faults = call.exchange.sandbox.state().faults.iter();
    if faults.any(|armed| armed.fault.fault == FaultId::VsdmDown && armed.fired > 0) {
        call.exchange.blame(FaultId::VsdmDown);
    }
}

fn verify(call: &Call<'_>, pruefziffer: &Pruefziffer) -> Handled<Presence> {
    let key = vsd::Key::new(call.exchange.sandbox.secret("vsdm"));
    pruefziffer.verify(&key).map_err(|rejection| {
        let cause = match pruefziffer.version() {
            Version::V1 => "Fehler bei Prüfung der HMAC-Sicherung",
            Version::V2 => "VSDM Schlüssel nicht vorhanden oder Inhalte nicht entschlüsselbar",
        };
        let message = format!("The Prüfziffer is not from this TI's ReadVSD: {rejection}.");
        let finding = invalid("pnw", message).fix("Read the eGK at the Konnektor of this mock-ti, and pass the Prüfungsnachweis on unchanged.");
        absent(cause, citing(finding, "A_23454"))
    })
}

fn check_current(call: &Call<'_>, presence: &Presence) -> Handled<()> {
    let sandbox = &call.exchange.sandbox;
    if presence.revoked {
        let card = holder(sandbox, &presence.kvnr);
        let finding = invalid(
            "pnw",
            format!("The Prüfziffer marks the eGK of {card} as blocked."),
        );
        let finding = finding.fix("Ask for the patient's current eGK.");
        return Err(Refused::new(403, "eGK gesperrt").because(finding));
    }
    if sandbox.now().duration_since(presence.time).abs() <= MAX_AGE {
        return Ok(());
    }
    let message = format!(
        "The Prüfziffer was made at {:.0}, more than 30 minutes from now. {}",
        presence.time,
        sandbox.clock_note()
    );
    let finding =
        invalid("pnw", message).fix("Read the eGK again, with `PerformOnlineCheck` true.");
    let cause = "Zeitliche Gültigkeit des Anwesenheitsnachweis überschritten";
    Err(absent(cause, citing(finding, "A_23451-01")))
}

/// Production takes either alphabet of base64, with or without padding, but no white space.
fn decode(text: &str) -> Result<Vec<u8>, DecodeError> {
    from_base64url(text.replace('+', "-").replace('/', "_"))
}

fn decode_hcv(given: &str) -> Handled<Vec<u8>> {
    decode(given).map_err(|_| {
        let finding = invalid(
            "hcv",
            format!("`hcv` is {}, which is not base64.", quote(given)),
        );
        let finding = finding.fix("Write base64url. A `+` that is not escaped arrives as a space.");
        Refused::new(400, "HCV Base64-Dekodierung fehlgeschlagen.").because(finding)
    })
}

/// `given` is the parameter as it was sent, and decoded.
fn check_hcv(
    call: &Call<'_>,
    given: Option<(&str, Vec<u8>)>,
    kvnr: &str,
    presence: &Presence,
) -> Handled<()> {
    let Some(((text, bytes), proven)) = given.zip(presence.hcv) else {
        return Ok(());
    };
    let is_proven = |bytes: &[u8]| Hcv::from_base64url(&base64url(bytes)) == Some(proven);
    if is_proven(&bytes) {
        return Ok(());
    }
    let is_its_hash =
        |bytes: &[u8]| matches!(*bytes, [a, b, c, d, e, ..] if is_proven(&[a & 0x7f, b, c, d, e]));
    let (cause, fix) = if presence.kvnr != kvnr {
        (
            format!(" {}", other_patient(call, presence, kvnr)),
            SAME_READING,
        )
    } else if hex::decode(text).is_ok_and(|bytes| is_its_hash(&bytes)) {
        (
            " It is the right hash, but in hex.".to_owned(),
            "Write its first five bytes in base64url, with the top bit cleared.",
        )
    } else if is_its_hash(&bytes) && bytes.len() == 5 {
        (
            " They differ only in the top bit of the first byte.".to_owned(),
            "Clear the top bit of the first byte.",
        )
    } else if is_its_hash(&bytes) {
        (
            format!(" It is the right hash, but {} bytes of it.", bytes.len()),
            "Keep the first five bytes, and clear the top bit of the first.",
        )
    } else {
        (
            String::new(),
            "Hash `Beginn` and the trimmed `Strasse` as ISO-8859-15 with SHA-256, keep five bytes, clear the top bit, and write base64url.",
        )
    };
    let message = format!(
        "`hcv` is {}, but the Prüfziffer holds `{proven}`.{cause}",
        quote(text)
    );
    Err(Refused::new(458, "HCV Validierung fehlgeschlagen.")
        .because(invalid("hcv", message).fix(fix)))
}

fn other_patient(call: &Call<'_>, presence: &Presence, kvnr: &str) -> String {
    let [given, proven] = [kvnr, &presence.kvnr].map(|kvnr| holder(&call.exchange.sandbox, kvnr));
    format!("`kvnr` is {given}, but the Prüfungsnachweis is for another patient, {proven}.")
}

fn check_kvnr(call: &Call<'_>, presence: &Presence, kvnr: &str) -> Handled<()> {
    if presence.kvnr == kvnr {
        return Ok(());
    }
    let finding = invalid("kvnr", other_patient(call, presence, kvnr)).fix(SAME_READING);
    Err(Refused::new(456, "KVNR Überprüfung fehlgeschlagen.").because(finding))
}

fn invalid(field: &str, message: String) -> Finding {
    PRESENCE_INVALID.because(message).at(field)
}

fn absent(cause: &str, finding: Finding) -> Stop<Refused> {
    let text =
        format!("Anwesenheitsnachweis konnte nicht erfolgreich durchgeführt werden ({cause}).");
    Refused::new(403, text).because(finding)
}
