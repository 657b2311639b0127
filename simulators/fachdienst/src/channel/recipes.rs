//! Wrong ways to encrypt a request. One is proven when the GCM tag verifies under it.

use mock_ti_crypto::{AesKey, EcPrivateKey, hkdf_sha256, hmac_sha256, sha256};
use mock_ti_protocol::jose::concat_kdf;
use mock_ti_protocol::vau::{Frame, KDF_INFO, derive_key};

/// A step that the client took otherwise than specified, and what it did there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Deviation {
    Coordinates(String),
    SecretUnpadded(String),
    SecretRightPadded,
    Kdf(&'static str),
    /// The version byte is missing or has another value.
    Version,
    TagFirst,
    AssociatedData,
}

/// The deviations under which `message` decrypts with `key`, if a known recipe does.
///
/// A layout costs a key agreement only if it yields a point on the curve, which chance does not.
pub(super) fn find(message: &[u8], key: &EcPrivateKey) -> Option<Vec<Deviation>> {
    layouts(message)
        .into_iter()
        .find_map(|(frame, mut deviations)| {
            let secret = key.agree(&frame.ephemeral_key().ok()?);
            deviations.extend(derivation(&frame, &secret)?);
            Some(deviations)
        })
}

fn layouts(message: &[u8]) -> Vec<(Frame<'_>, Vec<Deviation>)> {
    let marker =
        || Deviation::Coordinates("X comes after the marker 04 of an uncompressed point".into());
    let starts = match message {
        [1, 4, ..] => vec![
            (1, vec![]),
            (2, vec![marker()]),
            (0, vec![Deviation::Version]),
        ],
        [1, ..] => vec![(1, vec![]), (0, vec![Deviation::Version])],
        [4, ..] => vec![
            (1, vec![marker(), Deviation::Version]),
            (0, vec![Deviation::Version]),
        ],
        _ => vec![(1, vec![Deviation::Version]), (0, vec![Deviation::Version])],
    };
    let widths = [32, 31, 33, 30];
    let mut layouts = Vec::new();
    for (start, deviations) in starts {
        let pairs = widths
            .iter()
            .flat_map(|&x_len| widths.map(|y_len| (x_len, y_len)));
        for frame in
            pairs.filter_map(|(x_len, y_len)| Frame::with_layout(message, start, x_len, y_len))
        {
            for (x, x_flaw) in readings("X", frame.x) {
                for (y, y_flaw) in readings("Y", frame.y) {
                    let flaws = [x_flaw.clone(), y_flaw].into_iter().flatten();
                    layouts.push((
                        Frame { x, y, ..frame },
                        deviations.iter().cloned().chain(flaws).collect(),
                    ));
                }
            }
        }
    }
    layouts
}

/// The numbers that these bytes may stand for.
fn readings<'a>(name: &str, bytes: &'a [u8]) -> Vec<(&'a [u8], Option<Deviation>)> {
    let flaw = |what: &str| Some(Deviation::Coordinates(format!("{name} {what}")));
    match (bytes.len(), bytes) {
        (32, [number @ .., 0]) => vec![
            (bytes, None),
            (number, flaw("is padded with a zero at its end")),
        ],
        (32, _) => vec![(bytes, None)],
        (33, [0, ..]) => vec![(bytes, flaw("has 33 bytes, the first of them a zero"))],
        (33, _) => vec![],
        (len, _) => vec![(
            bytes,
            flaw(&format!("has {len} bytes, as its leading zero was dropped")),
        )],
    }
}

/// How the client got from the ECDH secret to a tag that verifies.
fn derivation(frame: &Frame<'_>, secret: &[u8; 32]) -> Option<Vec<Deviation>> {
    let others = wrong_secrets(secret)
        .into_iter()
        .map(|(secret, deviation)| (secret, Some(deviation)));
    let mut secrets = [(secret.to_vec(), None)].into_iter().chain(others);
    let proven = secrets.find_map(|(secret, of_secret)| {
        if frame.open(&derive_key(&secret)).is_ok() {
            return Some(Vec::from_iter(of_secret));
        }
        let opens =
            |key: &[u8]| AesKey::from_slice(key).is_some_and(|key| frame.open(&key).is_ok());
        let (_, how) = wrong_keys(&secret)
            .into_iter()
            .find(|(key, _)| opens(key))?;
        Some(of_secret.into_iter().chain([Deviation::Kdf(how)]).collect())
    });
    proven.or_else(|| Some(vec![wrong_cipher(frame, &derive_key(secret))?]))
}

