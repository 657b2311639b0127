//! Wrong ways to have a card sign the challenge.

use mock_ti_admin_api::{Finding, KeyType};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{EcPublicKey, EcSignature, HashAlgorithm, PublicKey, sha1, sha256};
use mock_ti_protocol::encoding::{base64, base64url, from_base64, from_base64url};
use mock_ti_protocol::jose::{Algorithm, Jws, describe};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::findings::HASH_ENCODED_TWICE;
use mock_ti_runtime::{Exchange, IssuedKind, KnownKey, SignedHash};

use super::{RECENT_EXCHANGES, reversed, without_leading_zeros};
use crate::findings::{
    ALG_ES256, HASH_WRONG_INPUT, KEY_TYPE_MISMATCH, PKCS1_NOT_PSS, SIGNATURE_DER,
    SIGNATURE_INVALID, SIGNATURE_RS_WIDTH,
};

const SHA256: HashAlgorithm = HashAlgorithm::Sha256;

/// The most keys that are tried on a signature.
const MAX_KEYS_TRIED: usize = 64;

/// Explains an `alg` that the IDP does not take.
pub(crate) fn algorithm(signed: &Jws, certificate: Option<&Certificate>) -> Finding {
    let stated = format!("`alg` is {}", describe(signed.header().get("alg")));
    let hash = signed.signing_input().hash();
    let finding = match certificate.map(Certificate::public_key) {
        Some(key @ PublicKey::Ec(_))
            if signed.alg() == Some("ES256") && signs(key, &hash, signed.signature()) =>
        {
            ALG_ES256.because(format!(
                "{stated}, which means P-256, but the signature is a valid one on brainpoolP256r1."
            ))
        }
        Some(PublicKey::Rsa(key)) if key.verify_pkcs1(SHA256, &hash, signed.signature()) => {
            PKCS1_NOT_PSS.because(format!(
                "{stated}, and the signature is a valid PKCS#1 v1.5 one. The IDP takes only PSS."
            ))
        }
        key => {
            let finding =
                SIGNATURE_INVALID.because(format!("{stated}, but must be BP256R1 or PS256."));
            match key {
                Some(key) => finding.fix(label_fix(key)),
                None => finding,
            }
        }
    };
    finding.at("alg")
}

fn label_fix(key: &PublicKey) -> String {
    match key {
        PublicKey::P256(_) => {
            "Use a card with a brainpoolP256r1 or RSA key. The IDP takes no key on P-256."
                .to_owned()
        }
        _ => format!(
            "Write `{}` as `alg` before you hash the header.",
            Algorithm::for_key(key).name()
        ),
    }
}

/// Whether the certificate's key signed this very header and payload, in whatever encoding or scheme.
pub(crate) fn is_intact(signed: &Jws, certificate: &Certificate) -> bool {
    signs(
        certificate.public_key(),
        &signed.signing_input().hash(),
        signed.signature(),
    )
}

/// Explains a signature that does not verify under the certificate in `x5c`.
pub(crate) async fn wrong(
    exchange: &Exchange,
    signed: &Jws,
    certificate: &Certificate,
    challenge: &str,
) -> Finding {
    let key = certificate.public_key();
    let by_arithmetic = wrong_form(signed, key).or_else(|| wrong_hash(signed, key, challenge));
    let finding = match by_arithmetic.or_else(|| wrong_key(exchange, signed, certificate)) {
        Some(finding) => Some(finding),
        None => against_the_cards_record(exchange, signed, key).await,
    };
    let unknown = || {
        SIGNATURE_INVALID.because(format!(
            "The signature of {} bytes does not verify under the {} key in `x5c`. The hash to sign is {}.",
            signed.signature().len(),
            key.type_name(),
            hex::encode(signed.signing_input().hash()),
        )).fix("Compare that hash with the one that you give to the card, and check that the card is the one whose certificate is in `x5c`.")
    };
    finding.unwrap_or_else(unknown).at("signature")
}

