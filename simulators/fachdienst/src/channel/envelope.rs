//! Opening a request: the cipher layer and the plaintext's prefix. What fails here is answered in the clear.

use mock_ti_admin_api::{Finding, LayerKind};
use mock_ti_certs::ServiceKey;
use mock_ti_crypto::{AesKey, EcPrivateKey};
use mock_ti_protocol::vau::{
    Field, Fields, Frame, FrameError, PlaintextError, ReturnAddress, TAG_LEN, derive_key,
};
use mock_ti_runtime::{Answer, Exchange, Layer, Stop};
use mock_ti_text::quote;

use super::diagnosis;
use super::findings::{BODY_TOO_LARGE, REQUEST_ID_IRREGULAR};
use crate::outer::Plain;
use crate::token::{self, Malformed, Token};

/// The longest encrypted request.
const MAX_BODY_LEN: usize = 1024 * 1024;

/// A request that can be answered under its response key.
#[derive(Debug)]
pub(super) struct Envelope {
    pub token: Token,
    pub address: ReturnAddress,
    /// The inner HTTP message.
    pub request: Vec<u8>,
}

/// Decrypts the body of the outer request and reads its prefix.
pub(super) async fn open(exchange: &Exchange) -> Result<Envelope, Stop<Plain>> {
    let length = exchange.request.body.len();
    if length > MAX_BODY_LEN {
        let finding = BODY_TOO_LARGE.because(format!(
            "The body has {length} bytes, past the limit of {MAX_BODY_LEN}."
        ));
        return Err(Plain::Text(400, "").because(finding));
    }
    let plaintext = decrypt(exchange)?;
    let split = Fields::split(&plaintext);
    record_plaintext(exchange, &plaintext, split.as_ref().ok());
    let refuse = |error| {
        bad_request(
            plaintext_text(error),
            diagnosis::plaintext(&plaintext, error),
        )
    };
    let fields = split.map_err(refuse)?;
    let token = read_token(exchange, &fields).await?;
    let address = fields.return_address().map_err(refuse)?;
    let message = &exchange.request.body;
    exchange.check_fresh(
        &message[length - TAG_LEN..],
        &[
            ("ephemeral key of the VAU request", &message[Frame::X]),
            ("IV of the VAU request", &message[Frame::IV]),
            ("response key of the VAU request", &address.response_key),
        ],
    );
    if fields.request_id.len() != 32 || fields.request_id.iter().any(u8::is_ascii_uppercase) {
        let id = quote(&String::from_utf8_lossy(fields.request_id));
        exchange.warn(
            REQUEST_ID_IRREGULAR
                .because(format!("The request id is {id}."))
                .at("Request id"),
        );
    }
    Ok(Envelope {
        token,
        address,
        request: fields.request.to_vec(),
    })
}

fn decrypt(exchange: &Exchange) -> Result<Vec<u8>, Stop<Plain>> {
    let vau = exchange.sandbox.service_key(ServiceKey::Vau);
    let key = vau
        .key
        .as_ec()
        .expect("the VAU's key is minted on brainpoolP256r1");
    decrypt_recording(exchange, key).map_err(|error| {
        let finding = diagnosis::frame(exchange, key, error);
        match error {
            FrameError::TooShort(_) => bad_request(
                "ErpException body is too short to be a outer request body",
                finding,
            ),
            FrameError::Version(_) => bad_request("AesGcmException invalid TEE version", finding),
            FrameError::Tag => undecryptable(finding),
            FrameError::NotOnCurve => {
                let error = "ErpException Unable to create public key from message data".to_owned();
                Plain::Vau {
                    status: 400,
                    error,
                    message: Some("point is not on curve"),
                }
                .because(finding)
            }
        }
    })
}

/// The answer to a request that the VAU's key does not open.
pub(super) fn undecryptable(finding: Finding) -> Stop<Plain> {
    bad_request("AesGcmException can't finalize AES-GCM decryption", finding)
}