fn wrong_secrets(secret: &[u8; 32]) -> Vec<(Vec<u8>, Deviation)> {
    let zeros = secret.iter().take_while(|&&byte| byte == 0).count();
    let (padding, number) = secret.split_at(zeros);
    if zeros > 0 {
        let stripped = format!("{} bytes, as its leading zero was dropped", number.len());
        vec![
            (number.to_vec(), Deviation::SecretUnpadded(stripped)),
            ([number, padding].concat(), Deviation::SecretRightPadded),
        ]
    } else if secret[0] >= 0x80 {
        let extended = "33 bytes, with a sign byte 00 in front".into();
        vec![([&[0], number].concat(), Deviation::SecretUnpadded(extended))]
    } else {
        vec![]
    }
}

fn wrong_keys(secret: &[u8]) -> [(Vec<u8>, &'static str); 16] {
    let (hashed, salt) = (sha256(secret), Some(KDF_INFO));
    let reversed: Vec<_> = secret.iter().rev().copied().collect();
    [
        (
            hkdf_sha256(secret, None, KDF_INFO, 32),
            "32 bytes are derived, for AES-256",
        ),
        (
            hkdf_sha256(secret, None, b"", 16),
            "HKDF gets no info string",
        ),
        (
            hkdf_sha256(secret, None, b"", 32),
            "HKDF gets no info string, and 32 bytes are derived",
        ),
        (
            hkdf_sha256(secret, salt, b"", 16),
            "the info string is passed to HKDF as the salt",
        ),
        (
            hkdf_sha256(secret, salt, b"", 32),
            "the info string is passed as the salt, and 32 bytes are derived",
        ),
        (
            hkdf_sha256(secret, salt, KDF_INFO, 16),
            "the info string is passed to HKDF as the salt too",
        ),
        (
            hkdf_sha256(&hashed, None, KDF_INFO, 16),
            "the secret is hashed with SHA-256 before HKDF, as .NET's DeriveKeyMaterial does",
        ),
        (
            hkdf_sha256(hex::encode(secret).as_bytes(), None, KDF_INFO, 16),
            "HKDF gets the secret as hex text",
        ),
        (
            hkdf_sha256(&reversed, None, KDF_INFO, 16),
            "HKDF gets the secret in little-endian order",
        ),
        (
            hkdf_sha256(secret, None, &[KDF_INFO, &[0]].concat(), 16),
            "the info string ends with a zero byte, as in C",
        ),
        (
            hmac_sha256(secret, &[KDF_INFO, &[1]].concat())[..16].to_vec(),
            "HKDF's extract step is skipped",
        ),
        (
            hmac_sha256(&[], secret)[..16].to_vec(),
            "HKDF's expand step is skipped",
        ),
        (
            concat_kdf(secret).as_bytes().to_vec(),
            "the key is derived with the IDP's Concat KDF instead of HKDF",
        ),
        (
            secret.iter().copied().take(16).collect(),
            "HKDF is skipped, and the first half of the secret is the key",
        ),
        (
            secret.to_vec(),
            "HKDF is skipped, and the secret itself is the key",
        ),
        (
            hashed[..16].to_vec(),
            "the key is cut from the secret's SHA-256 hash instead of derived by HKDF",
        ),
    ]
}

fn wrong_cipher(frame: &Frame<'_>, key: &AesKey) -> Option<Deviation> {
    let (tag, ciphertext) = frame.sealed.split_first_chunk::<16>()?;
    if key
        .open(frame.iv, &[], &[ciphertext, tag].concat())
        .is_some()
    {
        return Some(Deviation::TagFirst);
    }
    let with_info = key.open(frame.iv, KDF_INFO, frame.sealed);
    with_info.map(|_| Deviation::AssociatedData)
}
