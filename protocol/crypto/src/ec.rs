//! ECDSA and ECDH on brainpoolP256r1, the TI's curve, and on NIST P-256.

use std::fmt;

use elliptic_curve::ops::{Invert, Reduce};
use elliptic_curve::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey};
use elliptic_curve::point::AffineCoordinates;
use elliptic_curve::{AffinePoint, Curve, NonZeroScalar, PrimeField, PublicKey, Scalar, SecretKey};
use sha2::Sha256;

use crate::signature::pad;
use crate::{EcSignature, Error, ark, hmac_sha256, malformed, random};

/// A macro rather than generics, so that callers get plain types and the arithmetic is compiled here.
macro_rules! curve {
    ($private:ident, $public:ident, $curve:ty, $arithmetic:ident, $name:literal) => {
        #[doc = concat!("A private key on ", $name, ".")]
        #[derive(Clone)]
        pub struct $private {
            scalar: NonZeroScalar<$curve>,
            public: $public,
        }

        #[doc = concat!("A point on ", $name, ".")]
        #[derive(Clone, PartialEq, Eq)]
        pub struct $public(PublicKey<$curve>);

        impl $private {
            /// Makes a new key.
            pub fn random() -> Self {
                loop {
                    if let Ok(key) = Self::from_bytes(&random::<32>()) {
                        return key;
                    }
                }
            }

            /// Makes the key that follows from `material`. The same material always gives the same key.
            pub fn derive(material: &[u8]) -> Self {
                // A hash may exceed the order of the curve: on brainpoolP256r1, a third of them do.
                let mut candidate = hmac_sha256($name.as_bytes(), material);
                loop {
                    match Self::from_bytes(&candidate) {
                        Ok(key) => return key,
                        Err(_) => candidate = hmac_sha256($name.as_bytes(), &candidate),
                    }
                }
            }

            /// Takes a 32-byte big-endian number as a key.
            pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
                let scalar =
                    NonZeroScalar::try_from(bytes).map_err(|_| Error::NotAScalar($name))?;
                Ok(Self::from_scalar(scalar))
            }

            /// The key as a big-endian number.
            pub fn to_bytes(&self) -> [u8; 32] {
                self.scalar.to_repr().into()
            }

            /// The public half.
            pub fn public_key(&self) -> &$public {
                &self.public
            }

            /// ECDH: the x coordinate of the shared point.
            pub fn agree(&self, other: &$public) -> [u8; 32] {
                self.shared_point(other).x()
            }

            /// ECDH: the whole shared point.
            pub fn shared_point(&self, other: &$public) -> $public {
                $public::from_multiple($arithmetic::multiply(other.0.as_affine(), &*self.scalar))
            }

            /// Signs a hash with the deterministic nonce of RFC 6979.
            pub fn sign_hash(&self, hash: &[u8; 32]) -> EcSignature {
                self.sign_hash_where(hash, &|_| true)
            }

            /// Signs a hash with one nonce after another until `wanted` holds, which it must do now and then.
            pub fn sign_hash_where(
                &self,
                hash: &[u8; 32],
                wanted: &dyn Fn(&EcSignature) -> bool,
            ) -> EcSignature {
                let order = <$curve>::ORDER;
                let mut nonces = rfc6979::KGenerator::<Sha256, <$curve as Curve>::Uint>::new(
                    &self.to_bytes(),
                    hash,
                    &[],
                    &order,
                );
                let reduce = <Scalar<$curve> as Reduce<elliptic_curve::FieldBytes<$curve>>>::reduce;
                let z = reduce(&(*hash).into());
                loop {
                    let mut k = [0; 32];
                    nonces.fill_next_k(&mut k);
                    let Ok(k) = NonZeroScalar::<$curve>::try_from(&k[..]) else {
                        continue;
                    };
                    let r = reduce(&$arithmetic::multiply_base(&k).x());
                    let s = *Invert::invert_vartime(&k) * (z + r * *self.scalar);
                    let signature = EcSignature {
                        r: r.to_repr().into(),
                        s: s.to_repr().into(),
                    };
                    if signature.r != [0; 32] && signature.s != [0; 32] && wanted(&signature) {
                        return signature;
                    }
                }
            }

            pub(crate) fn from_pkcs8_der(der: &[u8]) -> Result<Self, Error> {
                let key = SecretKey::<$curve>::from_pkcs8_der(der).map_err(malformed)?;
                Ok(Self::from_scalar(key.to_nonzero_scalar()))
            }

            /// Writes the key as PKCS#8.
            pub fn to_pkcs8_der(&self) -> Vec<u8> {
                let document = SecretKey::from(self.scalar).to_pkcs8_der();
                document
                    .expect("every key has an encoding")
                    .as_bytes()
                    .to_vec()
            }

            fn from_scalar(scalar: NonZeroScalar<$curve>) -> Self {
                Self {
                    scalar,
                    public: $public::from_multiple($arithmetic::multiply_base(&scalar)),
                }
            }
        }

        impl $public {
            /// Takes two unsigned big-endian numbers of 1 to 33 bytes as a point, if it is on the curve.
            pub fn from_coordinates(x: &[u8], y: &[u8]) -> Result<Self, Error> {
                let mut point = vec![4];
                for coordinate in [x, y] {
                    point.extend(pad(coordinate).ok_or(Error::CoordinateLength(coordinate.len()))?);
                }
                Self::from_sec1(&point)
            }

            /// Reads a point in the compressed or uncompressed form of SEC 1.
            pub fn from_sec1(bytes: &[u8]) -> Result<Self, Error> {
                PublicKey::from_sec1_bytes(bytes)
                    .map(Self)
                    .map_err(|_| Error::NotOnCurve($name))
            }

            /// The x coordinate, padded with zeros.
            pub fn x(&self) -> [u8; 32] {
                self.0.as_affine().x().into()
            }

            /// The y coordinate, padded with zeros.
            pub fn y(&self) -> [u8; 32] {
                self.0.as_affine().y().into()
            }

            /// The uncompressed form of SEC 1: `04‖x‖y`.
            pub fn to_sec1(&self) -> Vec<u8> {
                [&[4][..], &self.x(), &self.y()].concat()
            }

            /// Whether `signature` is this key's signature of `hash`. A high `s` is accepted.
            pub fn verify_hash(&self, hash: &[u8; 32], signature: &EcSignature) -> bool {
                let [Ok(r), Ok(s)] =
                    [signature.r, signature.s].map(|it| NonZeroScalar::<$curve>::try_from(&it[..]))
                else {
                    return false;
                };
                let reduce = <Scalar<$curve> as Reduce<elliptic_curve::FieldBytes<$curve>>>::reduce;
                let (z, inverse) = (reduce(&(*hash).into()), *Invert::invert_vartime(&s));
                let sum = $arithmetic::combine(&(z * inverse), self.0.as_affine(), &(*r * inverse));
                sum != AffinePoint::<$curve>::IDENTITY && reduce(&sum.x()) == *r
            }

            pub(crate) fn from_spki_der(der: &[u8]) -> Result<Self, Error> {
                PublicKey::from_public_key_der(der)
                    .map(Self)
                    .map_err(malformed)
            }

            /// Writes the key as a `SubjectPublicKeyInfo`.
            pub fn to_spki_der(&self) -> Vec<u8> {
                self.0
                    .to_public_key_der()
                    .expect("every key has an encoding")
                    .into_vec()
            }

            fn from_multiple(point: AffinePoint<$curve>) -> Self {
                Self(
                    PublicKey::from_affine(point)
                        .expect("the group has prime order, and the factor is not zero"),
                )
            }
        }

        impl fmt::Debug for $private {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($private))
                    .field(&self.public)
                    .finish()
            }
        }

        impl fmt::Debug for $public {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}:", $name)?;
                self.to_sec1()
                    .iter()
                    .try_for_each(|byte| write!(f, "{byte:02x}"))
            }
        }
    };
}

