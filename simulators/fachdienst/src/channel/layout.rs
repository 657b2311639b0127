//! Requests whose key is derived rightly, but whose parts are not where or how they belong.
//!
//! Every plaintext begins alike, so its first block proves a layout even where no tag can be found.

use std::ops::Range;

use mock_ti_admin_api::Finding;
use mock_ti_crypto::{AesKey, EcPrivateKey, EcPublicKey};
use mock_ti_protocol::vau::{Frame, IV_LEN, TAG_LEN, derive_key};

use super::findings::{FRAME_MALFORMED, UNDECRYPTABLE};

/// The version, a space, and the start of any JWT.
const PLAINTEXT_START: &[u8] = b"1 eyJ";
/// The last offset at which the ephemeral key is looked for.
const LAST_KEY_OFFSET: usize = 48;

/// A way to read the ephemeral key.
struct Point {
    key: EcPublicKey,
    place: Range<usize>,
    flaw: Option<String>,
}

/// Explains a request that begins to decrypt under some layout.
pub(super) fn explain(message: &[u8], vau: &EcPrivateKey) -> Option<Finding> {
    points(message).into_iter().find_map(|point| {
        let key = derive_key(&vau.agree(&point.key));
        let (_, _, iv_flaw) = ivs(message, &point.place)
            .into_iter()
            .find(|(iv, sealed, _)| {
                key.peek(iv, sealed)
                    .is_some_and(|start| start.starts_with(PLAINTEXT_START))
            })?;
        let (field, flaw) = match (iv_flaw, point.flaw) {
            (Some(flaw), _) => ("IV", flaw.to_owned()),
            (None, Some(flaw)) => ("Ephemeral key X", flaw),
            (None, None) => return tag(message, &key),
        };
        let message = format!("The request begins to decrypt if one assumes that {flaw}.");
        Some(FRAME_MALFORMED.because(message).at(field))
    })
}

/// Chance yields no point on the curve but a compressed one, so this costs few key agreements.
fn points(message: &[u8]) -> Vec<Point> {
    let read = |bytes: &[u8]| EcPublicKey::from_sec1(&[&[4], bytes].concat()).ok();
    let found = (0..=LAST_KEY_OFFSET).find_map(|start| {
        let place = start..start + 64;
        let key = read(message.get(place.clone())?)?;
        let flaw = if message[..place.end].ends_with(&key.to_spki_der()) {
            Some("the ephemeral key is a DER SubjectPublicKeyInfo instead of X and Y".to_owned())
        } else {
            (start != Frame::X.start)
                .then(|| format!("the ephemeral key begins at offset {start} instead of 1"))
        };
        Some(Point { key, place, flaw })
    });
    let rewritten = |length: usize, flaw: &str, decode: &dyn Fn(&[u8]) -> Option<EcPublicKey>| {
        let place = 1..1 + length;
        let key = decode(message.get(place.clone())?)?;
        Some(Point {
            key,
            place,
            flaw: Some(flaw.to_owned()),
        })
    };
    let reversed = |bytes: &[u8]| -> Vec<u8> {
        bytes
            .chunks(32)
            .flat_map(|half| half.iter().rev())
            .copied()
            .collect()
    };
    [
        found,
        rewritten(64, "Y comes before X", &|bytes| {
            read(&[&bytes[32..], &bytes[..32]].concat())
        }),
        rewritten(64, "X and Y are little-endian", &|bytes| {
            read(&reversed(bytes))
        }),
        rewritten(128, "X and Y are written in hex", &|bytes| {
            read(&hex::decode(bytes).ok()?)
        }),
        rewritten(33, "the ephemeral key is a compressed point", &|bytes| {
            EcPublicKey::from_sec1(bytes).ok()
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The IV, the ciphertext, and what would be wrong with them there.
fn ivs<'a>(
    message: &'a [u8],
    point: &Range<usize>,
) -> Vec<(&'a [u8], &'a [u8], Option<&'static str>)> {
    let rest = &message[point.end..];
    if rest.len() < 2 * IV_LEN {
        return Vec::new();
    }
    let (sealed, last) = rest.split_at(rest.len() - IV_LEN);
    let mut ivs = vec![
        (&rest[..IV_LEN], &rest[IV_LEN..], None),
        (
            &rest[..16],
            &rest[16..],
            Some("the IV has 16 bytes instead of 12"),
        ),
        (
            &rest[..IV_LEN],
            &rest[2 * IV_LEN..],
            Some("12 more bytes follow the IV, as when the cipher's output repeats it"),
        ),
        (
            last,
            sealed,
            Some("the IV is at the end instead of before the ciphertext"),
        ),
    ];
    if point.start == 1 + IV_LEN {
        ivs.push((
            &message[1..point.start],
            rest,
            Some("the IV comes before the ephemeral key instead of after it"),
        ));
    }
    ivs
}

/// Explains a request that is right up to the start of its ciphertext.
fn tag(message: &[u8], key: &AesKey) -> Option<Finding> {
    let Frame { iv, sealed, .. } = Frame::parse(message).ok()?;
    let zeros = sealed.iter().rev().take_while(|&&byte| byte == 0).count();
    let surplus = || {
        // The tag itself may end with a zero.
        let mut counts = (1..=TAG_LEN).chain([zeros, zeros.saturating_sub(1)]);
        let count = counts.find(|&count| {
            key.open(iv, &[], &sealed[..sealed.len().saturating_sub(count)])
                .is_some()
        })?;
        Some(format!("{count} more bytes follow the tag"))
    };
    // Encrypting a ciphertext again undoes it.
    let mut plaintext = key.seal(iv, &[], sealed);
    plaintext.truncate(sealed.len());
    let short = || {
        let length = (8..TAG_LEN).find(|length| {
            key.seal(iv, &[], &plaintext[..sealed.len() - length])
                .starts_with(sealed)
        })?;
        Some(format!("the tag has {length} bytes instead of {TAG_LEN}"))
    };
    let missing = || {
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let end = plaintext.last_chunk::<TAG_LEN>()?;
        end.iter()
            .all(is_text)
            .then(|| "the body ends without a tag".to_owned())
    };
    let finding = match surplus().or_else(short).or_else(missing) {
        Some(flaw) => FRAME_MALFORMED.because(format!("The AES key and the IV are right, but {flaw}.")),
        None => UNDECRYPTABLE
            .because("The AES key and the IV are right, but the last 16 bytes are not the tag of what precedes them.")
            .fix("Give AES-GCM no associated data, append its tag once, and send the bytes unchanged."),
    };
    Some(finding.at("Tag"))
}
