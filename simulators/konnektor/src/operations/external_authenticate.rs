//! ExternalAuthenticate: the card's authentication key signs a hash as it is.

use mock_ti_admin_api::{FaultId, Finding, KeyType, LayerKind};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{EcPrivateKey, EcSignature, HashAlgorithm, PrivateKey};
use mock_ti_protocol::encoding::{base64, from_base64, from_base64url};
use mock_ti_protocol::soap::ns;
use mock_ti_runtime::findings::{HASH_ENCODED_TWICE, NOT_SIMULATED};
use mock_ti_runtime::{CardState, Exchange, Issued, IssuedKind, Layer, SignedHash};
use mock_ti_text::quote;

use crate::call::{Call, Parts, bad_argument};
use crate::cards::PROFESSIONAL;
use crate::codes;
use crate::findings::ARGUMENT_INVALID;
use crate::refusal::Result;
use crate::schema::Content::{All, Sequence, Text};
use crate::schema::common::{
    BASE64_DATA, CARD_HANDLE, CONTEXT, DOCUMENT_ATTRIBUTES, SIGNATURE_TYPE,
};
use crate::schema::{Element, Value, own};

const OCTET_STREAM: &str = "application/octet-stream";
const PKCS1: &str = "RSASSA-PKCS1-v1_5";
const SCHEMES: Element = own(
    "SignatureSchemes",
    Text(Value::OneOf(&["RSASSA-PSS", PKCS1])),
)
.optional();