curve!(
    EcPrivateKey,
    EcPublicKey,
    bp256::BrainpoolP256r1,
    ark,
    "brainpoolP256r1"
);
curve!(P256PrivateKey, P256PublicKey, p256::NistP256, nist, "P-256");

/// Multiplication on P-256. It takes variable time, which is harmless because test keys are public.
mod nist {
    use p256::{AffinePoint, ProjectivePoint, Scalar};
    use primeorder::BasepointTable;

    static TABLE: BasepointTable<ProjectivePoint, 33> = BasepointTable::new();

    pub(super) fn multiply(point: &AffinePoint, scalar: &Scalar) -> AffinePoint {
        ProjectivePoint::from(point).mul_vartime(scalar).to_affine()
    }

    pub(super) fn multiply_base(scalar: &Scalar) -> AffinePoint {
        TABLE.mul_vartime(scalar).to_affine()
    }

    pub(super) fn combine(of_base: &Scalar, point: &AffinePoint, scalar: &Scalar) -> AffinePoint {
        (TABLE.mul_vartime(of_base) + ProjectivePoint::from(point).mul_vartime(scalar)).to_affine()
    }
}

#[cfg(test)]
mod tests {
    use ecdsa::signature::hazmat::{PrehashSigner, PrehashVerifier};
    use proptest::prelude::*;

