//! The Prüfziffer: 47 bytes by which an insurer's service attests that an eGK was just read.

use std::fmt;

use jiff::Timestamp;

use super::Hcv;
use crate::crypto::{AesKey, hkdf_sha256, hmac_sha256};
use crate::encoding::{base64, from_base64};

/// Version 2 counts steps of eight seconds from 2025-01-01, in 24 bits.
const EPOCH: i64 = 1_735_689_600;

/// A Prüfziffer of a known version, not yet verified. It displays as its 64 base64 characters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pruefziffer([u8; 47]);

/// How a Prüfziffer is protected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    /// Readable, under an HMAC.
    V1,
    /// Encrypted with AES-GCM, and bound to the card's [`Hcv`].
    V2,
}

/// The secret that an insurer's operator shares with the Fachdienst.
#[derive(Debug, Clone)]
pub struct Key {
    operator: u8,
    version: u8,
    secret: [u8; 32],
}

/// What a genuine Prüfziffer attests.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Presence {
    pub kvnr: String,
    pub time: Timestamp,
    /// Version 2 only.
    pub hcv: Option<Hcv>,
    /// Whether the eGK is blocked. Version 1 cannot say so.
    pub revoked: bool,
}

/// Why a Prüfziffer is not genuine.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    #[error("it names the key {named} (operator and version), but the only key here is {known}")]
    UnknownKey { named: String, known: String },
    #[error("it was altered, or made with another secret")]
    Forged,
}

impl Key {
    /// The key of the simulated operator: `T`, version 1.
    pub fn new(secret: [u8; 32]) -> Self {
        Self {
            operator: b'T',
            version: 1,
            secret,
        }
    }

    fn name(&self) -> [u8; 2] {
        [self.operator, b'0' + self.version]
    }

    fn cipher(&self) -> AesKey {
        let key = hkdf_sha256(&self.secret, None, b"VSDM+ Version 2 AES/GCM", 16);
        AesKey::from_slice(&key).expect("16 bytes are an AES key")
    }
}

impl Pruefziffer {
    /// Version 1, with the reason "no update". `None` unless `kvnr` has the form of one and the
    /// time has ten digits.
    pub fn v1(key: &Key, kvnr: &str, time: Timestamp) -> Option<Self> {
        let seconds = u64::try_from(time.as_second()).ok()?;
        let kvnr = kvnr_bytes(kvnr)?;
        let text = [kvnr, format!("{seconds:010}U").as_bytes(), &key.name()].concat();
        let tag = hmac_sha256(&key.secret, &text);
        [&text, &tag[..24]].concat().try_into().ok().map(Self)
    }

    /// Version 2. `None` unless `presence` has a KVNR and an hcv, and a time from 2025 to April 2029.
    pub fn v2(key: &Key, presence: &Presence, iv: [u8; 12]) -> Option<Self> {
        let steps = u32::try_from((presence.time.as_second() - EPOCH) >> 3).ok()?;
        let [0, time @ ..] = steps.to_be_bytes() else {
            return None;
        };
        let Hcv(mut hcv) = presence.hcv?;
        hcv[0] = hcv[0] & 0x7f | u8::from(presence.revoked) << 7;
        let plaintext = [&hcv[..], &time, kvnr_bytes(&presence.kvnr)?].concat();
        let head = 128 + 4 * (key.operator - b'A') + key.version;
        let sealed = key.cipher().seal(&iv, &[], &plaintext);
        [&[head][..], &iv, &sealed]
            .concat()
            .try_into()
            .ok()
            .map(Self)
    }

    /// How each complaint about the size begins, for which production has a text of its own.
    pub const WRONG_SIZE: &str = "PZ is of the wrong size: it";

    /// Reads the text of a `PZ` element, or says what is wrong with it.
    pub fn from_base64(text: &str) -> Result<Self, String> {
        let length = text.len();
        if length != 64 {
            return Err(format!(
                "{} has {length} characters instead of 64",
                Self::WRONG_SIZE
            ));
        }
        let bytes = from_base64(text).map_err(|error| format!("PZ is not base64: {error}"))?;
        let length = bytes.len();
        match <[u8; 47]>::try_from(bytes) {
            Ok(bytes @ [b'A'..=b'Z' | 129.., ..]) => Ok(Self(bytes)),
            Ok([first, ..]) => Err(format!("PZ starts with {first:#04x}, as no version does")),
            Err(_) => Err(format!(
                "{} holds {length} bytes instead of 47",
                Self::WRONG_SIZE
            )),
        }
    }

    /// The version, which the first byte tells.
    pub fn version(&self) -> Version {
        if self.0[0] > 128 {
            Version::V2
        } else {
            Version::V1
        }
    }