/// The right key signed the right hash, but the result is labelled, padded or encoded wrongly.
fn wrong_form(signed: &Jws, key: &PublicKey) -> Option<Finding> {
    let (hash, sent) = (signed.signing_input().hash(), signed.signature());
    if signed.is_signed_by(key) {
        let (alg, key_type) = (describe(signed.header().get("alg")), key.type_name());
        let needs = Algorithm::for_key(key).name();
        return Some(
            SIGNATURE_INVALID
                .because(format!(
                    "`alg` is {alg}, but the key in `x5c` is {key_type}, which signs as {needs}."
                ))
                .fix(label_fix(key)),
        );
    }
    if from_base64(sent).is_ok_and(|decoded| signs(key, &hash, &decoded)) {
        let finding = SIGNATURE_INVALID
            .because("The signature is the right one, but still in base64 inside its base64url.");
        return Some(
            finding
                .fix("Decode the Konnektor's `Base64Signature` before you convert and encode it."),
        );
    }
    if let Some(finding) = rewritten(key, &hash, sent) {
        return Some(finding);
    }
    match key {
        PublicKey::Ec(_) if EcSignature::from_der(sent).is_some() && signs(key, &hash, sent) => {
            Some(SIGNATURE_DER.because(format!(
                "The signature is a DER sequence of {} bytes. It verifies once it is converted.",
                sent.len()
            )))
        }
        PublicKey::Ec(key) => other_split(key, &hash, sent).map(|right| misaligned(sent, &right)),
        PublicKey::Rsa(key) if key.verify_pkcs1(SHA256, &hash, sent) => Some(
            PKCS1_NOT_PSS
                .because("The signature is a valid PKCS#1 v1.5 one, but `PS256` means PSS."),
        ),
        PublicKey::Rsa(key) => {
            let longest = sent.len().saturating_sub(34);
            let salt = [0, 20, 64, longest]
                .into_iter()
                .find(|&salt| key.verify_pss(SHA256, &hash, salt, sent))?;
            let finding = SIGNATURE_INVALID
                .because(format!("The signature is PSS with a salt of {salt} bytes."));
            Some(finding.fix("Sign with a salt of 32 bytes, as `PS256` demands."))
        }
        PublicKey::P256(_) => None,
    }
}

/// The right signature in another notation, or none at all.
fn rewritten(key: &PublicKey, hash: &[u8; 32], sent: &[u8]) -> Option<Finding> {
    if sent == hash {
        return Some(
            SIGNATURE_INVALID
                .because("The hash to be signed was sent in place of the signature.")
                .fix("Pass the hash to ExternalAuthenticate, and send the signature that it returns."),
        );
    }
    let (r, s) = sent.split_at(sent.len() / 2);
    let readings = [
        ("its halves r and s are swapped", Some([s, r].concat())),
        (
            "r and s are little-endian",
            Some([reversed(r), reversed(s)].concat()),
        ),
        ("its bytes are in reverse order", Some(reversed(sent))),
        (
            "written in hex instead of base64url",
            hex::decode(base64url(sent)).ok(),
        ),
        ("in hex inside its base64url", hex::decode(sent).ok()),
    ];
    let (flaw, _) = readings
        .iter()
        .find(|(_, bytes)| bytes.as_ref().is_some_and(|bytes| signs(key, hash, bytes)))?;
    let finding = SIGNATURE_INVALID.because(format!("The signature is the right one, but {flaw}."));
    Some(finding.fix("Send the signature's bytes in base64url; for ECC, r and then s as big-endian numbers of 32 bytes."))
}

/// The valid signature that `sent` holds if r and s may be short, signed, or padded on the wrong side.
fn other_split(key: &EcPublicKey, hash: &[u8; 32], sent: &[u8]) -> Option<EcSignature> {
    let readings = |bytes: &[u8]| {
        let right_padded = bytes.strip_suffix(&[0]).filter(|_| bytes.len() == 32);
        [Some(bytes), right_padded]
            .into_iter()
            .flatten()
            .filter_map(widened)
            .collect::<Vec<_>>()
    };
    let widths = 30..=33;
    let splits = widths
        .clone()
        .filter_map(|width| sent.split_at_checked(width));
    let mut candidates = splits
        .filter(|(_, s)| widths.contains(&s.len()))
        .flat_map(|(r, s)| {
            let all_s = readings(s);
            readings(r)
                .into_iter()
                .flat_map(move |r| all_s.clone().into_iter().map(move |s| EcSignature { r, s }))
        });
    candidates.find(|candidate| key.verify_hash(hash, candidate))
}

fn widened(number: &[u8]) -> Option<[u8; 32]> {
    let digits = without_leading_zeros(number);
    [&vec![0; 32_usize.checked_sub(digits.len())?], digits]
        .concat()
        .try_into()
        .ok()
}

fn misaligned(sent: &[u8], right: &EcSignature) -> Finding {
    SIGNATURE_RS_WIDTH.because(format!(
        "The card's signature is r = {} and s = {}, but the {} bytes that were sent are {}.",
        hex::encode(right.r),
        hex::encode(right.s),
        sent.len(),
        hex::encode(sent),
    ))
}