    use super::*;

    macro_rules! agrees_with_the_plain_crate {
        ($test:ident, $edges:ident, $private:ident, $public:ident, $curve:ty) => {
            #[test]
            fn $edges() {
                let key = $private::derive(b"edges");
                let public = key.public_key();
                let plain = |hash: &[u8; 32], signature: &EcSignature| {
                    let signature = ecdsa::Signature::<$curve>::from_scalars(signature.r, signature.s);
                    signature.is_ok_and(|it| ecdsa::VerifyingKey::from(public.0).verify_prehash(hash, &it).is_ok())
                };
                let bytes = |scalar: Scalar<$curve>| <[u8; 32]>::from(scalar.to_repr());
                let number = |bytes: [u8; 32]| Scalar::<$curve>::from_repr(bytes.into()).unwrap();
                let last = bytes(-Scalar::<$curve>::ONE);
                let mut order = last;
                order[31] += 1;

                for hash in [[0; 32], [7; 32], order, [0xff; 32]] {
                    let EcSignature { r, s } = key.sign_hash_where(&hash, &EcSignature::has_leading_zero);
                    let other_s = bytes(-number(s));
                    for wanted_r in [r, [0; 32], last, order, [0xff; 32]] {
                        for wanted_s in [s, other_s, [0; 32], last, order, [0xff; 32]] {
                            let signature = EcSignature { r: wanted_r, s: wanted_s };
                            let is_valid = wanted_r == r && [s, other_s].contains(&wanted_s);
                            assert_eq!(public.verify_hash(&hash, &signature), is_valid);
                            assert_eq!(plain(&hash, &signature), is_valid);
                        }
                    }
                }

                // With this hash, the sum that verification computes is the point at infinity.
                let signature = key.sign_hash(&[7; 32]);
                let hash = bytes(-number(signature.r) * *key.scalar);
                assert!(!public.verify_hash(&hash, &signature) && !plain(&hash, &signature));

                let mut beside = public.y();
                beside[31] ^= 1;
                for (x, y) in [(public.x(), beside), ([0; 32], [0; 32]), ([0xff; 32], public.y())] {
                    assert!(matches!($public::from_coordinates(&x, &y), Err(Error::NotOnCurve(_))));
                }
                assert!($public::from_sec1(&[0]).is_err(), "the point at infinity is no key");
            }

            proptest! {
                #![proptest_config(crate::seeded(100))]

                #[test]
                fn $test(material: Vec<u8>, other: Vec<u8>, hash: [u8; 32]) {
                    let (key, other) = ($private::derive(&material), $private::derive(&other));
                    let plain = SecretKey::<$curve>::from_slice(&key.to_bytes()).unwrap();
                    prop_assert_eq!(key.public_key().0, plain.public_key());

                    let shared = plain.diffie_hellman(&other.public_key().0);
                    prop_assert_eq!(&key.agree(other.public_key())[..], &shared.raw_secret_bytes()[..]);
                    let point = other.public_key().0.to_projective() * *key.scalar;
                    prop_assert_eq!(key.shared_point(other.public_key()).0.to_projective(), point);

                    let expected: ecdsa::Signature<$curve> = ecdsa::SigningKey::from(plain).sign_prehash(&hash).unwrap();
                    let signature = key.sign_hash(&hash);
                    prop_assert_eq!(&signature.to_raw()[..], &expected.to_bytes()[..]);
                    prop_assert!(key.public_key().verify_hash(&hash, &signature));
                    prop_assert!(!key.public_key().verify_hash(&crate::sha256(&hash), &signature));
                    prop_assert!(!other.public_key().verify_hash(&hash, &signature) || other.public == key.public);
                }
            }
        };
    }

