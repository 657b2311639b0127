//! Wrong ways to encrypt to the IDP.

use mock_ti_admin_api::Finding;
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::{AesKey, EcPublicKey, P256PublicKey, hkdf_sha256, sha256};
use mock_ti_protocol::encoding::from_base64url;
use mock_ti_protocol::jose::{self, Jwe, concat_kdf, describe};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::Exchange;

use super::{blame_rotation, reversed, without_leading_zeros};
use crate::findings::{
    JWE_EPK_WRONG, JWE_KDF_WRONG, JWE_MALFORMED, JWE_SECRET_UNPADDED, JWE_UNDECRYPTABLE,
    JWE_WRONG_KEY,
};
use crate::signing::brainpool;

/// The longest ciphertext that wrong recipes are tried on. Real ones have a few kilobytes.
const MAX_DIAGNOSED_BYTES: usize = 64 * 1024;
/// How many keys of services and cards are tried.
const OTHER_KEYS_TRIED: usize = 32;
/// How the plaintexts of `signed_challenge` and `key_verifier` begin.
const PLAINTEXT_STARTS: [&[u8]; 3] = [b"{\"njwt\"", b"{\"token_key\"", b"{\"code_verifier\""];

/// Explains an `epk` that is no brainpool key.
pub(crate) fn ephemeral_key(
    exchange: &Exchange,
    jwe: &Jwe,
    field: &str,
    cause: &jose::Error,
) -> Finding {
    let epk = jwe.header().get("epk").and_then(|epk| epk.as_object());
    if let Some((epk, Ok((x, y)))) = epk.map(|epk| (epk, jose::jwk_coordinates(epk))) {
        let crv = describe(epk.get("crv"));
        if P256PublicKey::from_coordinates(&x, &y).is_ok() {
            let message = format!("The `epk` of `{field}` is a point on P-256, with `crv` {crv}.");
            return JWE_EPK_WRONG.because(message).at("epk");
        }
        let recipient = exchange.sandbox.service_key(ServiceKey::IdpEncryption);
        let is_intact = EcPublicKey::from_coordinates(&x, &y)
            .is_ok_and(|point| opens_for(jwe, &recipient, &point));
        if is_intact && epk.get("crv").is_none_or(|crv| crv != "BP-256") {
            let message = format!(
                "The `epk` of `{field}` is on the right curve, but its `crv` is {crv} instead of BP-256."
            );
            return JWE_EPK_WRONG
                .because(message)
                .at("epk")
                .fix("Set `crv` to `BP-256`.");
        }
        let in_hex = |name| {
            hex::decode(
                epk.get(name)
                    .and_then(|text| text.as_str())
                    .unwrap_or_default(),
            )
            .unwrap_or_default()
        };
        let readings = [
            ("swapped", y.clone(), x.clone()),
            ("little-endian", reversed(&x), reversed(&y)),
            ("in hex instead of base64url", in_hex("x"), in_hex("y")),
        ];
        if let Some((flaw, ..)) = readings
            .iter()
            .find(|(_, x, y)| EcPublicKey::from_coordinates(x, y).is_ok())
        {
            return JWE_MALFORMED
                .because(format!(
                    "In the `epk` of `{field}`, `x` and `y` are {flaw}."
                ))
                .at("epk")
                .fix("Write each coordinate under its own name, as a big-endian number of 32 bytes in base64url.");
        }
    }
    if jwe.header().get("alg").is_some_and(|alg| alg == "dir") {
        let message = format!(
            "`{field}` has `alg` \"dir\" and no `epk`, as the IDP's own codes and tokens have. It must be encrypted with ECDH-ES."
        );
        return JWE_MALFORMED.because(message).at("alg");
    }
    JWE_MALFORMED
        .because(format!("The `epk` of `{field}` is unusable: {cause}."))
        .at("epk")
}

/// Explains a well-formed JWE whose tag does not match.
pub(crate) fn undecryptable(
    exchange: &Exchange,
    jwe: &Jwe,
    field: &str,
    ephemeral: &EcPublicKey,
) -> Finding {
    let is_small = jwe.ciphertext().len() + jwe.encoded_header().len() <= MAX_DIAGNOSED_BYTES;
    let proven = is_small.then(|| {
        wrong_recipe(exchange, jwe, field, ephemeral)
            .or_else(|| wrong_recipient(exchange, jwe, field, ephemeral))
    });
    let unknown = || {
        JWE_UNDECRYPTABLE.because(format!(
            "The authentication tag of `{field}` does not match under `puk_idp_enc`. It was encrypted to another key, its AES key was derived otherwise, or it was changed afterwards."
        ))
    };
    proven.flatten().unwrap_or_else(unknown).at(field)
}