    /// What it attests, if `key` made it. Judging its age is left to the caller.
    pub fn verify(&self, key: &Key) -> Result<Presence, Rejection> {
        let (named, open): (_, fn(&Self, &Key) -> _) = match self.version() {
            Version::V1 => ([self.0[21], self.0[22]], Self::open_v1),
            Version::V2 => {
                let index = self.0[0] - 128;
                ([b'A' + index / 4, b'0' + index % 4], Self::open_v2)
            }
        };
        if named != key.name() {
            return Err(Rejection::UnknownKey {
                named: named.escape_ascii().to_string(),
                known: key.name().escape_ascii().to_string(),
            });
        }
        open(self, key).ok_or(Rejection::Forged)
    }

    fn open_v1(&self, key: &Key) -> Option<Presence> {
        let (text, tag) = self.0.split_at(23);
        if hmac_sha256(&key.secret, text)[..24] != *tag {
            return None;
        }
        let seconds = str::from_utf8(&text[10..20]).ok()?.parse().ok()?;
        Some(Presence {
            kvnr: String::from_utf8_lossy(&text[..10]).into_owned(),
            time: Timestamp::from_second(seconds).ok()?,
            hcv: None,
            revoked: false,
        })
    }

    fn open_v2(&self, key: &Key) -> Option<Presence> {
        let (iv, sealed) = self.0[1..].split_first_chunk()?;
        let plaintext = key.cipher().open(iv, &[], sealed)?;
        let (&[a, b, c, d, e, high, middle, low], kvnr) = plaintext.split_first_chunk()?;
        let steps = i64::from(u32::from_be_bytes([0, high, middle, low]));
        Some(Presence {
            kvnr: String::from_utf8_lossy(kvnr).into_owned(),
            time: Timestamp::from_second(EPOCH + (steps << 3)).ok()?,
            hcv: Some(Hcv([a & 0x7f, b, c, d, e])),
            revoked: a >> 7 == 1,
        })
    }
}

impl fmt::Display for Pruefziffer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&base64(self.0))
    }
}

fn kvnr_bytes(kvnr: &str) -> Option<&[u8]> {
    let bytes = kvnr.as_bytes();
    matches!(bytes, [b'A'..=b'Z', digits @ ..] if digits.len() == 9).then_some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn presence(time: &str) -> Presence {
        Presence {
            kvnr: "A123456789".to_owned(),
            time: time.parse().unwrap(),
            hcv: Some(Hcv([0x30, 0x49, 0x90, 0xe6, 0x00])),
            revoked: false,
        }
    }

    #[test]
    fn version_2_matches_the_published_vector_in_both_directions() {
        let text = "3jUSmHW5Jzobg0FO8gJ5YYeDASjwPhmCNgm/bkikm/BkCVztHCtSguADsExM73Q=";
        let mut secret = [0; 32];
        secret[31] = 1;
        let key = Key {
            operator: b'X',
            version: 2,
            secret,
        };
        let published = Pruefziffer::from_base64(text).unwrap();
        let attested = presence("2025-01-20T13:46:08Z");

        let made = Pruefziffer::v2(&key, &attested, published.0[1..13].try_into().unwrap());

        assert_eq!(made.unwrap().to_string(), text);
        assert_eq!(published.verify(&key), Ok(attested));
        let refusal = published.verify(&Key::new(secret)).unwrap_err();
        assert!(refusal.to_string().contains("the key X2"));
    }

    #[test]
    fn version_1_is_readable_text_under_an_hmac() {
        let (key, attested) = (Key::new([7; 32]), presence("2031-05-01T08:00:00Z"));

        let made = Pruefziffer::v1(&key, &attested.kvnr, attested.time).unwrap();

        assert_eq!(&made.0[..23], b"A1234567891935388800UT1");
        let expected = Presence {
            hcv: None,
            ..attested
        };
        assert_eq!(made.verify(&key), Ok(expected));
        assert_eq!(made.verify(&Key::new([8; 32])), Err(Rejection::Forged));
    }

    #[test]
    fn no_altered_byte_passes() {
        let (key, mut attested) = (Key::new([7; 32]), presence("2027-01-06T09:00:00Z"));
        attested.revoked = true;
        let v1 = Pruefziffer::v1(&key, &attested.kvnr, attested.time).unwrap();
        let v2 = Pruefziffer::v2(&key, &attested, [1; 12]).unwrap();
        assert_eq!(v2.verify(&key), Ok(attested));
        for genuine in [v1, v2] {
            for at in 0..47 {
                let mut altered = genuine.clone();
                altered.0[at] ^= 1;
                assert!(altered.verify(&key).is_err(), "byte {at}");
            }
        }
    }

    #[test]
    fn version_2_ends_where_its_time_field_does() {
        let made = |time| Pruefziffer::v2(&Key::new([7; 32]), &presence(time), [0; 12]).is_some();
        assert!(made("2025-01-01T00:00:00Z") && made("2029-04-03T10:42:07Z"));
        assert!(!made("2024-12-31T23:59:59Z") && !made("2029-04-03T10:42:08Z"));
    }
}
