//! The PoPP token (proof of patient presence), which replaces the Prüfungsnachweis.

use jiff::Timestamp;
use mock_ti_admin_api::{CardType, LayerKind, NewPoppToken, PoppToken};
use mock_ti_protocol::crypto::{P256PrivateKey, PrivateKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Jws, SigningInput};
use mock_ti_runtime::{Answer, ChangeError, Layer, Sandbox};
use mock_ti_text::quote;
use serde_json::{Value, json};

use super::egk::MAX_AGE;
use super::kinds::POPP_TOKEN_INVALID;
use super::load::holder;
use super::ready_made::cards::named_card;
use crate::call::Call;
use crate::refusal::{Handled, Refused};

const TYPE: &str = "vnd.telematik.popp+jwt";
const ISSUER: &str = "https://popp.mock-ti.test";

/// The token that the PoPP service would issue now, with the patient's eGK in the institution's terminal.
pub fn popp_token(sandbox: &Sandbox, wanted: &NewPoppToken) -> Result<PoppToken, ChangeError> {
    let patient = &named_card(sandbox, "patient", &wanted.patient, CardType::Egk)?.profile;
    let actor = &named_card(sandbox, "actor", &wanted.actor, CardType::SmcB)?.profile;
    let (key, now) = (key(sandbox), sandbox.now().as_second());
    let key_id = base64url(sha256(&key.public_key().to_spki_der()));
    let header = json!({"typ": TYPE, "alg": "ES256", "kid": key_id});
    let claims = json!({
        "version": "1.0.0",
        "iss": ISSUER,
        "iat": now,
        "proofMethod": "ehc-practitioner-trustedchannel",
        "patientProofTime": now,
        "patientId": patient.id_nummer(),
        "insurerId": patient.insurer.as_ref().map(|insurer| &insurer.ik),
        "actorId": actor.id_nummer(),
        "actorProfessionOid": actor.profession_oid,
    });
    let popp_token = SigningInput::of_claims(&header, &claims).sign(&key);
    Ok(PoppToken { popp_token })
}

/// The KVNR of the patient whose presence `token` proves to the caller.
pub(super) fn check(call: &Call<'_>, token: &str) -> Handled<String> {
    let layer = Layer::new(LayerKind::Jws, "PoPP token", token);
    call.exchange.request_layer(layer);
    patient_in(call, token).map_err(|message| {
        let finding = POPP_TOKEN_INVALID.because(message).at("X-PoPP-Token");
        Refused::new(403, "POPP-Token verification error.").because(finding)
    })
}

fn patient_in(call: &Call<'_>, token: &str) -> Result<String, String> {
    let sandbox = &call.exchange.sandbox;
    let unusable =
        |error: jose::Error| format!("This is no token of the sandbox's PoPP service: {error}.");
    let token = Jws::parse(token).map_err(unusable)?;
    let kind = token.header().get("typ");
    if kind.and_then(Value::as_str) != Some(TYPE) {
        let kind = jose::describe(kind);
        return Err(format!(
            "The token's `typ` is {kind}, but a PoPP token's is `{TYPE}`."
        ));
    }
    token.verify(&key(sandbox).public_key()).map_err(unusable)?;

    let claims = token.claims().map_err(unusable)?;
    let missing = |name: &str| format!("The token has no {}.", quote(name));
    let text = |name: &str| {
        claims
            .get(name)
            .and_then(Value::as_str)
            .ok_or_else(|| missing(name))
    };
    let issued = claims.get("iat").and_then(Value::as_i64);
    let issued = issued.and_then(|seconds| Timestamp::from_second(seconds).ok());
    let issued = issued.ok_or_else(|| missing("iat"))?;
    if sandbox.now().duration_since(issued) > MAX_AGE {
        let clock = sandbox.clock_note();
        return Err(format!(
            "The token was issued at {issued}, more than 30 minutes ago. {clock}"
        ));
    }
    if text("actorId")? != call.caller.id_nummer {
        return Err(format!(
            "The token was issued to {}, but the caller is {}.",
            holder(sandbox, text("actorId")?),
            holder(sandbox, &call.caller.id_nummer)
        ));
    }
    text("patientId").map(str::to_owned)
}

fn key(sandbox: &Sandbox) -> PrivateKey {
    PrivateKey::P256(P256PrivateKey::derive(&sandbox.secret("popp")))
}
