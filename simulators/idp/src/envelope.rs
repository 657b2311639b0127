//! The JWEs that clients encrypt to `puk_idp_enc`: `signed_challenge` and `key_verifier`.

use mock_ti_admin_api::LayerKind;
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::EcPublicKey;
use mock_ti_protocol::jose::{self, Jwe, Jws, concat_kdf};
use mock_ti_runtime::{Exchange, Layer};
use mock_ti_text::quote;

use crate::diagnosis;
use crate::findings::JWE_MALFORMED;
use crate::refusal::{Checked, Error};
use crate::signing::brainpool;

/// A JWE in a form field. It is recorded as a layer whether it opens or not.
pub(crate) struct Envelope {
    pub(crate) jwe: Jwe,
    field: &'static str,
    /// What the endpoint answers if it does not open.
    error: Error,
    /// The result of decrypting it. Production looks at the header first, so this is kept until it is asked for.
    content: Result<Vec<u8>, jose::Error>,
    ephemeral: Result<EcPublicKey, jose::Error>,
}

impl Envelope {
    pub(crate) async fn receive(
        exchange: &Exchange,
        field: &'static str,
        text: &str,
        error: Error,
    ) -> Checked<Self> {
        let jwe = match Jwe::parse(text) {
            Ok(jwe) => jwe,
            Err(cause) => {
                let origin = diagnosis::origin(exchange, text).await;
                let finding = match Jws::parse(text) {
                    Ok(_) => JWE_MALFORMED
                        .because(format!("`{field}` is no JWE but a JWS: signed, and not encrypted.{origin}"))
                        .fix(format!("Encrypt the content of `{field}` to `puk_idp_enc`, with `ECDH-ES` and `A256GCM`.")),
                    Err(_) => JWE_MALFORMED.because(format!("`{field}` is {}, which is no JWE: {cause}.{origin}", quote(text))),
                };
                return Err(error.because(finding.at(field)));
            }
        };
        let mut layer = Layer::new(LayerKind::Jwe, field, text);
        let ephemeral = jwe.ephemeral_key();
        let content = match &ephemeral {
            Err(cause) => Err(cause.clone()),
            Ok(ephemeral) => {
                let recipient = exchange.sandbox.service_key(ServiceKey::IdpEncryption);
                let secret = brainpool(&recipient).agree(ephemeral);
                if secret[0] == 0 {
                    exchange.mark("leading-zero-secret");
                }
                let random = [
                    ("ephemeral key of the JWE", &ephemeral.x()[..]),
                    ("IV of the JWE", jwe.iv()),
                ];
                exchange.check_fresh(jwe.tag(), &random);
                let key = concat_kdf(&secret);
                layer = layer
                    .derived_hex("ECDH secret", secret)
                    .derived_hex("Derived key", key.as_bytes())
                    .derived("Additional data", jwe.encoded_header());
                jwe.open(&key)
            }
        };
        exchange.request_layer(layer);
        Ok(Self {
            jwe,
            field,
            error,
            content,
            ephemeral,
        })
    }

    pub(crate) fn check_ephemeral_key(&self, exchange: &Exchange) -> Checked<&EcPublicKey> {
        self.ephemeral.as_ref().map_err(|cause| {
            self.error.because(diagnosis::jwe::ephemeral_key(
                exchange, &self.jwe, self.field, cause,
            ))
        })
    }

    /// The plaintext, if the header names the right algorithms and the tag matches.
    pub(crate) fn open(&self, exchange: &Exchange) -> Checked<&[u8]> {
        let field = self.field;
        let ephemeral = self.check_ephemeral_key(exchange)?;
        let content = self
            .jwe
            .check_algorithms("ECDH-ES")
            .and_then(|()| self.content.as_deref().map_err(Clone::clone));
        content.map_err(|cause| {
            self.error.because(match cause {
                jose::Error::Tag => {
                    diagnosis::jwe::undecryptable(exchange, &self.jwe, field, ephemeral)
                }
                jose::Error::Member {
                    name: "apu" | "apv",
                    ..
                } => JWE_MALFORMED
                    .because(format!("In `{field}`, {cause}."))
                    .at(field)
                    .fix("Leave `apu` and `apv` out of the header and out of the key derivation."),
                _ => JWE_MALFORMED
                    .because(format!("In `{field}`, {cause}."))
                    .at(field),
            })
        })
    }

    /// The plaintext whatever the header says, for diagnoses. If there is one, the header is as the client wrote it.
    pub(crate) fn peek(&self) -> Option<&[u8]> {
        self.content.as_deref().ok()
    }
}
