//! The second step of a login: the client hands in the challenge, signed by a card and encrypted to the IDP.

use mock_ti_admin_api::FaultId;
use mock_ti_protocol::jose::{self, Jws, describe};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Exchange, Response, provoked};

use crate::card::{self, Carrier};
use crate::challenge::Challenge;
use crate::envelope::{Envelope, unnest};
use crate::findings::{CTY_NOT_NJWT, JWE_MALFORMED, JWS_MALFORMED, SIGNATURE_INVALID, if_proven};
use crate::holder::{self, Holder, Login};
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error};
use crate::{clients, code, diagnosis, sso};

const FIELD: &str = "signed_challenge";

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    if let Some(fault) = exchange.fire(FaultId::IdpKeyRotated).await? {
        // The new key is younger than this request, so it cannot decrypt it.
        return Err(Error::CHALLENGE_INVALID.because(provoked(&fault)));
    }
    let form = Parameters::of_form(&exchange.request, &[FIELD]);
    form.require_single(&[FIELD], Error::PARAMETER_REPEATED)?;
    let text = form.require(FIELD, Error::CHALLENGE_INVALID)?;
    let envelope = Envelope::receive(exchange, FIELD, text, Error::CHALLENGE_INVALID).await?;

    let (signed, nested) = unwrap(exchange, &envelope).await?;
    let token = Challenge::parse(exchange, &nested, "njwt").await?;
    // A challenge without a readable `exp` is not ours, which the check of its signature will say.
    let exp = token
        .claims()
        .ok()
        .and_then(|claims| claims.get("exp")?.as_i64());
    if exp.is_some() && exp != envelope.jwe.exp() {
        return Err(
            Error::CHALLENGE_INVALID.because(diagnosis::header_exp(exchange, &envelope).await)
        );
    }
    let certificate = check_header(exchange, &signed)?;
    let holder = Holder::of(&certificate);
    if let Ok(holder) = &holder {
        card::name(exchange, &holder.id_nummer).await?;
    }
    let challenge = Challenge::verify(exchange, &token, "njwt").await?;
    if signed.verify(certificate.public_key()).is_err() {
        let finding = diagnosis::signature::wrong(exchange, &signed, &certificate, &nested).await;
        return Err(Error::SIGNATURE_INVALID.because(finding));
    }
    Carrier::X5C.check(exchange, &certificate).await?;
    let client = clients::find(exchange, &challenge.client_id, Error::CLIENT_ID_INVALID)?;
    clients::check_redirect_uri(exchange, client, &challenge.redirect_uri)?;
    let holder = holder.map_err(|message| {
        let fix = match holder::card_type(&certificate) {
            Ok(_) => "Use a card whose C.AUT certificate meets that rule.",
            Err(_) => {
                "Read the certificate with `CertRef` C.AUT, and sign with ExternalAuthenticate."
            }
        };
        Carrier::X5C.refuse(message, fix)
    })?;

    let login = Login::with_card(holder, exchange.now());
    let sso_token = sso::issue(exchange, client, &challenge, Some(&certificate), &login);
    code::grant(exchange, challenge, login, sso_token).await
}

/// Checks the JWE's header and decrypts. Gives the card's JWS and the text nested in it.
async fn unwrap(exchange: &Exchange, envelope: &Envelope) -> Checked<(Jws, String)> {
    let invalid = |finding| Error::CHALLENGE_INVALID.because(finding);
    let stale = match envelope.jwe.exp() {
        None => Some(Error::CHALLENGE_EXP_MISSING),
        Some(exp) => (exp < exchange.now().as_second()).then_some(Error::CHALLENGE_EXPIRED),
    };
    if let Some(error) = stale {
        return Err(error.because(diagnosis::header_exp(exchange, envelope).await));
    }
    envelope.check_ephemeral_key(exchange)?;
    if let Some(message) = wrong_cty("the JWE", envelope.jwe.header()) {
        return Err(invalid(
            if_proven(
                envelope.peek().is_some(),
                &CTY_NOT_NJWT,
                &JWE_MALFORMED,
                message,
            )
            .at("cty"),
        ));
    }
    let (signed, compact) = envelope.open_signed(exchange, "Signed by the card", &JWS_MALFORMED)?;
    let malformed = |message: String| invalid(JWS_MALFORMED.because(message).at("njwt"));
    match unnest("the card's JWS", signed.payload()) {
        Ok(nested) => Ok((signed, nested)),
        Err(message) => Err(malformed(
            message + &diagnosis::origin(exchange, &compact).await,
        )),
    }
}

/// Checks the header that the card signed, and gives the certificate in it.
fn check_header(exchange: &Exchange, signed: &Jws) -> Checked<Certificate> {
    let der = signed.certificate().map_err(|cause| cause.to_string());
    let certificate = Carrier::X5C.read(exchange, der);
    if signed.alg() == Some("none") || signed.signature().is_empty() {
        let finding = SIGNATURE_INVALID.because("The JWS around the challenge is unsigned.");
        return Err(Error::REQUEST_UNSIGNED.because(finding.at("signature")));
    }
    if !matches!(signed.alg(), Some("BP256R1" | "PS256")) {
        let finding = diagnosis::signature::algorithm(signed, certificate.as_ref().ok());
        return Err(Error::ALGORITHM_INVALID.because(finding));
    }
    if let Some(message) = wrong_cty("the card's JWS", signed.header()) {
        let is_intact = certificate
            .is_ok_and(|certificate| diagnosis::signature::is_intact(signed, &certificate));
        return Err(Error::CHALLENGE_INVALID
            .because(if_proven(is_intact, &CTY_NOT_NJWT, &JWS_MALFORMED, message).at("cty")));
    }
    certificate
}

fn wrong_cty(place: &str, header: &jose::Object) -> Option<String> {
    let cty = header.get("cty");
    let is_right = cty.is_some_and(|cty| cty == "NJWT");
    (!is_right).then(|| {
        format!(
            "In the header of {place}, `cty` is {}, but must be NJWT.",
            describe(cty)
        )
    })
}
