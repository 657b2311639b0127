//! The two encodings of an ECDSA signature.

use rsa::pkcs8::der::asn1::UintRef;
use rsa::pkcs8::der::{Decode, Encode};

/// An ECDSA signature on a 256-bit curve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EcSignature {
    /// `r`, big-endian and padded with zeros.
    pub r: [u8; 32],
    /// `s`, big-endian and padded with zeros.
    pub s: [u8; 32],
}

impl EcSignature {
    /// Reads the 64 bytes `r‖s` that JOSE and smart cards use.
    pub fn from_raw(bytes: &[u8]) -> Option<Self> {
        let (r, s) = bytes.split_first_chunk()?;
        Some(Self {
            r: *r,
            s: s.try_into().ok()?,
        })
    }

    /// Reads the `SEQUENCE` of two `INTEGER`s that X.509 and CMS use.
    pub fn from_der(bytes: &[u8]) -> Option<Self> {
        let [r, s] = Vec::<UintRef<'_>>::from_der(bytes).ok()?.try_into().ok()?;
        Some(Self {
            r: pad(r.as_bytes())?,
            s: pad(s.as_bytes())?,
        })
    }

    /// Writes `r‖s`.
    pub fn to_raw(&self) -> [u8; 64] {
        let mut raw = [0; 64];
        raw[..32].copy_from_slice(&self.r);
        raw[32..].copy_from_slice(&self.s);
        raw
    }

    /// Writes the DER form.
    pub fn to_der(&self) -> Vec<u8> {
        [&self.r, &self.s]
            .map(|number| UintRef::new(number).expect("32 bytes fit an INTEGER"))
            .to_der()
            .expect("two INTEGERs fit a SEQUENCE")
    }

    /// Whether `r` or `s` begins with a zero byte, which careless conversions between the encodings lose.
    pub fn has_leading_zero(&self) -> bool {
        self.r[0] == 0 || self.s[0] == 0
    }
}

/// Brings an unsigned big-endian number of 1 to 33 bytes to 32 bytes, if its value fits.
pub(crate) fn pad(number: &[u8]) -> Option<[u8; 32]> {
    let digits = match number {
        [] => return None,
        [0, rest @ ..] => rest,
        _ => number,
    };
    let mut padded = [0; 32];
    padded[32_usize.checked_sub(digits.len())?..].copy_from_slice(digits);
    Some(padded)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(128))]

        #[test]
        fn der_agrees_with_the_ecdsa_crate(mut r: [u8; 32], mut s: [u8; 32], zeros in 0..4_usize) {
            r[..zeros].fill(0);
            s[0] &= 0xef;
            r[0] &= 0xef;
            let signature = EcSignature { r, s };
            let plain = p256::ecdsa::Signature::from_slice(&signature.to_raw()).unwrap().to_der();
            prop_assert_eq!(signature.to_der(), plain.as_bytes());
            prop_assert_eq!(EcSignature::from_der(plain.as_bytes()), Some(signature));
            prop_assert_eq!(EcSignature::from_raw(&signature.to_raw()), Some(signature));
        }
    }

    #[test]
    fn refuses_other_shapes() {
        assert_eq!(EcSignature::from_raw(&[1; 63]), None);
        assert_eq!(EcSignature::from_raw(&[1; 65]), None);
        assert_eq!(EcSignature::from_der(&[0x30, 3, 2, 1, 1]), None);
        assert_eq!(
            EcSignature::from_der(&[0x30, 9, 2, 1, 1, 2, 1, 1, 2, 1, 1]),
            None
        );
        assert_eq!(EcSignature::from_der(&[0x30, 6, 2, 1, 1, 2, 1, 1, 0]), None);
    }
}