/// The right key signed, but not the hash of the signing input.
fn wrong_hash(signed: &Jws, key: &PublicKey, challenge: &str) -> Option<Finding> {
    let (input, hash) = (
        signed.signing_input().as_str(),
        signed.signing_input().hash(),
    );
    let is_signed = |data: &[u8]| signs(key, &sha256(data), signed.signature());
    let right = format!("It must be over {}.", hex::encode(hash));

    let (lower, upper, encoded) = (hex::encode(hash), hex::encode_upper(hash), base64(hash));
    let texts = [&lower, &upper, &encoded];
    // ECDSA cuts a longer value to the size of the curve.
    let is_signed_raw = |text: &&String| {
        text.as_bytes()
            .first_chunk()
            .is_some_and(|start| signs(key, start, signed.signature()))
    };
    if is_signed(&hash) || texts.iter().any(|text| is_signed(text.as_bytes())) {
        return Some(
            HASH_ENCODED_TWICE
                .because(format!("The signature is over a hash of the hash. {right}"))
                .fix("Hash the signing input once. ExternalAuthenticate takes that hash as it is, but a library's `sign` function may hash again."),
        );
    }
    if texts.iter().any(is_signed_raw) {
        return Some(HASH_ENCODED_TWICE.because(format!(
            "The signature is over the hash as text, not as bytes. {right}"
        )));
    }

    // ECDSA reads a shorter hash as a number, and cuts a longer one.
    let other_hashes = [
        ("SHA-1", [&[0; 12][..], &sha1(input.as_bytes())].concat()),
        ("SHA-384", HashAlgorithm::Sha384.digest(input.as_bytes())),
        ("SHA-512", HashAlgorithm::Sha512.digest(input.as_bytes())),
    ];
    if let Some((name, _)) = other_hashes.iter().find(|(_, other)| {
        other
            .first_chunk()
            .is_some_and(|start| signs(key, start, signed.signature()))
    }) {
        let finding = SIGNATURE_INVALID.because(format!(
            "The signature is over the {name} hash of `header.payload`. {right}"
        ));
        return Some(finding.fix("Hash with SHA-256."));
    }

    let (header, payload) = input.split_once('.')?;
    let utf16: Vec<_> = input.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let decoded = [&from_base64url(header).ok()?[..], b".", signed.payload()].concat();
    let inputs = [
        ("the payload's base64url alone", payload.as_bytes()),
        ("the decoded payload", signed.payload()),
        ("the bare challenge", challenge.as_bytes()),
        ("`header.payload` in UTF-16", &utf16),
        ("the decoded header and payload", &decoded),
        (
            "`header.payload` and a line break",
            &format!("{input}\n").into_bytes(),
        ),
        (
            "the base64url of the challenge's claims",
            challenge.split('.').nth(1)?.as_bytes(),
        ),
        (
            "header and payload without the dot",
            &[header, payload].concat().into_bytes(),
        ),
        (
            "`header.payload.` with a second dot",
            &format!("{input}.").into_bytes(),
        ),
    ];
    let (name, _) = inputs.iter().find(|(_, data)| is_signed(data))?;
    Some(HASH_WRONG_INPUT.because(format!("The signature is over the hash of {name}. {right}")))
}

/// Another key of the sandbox signed the right hash.
fn wrong_key(exchange: &Exchange, signed: &Jws, certificate: &Certificate) -> Option<Finding> {
    let hash = signed.signing_input().hash();
    let mut keys = exchange.sandbox.known_keys();
    let shown = keys
        .iter()
        .find(|key| key.identity.certificate.public_key() == certificate.public_key())
        .cloned();
    let is_on_same_card = |key: &KnownKey| {
        key.card.is_some() && shown.as_ref().is_some_and(|shown| shown.card == key.card)
    };
    keys.sort_by_key(|key| !is_on_same_card(key));
    let mut candidates = keys
        .iter()
        .filter(|key| key.purpose != Some(Purpose::Enc))
        .take(MAX_KEYS_TRIED);
    let signer = candidates.find(|key| {
        signs(
            key.identity.certificate.public_key(),
            &hash,
            signed.signature(),
        )
    })?;

    let owner = shown
        .as_ref()
        .map_or("another key", |shown| &shown.description);
    let message = format!(
        "The signature is by {}, but the certificate in `x5c` is for {owner}.",
        signer.description
    );
    let is_aut = |key: &KnownKey| key.purpose == Some(Purpose::Aut);
    let is_twin = is_on_same_card(signer) && is_aut(signer) && shown.as_ref().is_some_and(is_aut);
    // On product type 6, asking for RSA in both calls is not enough, so the general fix would not help.
    let insists_on_ecc = exchange.settings().default_key_type == KeyType::Ecc;
    if is_twin && insists_on_ecc && certificate.public_key().as_rsa().is_some() {
        let message = format!(
            "{message} Current Konnektors (product type 6) sign with a card's ECC key even when they are asked for RSA. The setting `default_key_type: rsa` gives the older device."
        );
        let fix = "Read the certificate with `Crypt` `ECC`, convert the signature from DER to r and s, and write `BP256R1` as `alg`. Use RSA only for a card that has no ECC key.";
        return Some(KEY_TYPE_MISMATCH.because(message).fix(fix));
    }
    if is_twin {
        return Some(KEY_TYPE_MISMATCH.because(message));
    }
    let fix = if is_on_same_card(signer) {
        "Read the certificate with `CertRef` C.AUT, and sign with ExternalAuthenticate, which uses the AUT key."
    } else {
        "Read the certificate from the same card that signs."
    };
    Some(SIGNATURE_INVALID.because(message).fix(fix))
}

