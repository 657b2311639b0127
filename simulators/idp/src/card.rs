//! Whether a card's certificate is to be trusted now.

use std::sync::LazyLock;

use mock_ti_admin_api::{Fault, FaultId, LayerKind};
use mock_ti_certs::Memo;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::x509::{self, Certificate};
use mock_ti_runtime::{Distrust, Exchange, Layer, Status, provoked};
use mock_ti_text::quote;

use crate::findings::CERTIFICATE_REFUSED;
use crate::holder::Holder;
use crate::refusal::{Checked, Error};

const REMEMBERED_CERTIFICATES: usize = 32;

/// Parses and records the certificate that a request carries, given its DER or the reason why there is none.
pub(crate) fn certificate(
    exchange: &Exchange,
    der: Result<Vec<u8>, String>,
    error: Error,
) -> Checked<Certificate> {
    let parsed = der.and_then(|der| {
        exchange.request_layer(Layer::new(
            LayerKind::Certificate,
            "The card's certificate",
            &der,
        ));
        parse(&der).map_err(|cause| match der.first() {
            Some(b'-' | b'M') => {
                "it begins like PEM or base64 text that was encoded once more, but must be DER"
                    .to_owned()
            }
            _ => cause.to_string(),
        })
    });
    parsed.map_err(|cause| {
        let message = format!("The card's certificate cannot be read: {cause}.");
        let fix = "Set `x5c` to a list with one text: the DER bytes of the card's C.AUT certificate in standard base64.";
        error.because(CERTIFICATE_REFUSED.because(message).at("x5c").fix(fix))
    })
}

/// The same few cards log in again and again.
fn parse(der: &[u8]) -> Result<Certificate, x509::Error> {
    static PARSED: LazyLock<Memo<[u8; 32], Result<Certificate, x509::Error>>> =
        LazyLock::new(|| Memo::new(REMEMBERED_CERTIFICATES));
    PARSED.get(sha256(der), |_| Certificate::from_der(der))
}

/// Names the holder's card in the journal, and lets the faults strike that are narrowed to it.
pub(crate) async fn name(exchange: &Exchange, holder: &Holder) -> Checked<()> {
    let Some(card) = exchange
        .sandbox
        .state()
        .card_with_id_nummer(&holder.id_nummer)
    else {
        return Ok(());
    };
    exchange.card(&card.profile.id);
    exchange.checkpoint().await
}

/// Checks chain, validity and revocation, and refuses with `error`.
pub(crate) async fn check(
    exchange: &Exchange,
    certificate: &Certificate,
    error: Error,
) -> Checked<()> {
    let field = if error == Error::SSO_TOKEN_INVALID {
        "ssotoken"
    } else {
        "x5c"
    };
    let refuse = |message: String, fix: &str| {
        error.because(CERTIFICATE_REFUSED.because(message).at(field).fix(fix))
    };
    let chain = exchange.sandbox.check_chain(certificate, exchange.now());
    chain.map_err(|cause| match cause {
        Distrust::Expired { .. } | Distrust::NotYetValid { .. } => refuse(
            format!("{cause} {}", exchange.sandbox.clock_note()),
            cause.fix(),
        ),
        _ => refuse(cause.to_string(), cause.fix()),
    })?;
    let (status, fix) = match exchange.look_up_status(certificate).await? {
        Some(Status::Good) => return Ok(()),
        Some(Status::Revoked { at }) => (
            format!("was revoked at {at:.0}"),
            "Do not repeat the login with this card. Tell the user that it is revoked, and use another.",
        ),
        Some(Status::Unknown) => (
            "is unknown to its issuer's OCSP responder".to_owned(),
            "This sandbox has no card with that certificate. Read the certificate from one of its cards again, or add the card.",
        ),
        None => {
            return Err(
                Error::OCSP_SILENT.because(provoked(&Fault::new(FaultId::OcspResponderDown)))
            );
        }
    };
    let name = quote(
        &certificate
            .common_name()
            .unwrap_or_else(|| certificate.subject()),
    );
    Err(refuse(format!("The certificate {name} {status}."), fix))
}