    agrees_with_the_plain_crate!(
        brainpool_agrees_with_the_plain_crate,
        brainpool_judges_signatures_and_points_at_the_edges,
        EcPrivateKey,
        EcPublicKey,
        bp256::BrainpoolP256r1
    );
    agrees_with_the_plain_crate!(
        p256_agrees_with_the_plain_crate,
        p256_judges_signatures_and_points_at_the_edges,
        P256PrivateKey,
        P256PublicKey,
        p256::NistP256
    );

    /// Users pin the certificates that follow from a seed, so the derivation must never change.
    #[test]
    fn derivation_is_stable() {
        assert_eq!(
            hex::encode(EcPrivateKey::derive(b"mock-ti").to_bytes()),
            "4b7664a42cc089c26505fb4835250569c0e73a999129e843ce86c3919f33a7cc"
        );
        assert_eq!(
            hex::encode(P256PrivateKey::derive(b"mock-ti").to_bytes()),
            "9405e34d89542cd499ad8efed2402e6e62b0a5827eca4f9a7fcd810751514da6"
        );
    }

    #[test]
    fn signs_again_until_the_signature_is_as_wanted() {
        let key = EcPrivateKey::derive(b"card");
        let signature = key.sign_hash_where(&[7; 32], &EcSignature::has_leading_zero);
        assert!(signature.has_leading_zero());
        assert!(key.public_key().verify_hash(&[7; 32], &signature));
    }

    #[test]
    fn coordinates_are_numbers_of_any_width() {
        let mut keys = (0_u32..).map(|n| EcPrivateKey::derive(&n.to_be_bytes()).public);
        let key = keys.find(|key| key.x()[0] == 0).unwrap();
        let (x, y) = (key.x(), key.y());
        let signed_y = [&[0][..], &y].concat();
        assert_eq!(EcPublicKey::from_coordinates(&x[1..], &signed_y), Ok(key));
        assert_eq!(
            EcPublicKey::from_coordinates(&[], &y),
            Err(Error::CoordinateLength(0))
        );
        assert_eq!(
            EcPublicKey::from_coordinates(&[1; 33], &y),
            Err(Error::CoordinateLength(33))
        );
        assert_eq!(
            P256PublicKey::from_coordinates(&x, &y),
            Err(Error::NotOnCurve("P-256"))
        );
    }

    #[test]
    fn refuses_numbers_that_are_no_key() {
        for bytes in [&[0; 32][..], &[0xff; 32], &[1; 31]] {
            assert!(EcPrivateKey::from_bytes(bytes).is_err());
        }
    }
}