/// Records each value on the way, so that a developer can find the first that differs from their own.
fn decrypt_recording(exchange: &Exchange, key: &EcPrivateKey) -> Result<Vec<u8>, FrameError> {
    let message = &exchange.request.body;
    let frame = Frame::parse(message)?;
    let tag = message.len() - TAG_LEN;
    let layer = Layer::new(LayerKind::Vau, "VAU request", message)
        .span("Version", 0..1)
        .span("Ephemeral key X", Frame::X)
        .span("Ephemeral key Y", Frame::Y)
        .span("IV", Frame::IV)
        .span("Ciphertext", Frame::IV.end..tag)
        .span("Tag", tag..message.len());
    let secret = match frame.ephemeral_key() {
        Ok(ephemeral) => key.agree(&ephemeral),
        Err(error) => {
            exchange.request_layer(layer);
            return Err(error);
        }
    };
    if secret[0] == 0 {
        exchange.mark("leading-zero-secret");
    }
    if frame.x[0] == 0 || frame.y[0] == 0 {
        exchange.mark("leading-zero-coordinate");
    }
    let aes_key = derive_key(&secret);
    let key_bytes: &[u8] = match &aes_key {
        AesKey::Aes128(bytes) => bytes,
        AesKey::Aes256(bytes) => bytes,
    };
    exchange.request_layer(
        layer
            .derived_hex("ECDH secret", secret)
            .derived_hex("AES key", key_bytes),
    );
    frame.open(&aes_key)
}

fn record_plaintext(exchange: &Exchange, plaintext: &[u8], fields: Option<&Fields<'_>>) {
    let Some(fields) = fields else {
        return exchange.request_layer(Layer::new(LayerKind::Vau, "VAU plaintext", plaintext));
    };
    let prefix = &plaintext[..plaintext.len() - fields.request.len()];
    let text = String::from_utf8_lossy;
    exchange.request_layer(
        Layer::new(
            LayerKind::Vau,
            "VAU plaintext, up to the inner request",
            prefix,
        )
        .field("Version", text(fields.version))
        .field("Request id", text(fields.request_id))
        .field("Response key", text(fields.response_key)),
    );
    exchange.request_layer(Layer::new(LayerKind::Jws, "Access token", fields.token));
}

async fn read_token(exchange: &Exchange, fields: &Fields<'_>) -> Result<Token, Stop<Plain>> {
    let text = String::from_utf8_lossy(fields.token);
    let malformed = match Token::parse(&text) {
        Ok(token) => return Ok(token),
        Err(malformed) => malformed,
    };
    exchange.request_layer(Layer::new(
        LayerKind::Bytes,
        "Rest of the plaintext",
        fields.request,
    ));
    let finding = match diagnosis::misplaced_token(fields) {
        Some(finding) => finding,
        None => token::explain_malformed(exchange, &text, malformed).await?,
    };
    let cause = match malformed {
        Malformed::Dots(_) => "expecting JWS Compact Serialization.",
        Malformed::Payload => "erroneous claims document.",
    };
    let error = format!("JwtException Pre-verification failed - {cause}");
    Err(Plain::Vau {
        status: 401,
        error,
        message: None,
    }
    .because(finding))
}

fn plaintext_text(error: PlaintextError) -> &'static str {
    match error {
        PlaintextError::Missing(_) => "ErpException item is empty",
        PlaintextError::Unterminated(_) => "ErpException item has no end",
        PlaintextError::ExtraSpace(Field::Version) => {
            "ErpException first item has leading separator"
        }
        PlaintextError::ExtraSpace(_) => "ErpException item is not separated by leading space",
        PlaintextError::NotHex(Field::RequestId) => {
            "ErpException Invalid encoded hex value for element request-id"
        }
        PlaintextError::NotHex(_) => "ErpException Invalid encoded hex value for element aes-key",
        PlaintextError::Version => "AesGcmException wrong version",
        PlaintextError::KeySize(_) => "AesGcmException AES key has wrong size",
    }
}

fn bad_request(error: &str, finding: Finding) -> Stop<Plain> {
    Plain::Vau {
        status: 400,
        error: error.to_owned(),
        message: None,
    }
    .because(finding)
}
