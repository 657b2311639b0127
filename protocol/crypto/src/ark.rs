//! Multiplication on brainpoolP256r1 by `ark-ec`, which is about twice as fast as `bp256`.
//!
//! It takes variable time, which is harmless because test keys are public. Points come and go as types of `bp256`,
//! which checks that each one is on the curve.

use std::sync::LazyLock;

use ark_ec::scalar_mul::BatchMulPreprocessing;
use ark_ec::scalar_mul::wnaf::WnafContext;
use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ec::{AffineRepr, CurveConfig, CurveGroup};
use ark_ff::{BigInt, Field, MontFp, PrimeField};
use bp256::{BrainpoolP256r1, Scalar};
use elliptic_curve::PrimeField as _;
use elliptic_curve::point::AffineCoordinates;

use self::fields::{Coordinate, Factor};

type AffinePoint = elliptic_curve::AffinePoint<BrainpoolP256r1>;

/// `scalar · point`.
pub(crate) fn multiply(point: &AffinePoint, scalar: &Scalar) -> AffinePoint {
    from_ark(multiple(point, scalar).into_affine())
}

/// `scalar · G`. A table of multiples makes this several times as fast as [`multiply`].
pub(crate) fn multiply_base(scalar: &Scalar) -> AffinePoint {
    from_ark(base_multiple(scalar))
}

/// `of_base · G + scalar · point`.
pub(crate) fn combine(of_base: &Scalar, point: &AffinePoint, scalar: &Scalar) -> AffinePoint {
    from_ark((multiple(point, scalar) + base_multiple(of_base)).into_affine())
}

fn multiple(point: &AffinePoint, scalar: &Scalar) -> Projective<Curve> {
    WnafContext::new(4).mul(to_ark(point).into_group(), &read(scalar.to_repr().into()))
}

fn base_multiple(scalar: &Scalar) -> Affine<Curve> {
    // For 256 expected uses, the crate chooses windows of five bits. Wider ones would delay the server's start.
    static TABLE: LazyLock<BatchMulPreprocessing<Projective<Curve>>> =
        LazyLock::new(|| BatchMulPreprocessing::new(Curve::GENERATOR.into_group(), 256));
    TABLE.batch_mul(&[read(scalar.to_repr().into())])[0]
}

fn to_ark(point: &AffinePoint) -> Affine<Curve> {
    if *point == AffinePoint::IDENTITY {
        return Affine::identity();
    }
    let [x, y] = [point.x(), point.y()].map(|bytes| read::<Coordinate>(bytes.into()));
    Affine::new_unchecked(x, y)
}

fn from_ark(point: Affine<Curve>) -> AffinePoint {
    point.xy().map_or(AffinePoint::IDENTITY, |(x, y)| {
        AffinePoint::from_coordinates(&write(x).into(), &write(y).into())
            .expect("both crates have the same curve")
    })
}

fn read<F: PrimeField<BigInt = BigInt<4>>>(big_endian: [u8; 32]) -> F {
    let (words, _) = big_endian.as_chunks();
    let limbs = [3, 2, 1, 0].map(|index| u64::from_be_bytes(words[index]));
    F::from_bigint(BigInt(limbs)).expect("both crates have the same modulus")
}

fn write(coordinate: Coordinate) -> [u8; 32] {
    let BigInt(limbs) = coordinate.into_bigint();
    let mut big_endian = [0; 32];
    for (word, limb) in big_endian.as_chunks_mut().0.iter_mut().rev().zip(limbs) {
        *word = limb.to_be_bytes();
    }
    big_endian
}

/// brainpoolP256r1, as in RFC 5639, section 3.4.
struct Curve;

impl CurveConfig for Curve {
    type BaseField = Coordinate;
    type ScalarField = Factor;

    const COFACTOR: &[u64] = &[1];
    const COFACTOR_INV: Factor = Factor::ONE;
}

impl SWCurveConfig for Curve {
    /// `(0, 0)` is not on the curve, so it can stand for the point at infinity.
    type ZeroFlag = ();

    const COEFF_A: Coordinate =
        MontFp!("0x7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9");
    const COEFF_B: Coordinate =
        MontFp!("0x26DC5C6CE94A4B44F330B5D9BBD77CBF958416295CF7E1CE6BCCDC18FF8C07B6");
    const GENERATOR: Affine<Self> = Affine::new_unchecked(
        MontFp!("0x8BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262"),
        MontFp!("0x547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997"),
    );
}

/// The prime p and the order q. `generator` serves only square roots and Fourier transforms, which nothing here
/// needs. It is the least number that is no square.
#[allow(unexpected_cfgs, reason = "the derived code asks for a feature `asm`")]
mod fields {
    use ark_ff::{Fp256, MontBackend, MontConfig};

    pub(super) type Coordinate = Fp256<MontBackend<Prime, 4>>;
    pub(super) type Factor = Fp256<MontBackend<Order, 4>>;

    #[derive(MontConfig)]
    #[modulus = "76884956397045344220809746629001649093037950200943055203735601445031516197751"]
    #[generator = "11"]
    pub(super) struct Prime;

    #[derive(MontConfig)]
    #[modulus = "76884956397045344220809746629001649092737531784414529538755519063063536359079"]
    #[generator = "3"]
    pub(super) struct Order;
}

#[cfg(test)]
mod tests {
    use super::*;

    type ProjectivePoint = elliptic_curve::ProjectivePoint<BrainpoolP256r1>;

    /// Zero, the ends of the range, every window's digits, and numbers that begin with zero bytes.
    fn edge_scalars() -> Vec<Scalar> {
        let small = (0..34).chain([u64::MAX]).map(Scalar::from);
        let powers = std::iter::successors(Some(Scalar::ONE), |power| Some(power.double()));
        let powers = powers.take(256).skip(15).step_by(16);
        (small.chain(powers)).flat_map(|it| [it, -it]).collect()
    }

    #[test]
    fn multiples_agree_with_the_plain_crate_at_the_edges() {
        let base = ProjectivePoint::GENERATOR;
        let mut points = (2_u64..).map(|n| multiply_base(&Scalar::from(n)));
        let short_x = points.find(|point| point.x()[0] == 0).unwrap();
        let short_y = points.find(|point| point.y()[0] == 0).unwrap();
        for scalar in edge_scalars() {
            assert_eq!(multiply_base(&scalar), (base * scalar).to_affine());
            for point in [base.to_affine(), short_x, short_y, AffinePoint::IDENTITY] {
                let expected = ProjectivePoint::from(point) * scalar;
                assert_eq!(multiply(&point, &scalar), expected.to_affine());
            }
        }
    }

    #[test]
    fn a_sum_may_double_a_point_or_reach_infinity() {
        let base = AffinePoint::GENERATOR;
        for scalar in edge_scalars() {
            let single = ProjectivePoint::GENERATOR * scalar;
            assert_eq!(
                combine(&scalar, &base, &scalar),
                (single + single).to_affine()
            );
            assert_eq!(combine(&scalar, &base, &-scalar), AffinePoint::IDENTITY);
            assert_eq!(combine(&Scalar::ZERO, &base, &scalar), single.to_affine());
        }
    }

    #[test]
    fn both_crates_have_the_same_base_point() {
        assert!(Curve::GENERATOR.is_on_curve());
        assert_eq!(to_ark(&AffinePoint::GENERATOR), Curve::GENERATOR);
    }
}
