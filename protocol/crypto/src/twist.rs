//! Multiplication on brainpoolP256r1 by way of its twist.
//!
//! RFC 5639 maps the curve to brainpoolP256t1 by `(x, y) → (x·Z², y·Z³)`. The twist has `a = −3`, for which the crate
//! doubles a point a quarter faster. It takes variable time, which is harmless because test keys are public.

use std::sync::LazyLock;

use bp256::{BrainpoolP256r1, BrainpoolP256t1, Scalar};
use elliptic_curve::ff::{Field, PrimeField};
use elliptic_curve::hazmat::FieldArithmetic;
use elliptic_curve::point::AffineCoordinates;
use primeorder::{AffinePoint, BasepointTable, PrimeCurveParams, ProjectivePoint};

type Coordinate = <BrainpoolP256r1 as FieldArithmetic>::FieldElement;
type Pair = (Coordinate, Coordinate);

static THERE: LazyLock<Pair> =
    LazyLock::new(|| factors(BrainpoolP256r1::GENERATOR, BrainpoolP256t1::GENERATOR));
static BACK: LazyLock<Pair> =
    LazyLock::new(|| factors(BrainpoolP256t1::GENERATOR, BrainpoolP256r1::GENERATOR));

/// `scalar · point`, where neither is zero.
pub(crate) fn multiply(
    point: &AffinePoint<BrainpoolP256r1>,
    scalar: &Scalar,
) -> AffinePoint<BrainpoolP256r1> {
    let twisted: AffinePoint<BrainpoolP256t1> = map(point, &THERE);
    let multiple = ProjectivePoint::from(twisted).mul_vartime(scalar);
    map(&multiple.to_affine(), &BACK)
}

/// `scalar · G`, where `scalar` is not zero. A table of multiples makes this three times as fast as [`multiply`].
pub(crate) fn multiply_base(scalar: &Scalar) -> AffinePoint<BrainpoolP256r1> {
    static TABLE: BasepointTable<ProjectivePoint<BrainpoolP256t1>, 33> = BasepointTable::new();
    map(&TABLE.mul_vartime(scalar).to_affine(), &BACK)
}

/// The map takes base point to base point, which gives its factors.
fn factors(from: Pair, to: Pair) -> Pair {
    let inverse = |coordinate| Field::invert(&coordinate).expect("no base point has a zero");
    (to.0 * inverse(from.0), to.1 * inverse(from.1))
}

fn map<From, To>(point: &From, factors: &Pair) -> To
where
    From: AffineCoordinates<FieldRepr = <Coordinate as PrimeField>::Repr>,
    To: AffineCoordinates<FieldRepr = <Coordinate as PrimeField>::Repr>,
{
    let scaled = |bytes, factor: Coordinate| {
        (Coordinate::from_repr(bytes).expect("it is a point's coordinate") * factor).to_repr()
    };
    To::from_coordinates(&scaled(point.x(), factors.0), &scaled(point.y(), factors.1))
        .into_option()
        .expect("the map takes every point to one of the other curve")
}