fn wrong_recipe(
    exchange: &Exchange,
    jwe: &Jwe,
    field: &str,
    ephemeral: &EcPublicKey,
) -> Option<Finding> {
    let recipient = exchange.sandbox.service_key(ServiceKey::IdpEncryption);
    let point = brainpool(&recipient).shared_point(ephemeral);
    let secret = point.x();

    if let Some(mut findings) = derivation(jwe, field, &point) {
        let last = findings.pop();
        for finding in findings {
            exchange.report(finding.at(field));
        }
        return last;
    }
    let decoded_header = from_base64url(jwe.encoded_header()).unwrap_or_default();
    let key = concat_kdf(&secret);
    let additional_data = [
        ("no additional data", &[][..]),
        ("the decoded header as additional data", &decoded_header),
    ];
    let Some((used, _)) = additional_data
        .into_iter()
        .find(|(_, aad)| jwe.open_with_aad(&key, aad).is_ok())
    else {
        return wrong_tag(jwe, field, &key);
    };
    let finding = JWE_UNDECRYPTABLE.because(format!(
        "The key of `{field}` is right, but AES-GCM was given {used}."
    ));
    Some(finding.fix(
        "Pass the base64url text of the header, as ASCII, as the additional authenticated data.",
    ))
}

/// The mistakes on the way from the shared point to a key that opens the JWE, if a known way leads to one.
fn derivation(jwe: &Jwe, field: &str, point: &EcPublicKey) -> Option<Vec<Finding>> {
    let secret = point.x();
    let stripped = without_leading_zeros(&secret);
    let widths = [
        ("without its leading zero", stripped.to_vec()),
        (
            "with its leading zero moved to the end",
            [stripped, &secret[..32 - stripped.len()]].concat(),
        ),
        (
            "behind a sign byte, 33 bytes in all",
            [&[0][..], &secret].concat(),
        ),
    ];
    let widths = widths.iter().filter(|(_, other)| *other != secret);
    let widths = widths.map(|(width, other)| (Some(width), &other[..]));
    for (width, used) in [(None, &secret[..])].into_iter().chain(widths) {
        let recipes = wrong_keys(used, point)
            .into_iter()
            .map(|(recipe, key)| (Some(recipe), key));
        let mut keys = [(None, concat_kdf(used))].into_iter().chain(recipes);
        let Some((recipe, _)) = keys.find(|(_, key)| jwe.open(key).is_ok()) else {
            continue;
        };
        let of_width = width.map(|width| {
            JWE_SECRET_UNPADDED.because(format!(
                "`{field}` decrypts with the ECDH secret {width}. The secret is {}.",
                hex::encode(secret)
            ))
        });
        let of_recipe = recipe.map(|recipe| {
            JWE_KDF_WRONG.because(format!("`{field}` decrypts under a key that is {recipe}."))
        });
        return Some(of_width.into_iter().chain(of_recipe).collect());
    }
    None
}

/// A known start of the plaintext proves key and IV, which leaves the tag and what it covers.
fn wrong_tag(jwe: &Jwe, field: &str, key: &AesKey) -> Option<Finding> {
    let start = key.peek(jwe.iv(), jwe.ciphertext())?;
    PLAINTEXT_STARTS
        .iter()
        .find(|known| start.starts_with(known))?;
    Some(if jwe.ciphertext().ends_with(jwe.tag()) {
        JWE_MALFORMED.because(format!(
            "The key of `{field}` is right, but the tag is also left at the end of the ciphertext."
        )).fix("Cut the last 16 bytes off the cipher's output, and send them only as the tag.")
    } else {
        JWE_UNDECRYPTABLE
            .because(format!("The key and IV of `{field}` are right, but its tag is not that of this header and ciphertext."))
            .fix("Pass exactly the base64url text of the header that you send as the additional authenticated data, and change nothing afterwards.")
    })
}