pub(super) const REQUEST: Element = own(
    "ExternalAuthenticate",
    Sequence(&[
        CARD_HANDLE,
        CONTEXT,
        own("OptionalInputs", All(&[SIGNATURE_TYPE, SCHEMES])).optional(),
        own("BinaryString", Sequence(&[BASE64_DATA])).with(DOCUMENT_ATTRIBUTES.split_at(1).1),
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let hash = call
        .body
        .bytes("BinaryString/Base64Data")
        .unwrap_or_default();
    exchange.request_layer(
        Layer::new(LayerKind::Bytes, "Hash to sign", &hash).span("Hash", 0..hash.len()),
    );
    let (context, card) = call.context_and_card().await?;
    call.require_type(card, PROFESSIONAL, codes::NOT_PERMITTED.about(&[]))?;
    let session = call.session(&context, card).await?;

    check_mime_type(call)?;
    let asked = requested_key_type(call, card)?;
    let key_type = call.signing_key(card, asked, "SignatureType");
    let scheme = call.body.string("OptionalInputs/SignatureSchemes");
    let pkcs1 = key_type == KeyType::Rsa && scheme.as_deref() == Some(PKCS1);
    let algorithm = hash_algorithm(exchange, &hash, pkcs1)?;
    let identity = call.identity(card, Purpose::Aut, key_type)?;
    session.require_unlocked(codes::ACCESS_DENIED)?;
    call.survive_flakiness().await?;

    let signature = match (&identity.key, <&[u8; 32]>::try_from(&hash[..])) {
        (PrivateKey::Rsa(key), _) if pkcs1 => key.sign_pkcs1(algorithm, &hash).ok(),
        (PrivateKey::Rsa(key), Ok(hash)) => Some(key.sign_pss(hash)),
        (PrivateKey::Ec(key), Ok(hash)) => Some(sign_ecdsa(exchange, key, hash).await?.to_der()),
        _ => None,
    };
    let signature = signature.ok_or_else(|| {
        codes::INTERNAL.because(
            NOT_SIMULATED
                .because("The card's key is neither brainpoolP256r1 nor a usable RSA key."),
        )
    })?;

    let signed = SignedHash {
        hash: hex::encode(&hash),
        signature: hex::encode(&signature),
        key_type,
        pkcs1,
    };
    exchange.issue(Issued::new(IssuedKind::SignedHash, &hash).with(signed));
    exchange.response_layer(signature_layer(&signature, key_type));
    let signature_type = if key_type == KeyType::Ecc {
        ns::SIGNATURE_ECDSA
    } else {
        ns::SIGNATURE_RSA
    };
    Ok(call.ok(&[ns::DSS], |xml| {
        xml.element("dss:SignatureObject", |xml| {
            xml.leaf_with(
                "dss:Base64Signature",
                &[("Type", signature_type)],
                base64(&signature),
            );
        });
    }))
}

/// gematik's authentisieren.adoc prints a request without one, so it may be absent.
fn check_mime_type(call: &Call<'_>) -> Result<()> {
    let data = call.body.part("BinaryString/Base64Data");
    match data.and_then(|data| data.attribute("MimeType")) {
        None | Some(OCTET_STREAM) => Ok(()),
        Some(other) => Err(bad_argument(
            "MimeType",
            format!("The MimeType of the hash is {}.", quote(other)),
            &format!("Send `{OCTET_STREAM}`."),
        )),
    }
}

fn requested_key_type(call: &Call<'_>, card: &CardState) -> Result<Option<KeyType>> {
    let other = match call.body.token("OptionalInputs/SignatureType").as_deref() {
        None => return Ok(None),
        Some(ns::SIGNATURE_ECDSA) => return Ok(Some(KeyType::Ecc)),
        Some(ns::SIGNATURE_RSA) => return Ok(Some(KeyType::Rsa)),
        Some(other) => quote(other),
    };
    let message = format!("The SignatureType is {other}, which is none for a hash.");
    let fix = format!(
        "Send `{}` for ECDSA or `{}` for RSA.",
        ns::SIGNATURE_ECDSA,
        ns::SIGNATURE_RSA
    );
    let finding = |message| {
        ARGUMENT_INVALID
            .because(message)
            .at("SignatureType")
            .fix(&fix)
    };
    if !call.insists_on_ecc(card) {
        return Err(codes::SIGNATURE_TYPE.because(finding(message)));
    }
    let message =
        format!("{message} Product type 6 ignores it, but product type 5 answers with fault 4111.");
    call.exchange.warn(finding(message));
    Ok(None)
}

/// The length tells the algorithm. Only PKCS#1 v1.5 takes another than SHA-256.
fn hash_algorithm(exchange: &Exchange, hash: &[u8], pkcs1: bool) -> Result<HashAlgorithm> {
    match (hash.len(), pkcs1) {
        (32, _) => Ok(HashAlgorithm::Sha256),
        (48, true) => Ok(HashAlgorithm::Sha384),
        (64, true) => {
            as_hex_text(hash)
                .into_iter()
                .for_each(|finding| exchange.warn(finding));
            Ok(HashAlgorithm::Sha512)
        }
        _ => Err(codes::SYNTAX.because(as_hex_text(hash).unwrap_or_else(|| wrong_length(hash)))),
    }
}

fn as_hex_text(hash: &[u8]) -> Option<Finding> {
    (hash.len() == 64 && hash.iter().all(u8::is_ascii_hexdigit)).then(|| {
        let text = quote(&String::from_utf8_lossy(hash));
        let message =
            format!("Base64Data holds the 64 hex digits {text}, not the 32 bytes that they spell.");
        HASH_ENCODED_TWICE.because(message).at("Base64Data")
    })
}

fn wrong_length(data: &[u8]) -> Finding {
    let inner = from_base64(data).or_else(|_| from_base64url(data));
    let hint = if inner.is_ok_and(|inner| inner.len() == 32) {
        " They are base64 text of 32 bytes: the hash was put into base64 twice."
    } else if hex::decode(base64(data)).is_ok_and(|hash| hash.len() == 32) {
        " Its text is 64 hex digits: the hash was written in hex, not in base64."
    } else if data.starts_with(b"eyJ") {
        " They start like a JWS: the card does not hash its input."
    } else {
        ""
    };
    let message = format!(
        "Base64Data holds {} bytes, but a SHA-256 hash has 32.{hint}",
        data.len()
    );
    ARGUMENT_INVALID
        .because(message)
        .at("Base64Data")
        .fix("Hash the signing input once with SHA-256, and pass those 32 bytes in base64.")
}

/// One signature in a hundred has a short r or s, which some clients garble. It comes when asked for, not by chance.
async fn sign_ecdsa(
    exchange: &Exchange,
    key: &EcPrivateKey,
    hash: &[u8; 32],
) -> Result<EcSignature> {
    let fault = exchange
        .fire_if(FaultId::LeadingZeroValues, |fault| {
            fault.variant() == "signature"
        })
        .await?;
    // After a zero byte, a set top bit would fill the DER integer up to 32 bytes again.
    let is_short = |number: &[u8; 32]| matches!(number, [0, 0..0x80, ..]);
    Ok(match fault {
        Some(_) => key.sign_hash_where(hash, &|signature| {
            is_short(&signature.r) || is_short(&signature.s)
        }),
        None => key.sign_hash_where(hash, &|signature| !signature.has_leading_zero()),
    })
}

fn signature_layer(signature: &[u8], key_type: KeyType) -> Layer {
    let layer = Layer::new(LayerKind::Bytes, "Signature", signature);
    match EcSignature::from_der(signature).filter(|_| key_type == KeyType::Ecc) {
        Some(ecdsa) => layer.derived_hex("r", ecdsa.r).derived_hex("s", ecdsa.s),
        None => layer,
    }
}
