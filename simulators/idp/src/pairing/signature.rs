//! The two signatures of pairing: the eGK's on the pairing data, and the device's on a login.

use mock_ti_protocol::crypto::{EcSignature, PublicKey, sha256};
use mock_ti_protocol::jose::{Algorithm, Jws, describe};
use mock_ti_runtime::FindingKind;

use super::denied;
use crate::refusal::Checked;

/// Checks header and signature of the JWS in `field`. `owner` says whose key this is.
pub(super) fn check(
    signed: &Jws,
    field: &str,
    (key, owner): (&PublicKey, &str),
    kind: &FindingKind,
) -> Checked<()> {
    for (name, expected) in [("typ", "JWT"), ("alg", Algorithm::for_key(key).name())] {
        let actual = signed.header().get(name);
        if actual.is_none_or(|actual| actual != expected) {
            let message = format!(
                "In the header of the JWS in `{field}`, `{name}` is {}, but must be {expected}.",
                describe(actual)
            );
            let fix = format!("Set `{name}` to `{expected}` before you sign the header.");
            return Err(denied(kind.because(message).at(name).fix(fix)));
        }
    }
    if signed.verify(key).is_ok() {
        return Ok(());
    }
    let input = signed.signing_input();
    let converted = EcSignature::from_der(signed.signature())
        .and_then(|numbers| Jws::parse(&input.with_signature(&numbers.to_raw())).ok());
    let finding = if converted.is_some_and(|converted| converted.is_signed_by(key)) {
        kind.because(format!(
            "The signature in `{field}` is a DER sequence. It verifies once it is converted."
        ))
        .fix("Take r and s out of the DER sequence, and send them as two numbers of 32 bytes each.")
    } else if signed.signs_hash(key, &sha256(&input.hash())) {
        kind.because(format!("The signature in `{field}` covers a hash of the hash."))
            .fix("Hash `header.payload` once. A signing function such as `SHA256withECDSA` hashes by itself.")
    } else {
        kind.because(format!(
            "The signature of {} bytes in `{field}` does not verify under {owner}. The hash to sign is {}.",
            signed.signature().len(),
            hex::encode(input.hash()),
        ))
    };
    Err(denied(finding.at("signature")))
}
