//! Whether a card's certificate is to be trusted now.

use std::sync::LazyLock;

use mock_ti_admin_api::{CardType, Fault, FaultId, LayerKind};
use mock_ti_certs::Memo;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::x509::{self, Certificate};
use mock_ti_runtime::{Distrust, Exchange, Layer, Status, Stop, provoked};
use mock_ti_text::quote;

use crate::findings::CERTIFICATE_REFUSED;
use crate::holder::{self, Holder};
use crate::refusal::{Checked, Error, Refused};

const REMEMBERED_CERTIFICATES: usize = 32;

/// Where a request carries a certificate, and what the endpoint answers if that does not pass.
pub(crate) struct Carrier {
    field: &'static str,
    /// The fix for a certificate that cannot be read.
    encoding: &'static str,
    error: Error,
    ocsp_silent: Error,
}

impl Carrier {
    pub(crate) const X5C: Self = Self {
        field: "x5c",
        encoding: "Set `x5c` to a list with one text: the DER bytes of the card's C.AUT certificate in standard base64.",
        error: Error::CERTIFICATE_INVALID,
        ocsp_silent: Error::OCSP_SILENT,
    };

    pub(crate) const SSO_TOKEN: Self = Self {
        field: "ssotoken",
        error: Error::SSO_TOKEN_INVALID,
        ..Self::X5C
    };

    /// The member of pairing's messages. Their endpoints have one error for every cause.
    pub(crate) const fn auth_cert(error: Error) -> Self {
        Self {
            field: "auth_cert",
            encoding: "Set `auth_cert` to the DER bytes of the eGK's C.AUT certificate on ECC, in base64url.",
            error,
            ocsp_silent: error,
        }
    }

    /// Parses and records the certificate, given its DER or the reason why there is none.
    pub(crate) fn read(
        &self,
        exchange: &Exchange,
        der: Result<Vec<u8>, String>,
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
            self.refuse(message, self.encoding)
        })
    }

    /// The holder of a certificate that must be an eGK's C.AUT on ECC.
    pub(crate) fn patient(&self, certificate: &Certificate) -> Checked<Holder> {
        let key = certificate.public_key();
        let holder = holder::card_type(certificate).and_then(|card_type| match card_type {
            CardType::Egk if key.as_ec().is_some() => Holder::of(certificate),
            CardType::Egk => Err(format!(
                "The certificate's key is {}, but pairing needs brainpoolP256r1.",
                key.type_name()
            )),
            other => Err(format!(
                "The certificate is that of an {}, but only an eGK can pair a device.",
                other.as_str()
            )),
        });
        holder.map_err(|message| self.refuse(message, self.encoding))
    }

    /// Checks chain, validity and revocation.
    pub(crate) async fn check(
        &self,
        exchange: &Exchange,
        certificate: &Certificate,
    ) -> Checked<()> {
        let chain = exchange.sandbox.check_chain(certificate, exchange.now());
        chain.map_err(|cause| match cause {
            Distrust::Expired { .. } | Distrust::NotYetValid { .. } => self.refuse(
                format!("{cause} {}", exchange.sandbox.clock_note()),
                cause.fix(),
            ),
            _ => self.refuse(cause.to_string(), cause.fix()),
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
                return Err(self
                    .ocsp_silent
                    .because(provoked(&Fault::new(FaultId::OcspResponderDown))));
            }
        };
        let name = quote(
            &certificate
                .common_name()
                .unwrap_or_else(|| certificate.subject()),
        );
        Err(self.refuse(format!("The certificate {name} {status}."), fix))
    }

    pub(crate) fn refuse(&self, message: String, fix: &str) -> Stop<Refused> {
        let finding = CERTIFICATE_REFUSED.because(message).at(self.field).fix(fix);
        self.error.because(finding)
    }
}

/// Names the card with this Telematik-ID or KVNR in the journal, and lets the faults strike that are narrowed to it.
pub(crate) async fn name(exchange: &Exchange, id_nummer: &str) -> Checked<()> {
    let Some(card) = exchange.sandbox.state().card_with_id_nummer(id_nummer) else {
        return Ok(());
    };
    exchange.card(&card.profile.id);
    exchange.checkpoint().await
}

/// The same few cards log in again and again.
fn parse(der: &[u8]) -> Result<Certificate, x509::Error> {
    static PARSED: LazyLock<Memo<[u8; 32], Result<Certificate, x509::Error>>> =
        LazyLock::new(|| Memo::new(REMEMBERED_CERTIFICATES));
    PARSED.get(sha256(der), |_| Certificate::from_der(der))
}
