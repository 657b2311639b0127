//! The JWEs that clients encrypt to `puk_idp_enc`, such as `signed_challenge` and `key_verifier`.

use mock_ti_admin_api::LayerKind;
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::EcPublicKey;
use mock_ti_protocol::jose::{self, Jwe, Jws, concat_kdf, describe};
use mock_ti_runtime::{Exchange, FindingKind, Layer};
use mock_ti_text::quote;

use crate::diagnosis;
use crate::findings::JWE_MALFORMED;
use crate::refusal::{Checked, Error};
use crate::signing::brainpool;

/// A JWE in a form field or header. It is recorded as a layer whether it opens or not.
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

    /// Demands these members of the header.
    pub(crate) fn require_header(
        &self,
        exchange: &Exchange,
        members: &[(&str, &str)],
    ) -> Checked<()> {
        self.check_ephemeral_key(exchange)?;
        for &(name, expected) in members {
            let actual = self.jwe.header().get(name);
            if actual.is_none_or(|actual| actual != expected) {
                let (field, actual) = (self.field, describe(actual));
                let message = format!(
                    "In the header of the JWE in `{field}`, `{name}` is {actual}, but must be {expected}."
                );
                let fix = format!("Set `{name}` to `{expected}` in the JWE's header.");
                return Err(self
                    .error
                    .because(JWE_MALFORMED.because(message).at(name).fix(fix)));
            }
        }
        Ok(())
    }

    /// The JWS under `njwt` in the plaintext, and its text. It is recorded under `title`.
    pub(crate) fn open_signed(
        &self,
        exchange: &Exchange,
        title: &str,
        kind: &FindingKind,
    ) -> Checked<(Jws, String)> {
        let plaintext = self.open(exchange)?;
        let malformed = |message: String| self.error.because(kind.because(message).at("njwt"));
        let compact = unnest("the JWE", plaintext).map_err(|message| {
            exchange.request_layer(Layer::new(LayerKind::Bytes, "Plaintext", plaintext));
            malformed(message)
        })?;
        let signed = Jws::parse(&compact).map_err(|cause| {
            exchange.request_layer(Layer::new(LayerKind::Jws, title, &compact));
            malformed(format!("The JWE's `njwt` is no JWS: {cause}."))
        })?;
        exchange.request_layer(signed_layer(title, &compact, &signed));
        Ok((signed, compact))
    }

    /// The plaintext whatever the header says, for diagnoses. If there is one, the header is as the client wrote it.
    pub(crate) fn peek(&self) -> Option<&[u8]> {
        self.content.as_deref().ok()
    }
}

/// A JWS of the request, with what its signature must cover.
pub(crate) fn signed_layer(title: &str, compact: &str, signed: &Jws) -> Layer {
    let input = signed.signing_input();
    Layer::new(LayerKind::Jws, title, compact)
        .derived("Signing input", input.as_str())
        .derived_hex("SHA-256 of the signing input", input.hash())
}

/// The token under `njwt`, or a sentence about `place` that says why there is none.
pub(crate) fn unnest(place: &str, payload: &[u8]) -> Result<String, String> {
    jose::unnest(payload).map_err(|cause| {
        if str::from_utf8(payload).is_ok_and(|text| Jws::parse(text).is_ok()) {
            format!("The payload of {place} is a bare JWS, as RFC 7519 nests it, but must be `{{\"njwt\":\"<JWS>\"}}`.")
        } else {
            format!("In {place}, {cause}.")
        }
    })
}
