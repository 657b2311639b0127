//! Identifiers and their check digits.

mod flow;
mod prescription;

use std::ops::RangeInclusive;

pub use flow::Flow;
pub use prescription::{DocumentKind, PrescriptionId, PrescriptionIdError};

/// Whether `text` is a capital letter and nine digits. The check digit is not looked at.
pub fn has_kvnr_form(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A'..=b'Z', rest @ ..] if digits::<9>(rest).is_some())
}

/// The digit that completes a KVNR's letter and first eight digits.
pub fn kvnr_check_digit(stem: &str) -> Option<u8> {
    let (&letter, rest) = stem.as_bytes().split_first()?;
    let position = letter.is_ascii_uppercase().then(|| letter - b'A' + 1)?;
    let all = [position / 10, position % 10].into_iter();
    Some(luhn(all.chain(digits::<8>(rest)?), [1, 2]))
}

/// Whether `text` is a KVNR (Krankenversichertennummer) with the right check digit.
pub fn is_valid_kvnr(text: &str) -> bool {
    ends_in(text, kvnr_check_digit)
}

/// Whether `text` is one of the KVNRs reserved for verification cards, which may not mix with the insured.
pub fn is_verification_kvnr(text: &str) -> bool {
    const SERIALS: RangeInclusive<&str> = "0001"..="5000";
    has_kvnr_form(text) && text.starts_with("X0000") && SERIALS.contains(&&text[5..9])
}

/// The digit that completes the first eight digits of an IK (Institutionskennzeichen).
pub fn ik_check_digit(stem: &str) -> Option<u8> {
    let digits = digits::<8>(stem.as_bytes())?;
    Some(luhn(digits.into_iter().skip(2), [2, 1]))
}

/// Whether `text` is an IK with the right check digit.
pub fn is_valid_ik(text: &str) -> bool {
    ends_in(text, ik_check_digit)
}

/// The seventh digit of a LANR or ZANR, from its first six.
pub fn lanr_check_digit(stem: &str) -> Option<u8> {
    let sum = weighted(digits::<6>(stem.as_bytes())?, [4, 9].into_iter().cycle());
    Some(((10 - sum % 10) % 10) as u8)
}

/// Whether `text` is a doctor's (LANR) or dentist's (ZANR) number with the right check digit.
/// The pseudo numbers that begin with `555555` have none.
pub fn is_valid_lanr(text: &str) -> bool {
    digits::<9>(text.as_bytes()).is_some()
        && (text.starts_with("555555") || ends_in(&text[..7], lanr_check_digit))
}

/// The digit that completes a PZN's first seven. Stems whose remainder is 10 are never assigned.
pub fn pzn_check_digit(stem: &str) -> Option<u8> {
    let remainder = weighted(digits::<7>(stem.as_bytes())?, 1..) % 11;
    (remainder < 10).then_some(remainder as u8)
}

/// Whether `text` is a PZN (Pharmazentralnummer) of eight digits with the right check digit.
pub fn is_valid_pzn(text: &str) -> bool {
    ends_in(text, pzn_check_digit)
}

fn digits<const N: usize>(text: &[u8]) -> Option<[u8; N]> {
    let characters: [u8; N] = text.try_into().ok()?;
    let numeric = characters.iter().all(u8::is_ascii_digit);
    numeric.then(|| characters.map(|character| character - b'0'))
}

fn ends_in(text: &str, check_digit: fn(&str) -> Option<u8>) -> bool {
    let mut stem = text.chars();
    let last = stem.next_back().and_then(|last| last.to_digit(10));
    last.is_some() && last == check_digit(stem.as_str()).map(u32::from)
}

fn weighted<const N: usize>(digits: [u8; N], weights: impl Iterator<Item = u32>) -> u32 {
    let pairs = digits.into_iter().zip(weights);
    pairs.map(|(digit, weight)| u32::from(digit) * weight).sum()
}

/// The last digit of the sum of the products' digit sums.
fn luhn(digits: impl Iterator<Item = u8>, weights: [u8; 2]) -> u8 {
    let pairs = digits.zip(weights.into_iter().cycle());
    let products = pairs.map(|(digit, weight)| digit * weight);
    products.fold(0, |sum, product| (sum + product / 10 + product % 10) % 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Check = fn(&str) -> bool;

    /// Each check with a published number and the position of its check digit.
    const VECTORS: [(Check, &str, usize); 4] = [
        (is_valid_kvnr, "X234567891", 9),
        (is_valid_ik, "104212059", 8),
        (is_valid_lanr, "838382202", 6),
        (is_valid_pzn, "06313728", 7),
    ];

    #[test]
    fn only_the_published_check_digit_passes() {
        for (is_valid, number, position) in VECTORS {
            for digit in 0..10 {
                let mut changed = number.to_owned();
                changed.replace_range(position..=position, &digit.to_string());
                assert_eq!(is_valid(&changed), changed == number, "{changed}");
            }
        }
    }

    #[test]
    fn other_lengths_and_alphabets_fail() {
        for (is_valid, number, _) in VECTORS {
            let (short, long) = (&number[1..], format!("{number}0"));
            for text in ["", "ü", "ääää1", "x234567891", "１２３", short, &long] {
                assert!(!is_valid(text), "{text}");
            }
        }
    }

    #[test]
    fn pseudo_doctors_need_no_check_digit() {
        assert!(is_valid_lanr("555555100") && is_valid_lanr("555555200"));
    }

    #[test]
    fn a_pzn_stem_with_remainder_ten_has_no_check_digit() {
        assert_eq!(pzn_check_digit("0000003"), None);
    }

    #[test]
    fn verification_kvnrs_are_the_first_five_thousand() {
        assert!(is_verification_kvnr("X000000012") && is_verification_kvnr("X000050009"));
        assert!(!is_verification_kvnr("X000000001") && !is_verification_kvnr("X000050010"));
    }
}