/// Compares the signature with what the Konnektor's cards were asked to sign, and returned.
async fn against_the_cards_record(
    exchange: &Exchange,
    signed: &Jws,
    key: &PublicKey,
) -> Option<Finding> {
    let (hash, sent) = (
        hex::encode(signed.signing_input().hash()),
        signed.signature(),
    );
    let records = exchange
        .sandbox
        .recently_issued(IssuedKind::SignedHash, RECENT_EXCHANGES)
        .await
        .ok()?;
    records.iter().find_map(|issued| {
        let record: SignedHash = issued.detail()?;
        let returned = hex::decode(&record.signature).ok()?;
        let ecdsa = EcSignature::from_der(&returned).or_else(|| EcSignature::from_raw(&returned));
        let card = issued.card.as_deref().unwrap_or("a card");
        if returned == sent || ecdsa.is_some_and(|signature| signature.to_raw() == sent) {
            let message = format!("This signature is what `{card}` returned for the hash {}, but `header.payload` hashes to {hash}.", record.hash);
            let is_rehashed = record.hash == hex::encode(sha256(&signed.signing_input().hash()));
            return match is_rehashed {
                true => Some(HASH_ENCODED_TWICE.because(message + " The first is the hash of the second.")),
                false => (record.hash != hash).then(|| HASH_WRONG_INPUT.because(message)),
            };
        }
        if let Some(right) = ecdsa.filter(|right| is_shifted(sent, right)) {
            return Some(misaligned(sent, &right));
        }
        if record.hash != hash || !signs(key, &signed.signing_input().hash(), &returned) {
            return None;
        }
        let finding = SIGNATURE_INVALID.because(format!("`{card}` signed the right hash, but the signature that was sent is not the one it returned."));
        Some(finding.fix("Send the signature that ExternalAuthenticate returned: unchanged for RSA, and for ECC as r and s of 32 bytes each."))
    })
}

/// Whether `sent` has the digits of r and s, but moved, and a sign byte or a leading zero explains that.
fn is_shifted(sent: &[u8], right: &EcSignature) -> bool {
    let find = |digits: &[u8]| {
        sent.windows(digits.len())
            .position(|window| window == digits)
    };
    let keeps_sign =
        |number: &[u8; 32]| number[0] >= 0x80 && find(&[&[0], &number[..8]].concat()).is_some();
    let is_irregular = right.has_leading_zero() || keeps_sign(&right.r) || keeps_sign(&right.s);
    match (find(&right.r[4..28]), find(&right.s[4..28])) {
        (Some(r), Some(s)) => {
            (is_irregular || (65..=66).contains(&sent.len())) && (r, s) != (4, 36)
        }
        _ => false,
    }
}

/// Whether `signature` is the key's over `hash`, as DER or `r‖s`, as PSS or PKCS#1 v1.5.
fn signs(key: &PublicKey, hash: &[u8; 32], signature: &[u8]) -> bool {
    let ecdsa = || EcSignature::from_raw(signature).or_else(|| EcSignature::from_der(signature));
    match key {
        PublicKey::Ec(key) => ecdsa().is_some_and(|signature| key.verify_hash(hash, &signature)),
        PublicKey::P256(key) => ecdsa().is_some_and(|signature| key.verify_hash(hash, &signature)),
        PublicKey::Rsa(key) => {
            key.verify_pss(SHA256, hash, 32, signature) || key.verify_pkcs1(SHA256, hash, signature)
        }
    }
}