fn wrong_keys(secret: &[u8], point: &EcPublicKey) -> Vec<(&'static str, AesKey)> {
    let hashed = |fields: &[&[u8]]| AesKey::Aes256(sha256(&fields.concat()));
    let [zero, one, seven, bytes, bits] = [0_u32, 1, 7, 32, 256].map(u32::to_be_bytes);
    let enc = b"A256GCM";
    let mut keys = vec![
        ("the raw ECDH secret", AesKey::Aes256(point.x())),
        ("the SHA-256 of the ECDH secret", hashed(&[secret])),
        (
            "derived with the algorithm id `ECDH-ES`",
            hashed(&[&one, secret, &seven, b"ECDH-ES", &zero, &zero, &bits]),
        ),
        (
            "derived without any length fields",
            hashed(&[&one, secret, enc, &bits]),
        ),
        (
            "derived without the length of the algorithm id",
            hashed(&[&one, secret, enc, &zero, &zero, &bits]),
        ),
        (
            "derived without the lengths of the empty party fields",
            hashed(&[&one, secret, &seven, enc, &bits]),
        ),
        (
            "derived without the key length",
            hashed(&[&one, secret, &seven, enc, &zero, &zero]),
        ),
        (
            "derived with the key length in bytes",
            hashed(&[&one, secret, &seven, enc, &zero, &zero, &bytes]),
        ),
        (
            "derived without the round counter",
            hashed(&[secret, &seven, enc, &zero, &zero, &bits]),
        ),
        (
            "derived with the round counter 0",
            hashed(&[&zero, secret, &seven, enc, &zero, &zero, &bits]),
        ),
        (
            "derived from the counter and the secret alone",
            hashed(&[&one, secret]),
        ),
        (
            "derived from the whole shared point, not its x",
            concat_kdf(&point.to_sec1()),
        ),
        (
            "derived from the SHA-256 of the secret",
            concat_kdf(&sha256(secret)),
        ),
    ];
    keys.push((
        "derived from the secret in little-endian order",
        concat_kdf(&reversed(secret)),
    ));
    keys.extend(
        AesKey::from_slice(&concat_kdf(secret).as_bytes()[..16])
            .map(|key| ("cut to 16 bytes, for AES-128", key)),
    );
    let [one, seven, bits] = [1_u32, 7, 256].map(u32::to_le_bytes);
    keys.push((
        "derived with little-endian numbers",
        hashed(&[&one, secret, &seven, enc, &zero, &zero, &bits]),
    ));
    for info in [&b""[..], b"ecies-vau-transport"] {
        keys.extend(
            AesKey::from_slice(&hkdf_sha256(secret, None, info, 32))
                .map(|key| ("derived with HKDF", key)),
        );
    }
    keys
}

fn wrong_recipient(
    exchange: &Exchange,
    jwe: &Jwe,
    field: &str,
    ephemeral: &EcPublicKey,
) -> Option<Finding> {
    let sandbox = &exchange.sandbox;
    let opens_somehow = |identity: &Identity| {
        derivation(jwe, field, &brainpool(identity).shared_point(ephemeral)).is_some()
    };
    let retired = sandbox.retired_identities(ServiceKey::IdpEncryption);
    if retired.iter().any(|identity| opens_somehow(identity)) {
        blame_rotation(exchange);
        return Some(
            JWE_WRONG_KEY
                .because(format!(
                    "`{field}` is encrypted to an encryption key that the IDP has replaced since."
                ))
                .fix(
                    "Reload `puk_idp_enc` together with the discovery document, and log in again.",
                ),
        );
    }
    let mut known = sandbox.known_keys();
    known.retain(|known| known.identity.key.as_ec().is_some());
    known.sort_by_key(|known| known.card.is_some());
    known.truncate(OTHER_KEYS_TRIED);
    if let Some(owner) = known
        .iter()
        .find(|known| known.identity.certificate.public_key().as_ec() == Some(ephemeral))
    {
        return Some(
            JWE_MALFORMED
                .because(format!(
                    "The `epk` of `{field}` is {}, but must be your own ephemeral key.",
                    owner.description
                ))
                .fix("Make a new key pair for each JWE, and put its public half into `epk`."),
        );
    }
    let recipient = known.iter().find(|known| match known.card {
        None => opens_somehow(&known.identity),
        Some(_) => opens_for(jwe, &known.identity, ephemeral),
    })?;
    Some(
        JWE_WRONG_KEY
            .because(format!(
                "`{field}` is encrypted to {}.",
                recipient.description
            ))
            .fix("Encrypt to the key at `uri_puk_idp_enc`, whose `kid` is `puk_idp_enc`."),
    )
}

fn opens_for(jwe: &Jwe, recipient: &Identity, ephemeral: &EcPublicKey) -> bool {
    jwe.open(&concat_kdf(&brainpool(recipient).agree(ephemeral)))
        .is_ok()
}
