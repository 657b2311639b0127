//! Which details fit which card, and the form that each must have.

use mock_ti_admin_api::{CardProfile, CardType, Cover};
use mock_ti_protocol::ids::has_kvnr_form;

use crate::ChangeError;

/// The codes of the KBV's key table for the WOP.
const REGIONS: [u8; 26] = [
    0, 1, 2, 3, 17, 20, 38, 46, 47, 48, 49, 50, 51, 52, 55, 60, 61, 62, 71, 72, 73, 78, 83, 88, 93,
    98,
];

/// The longest title, Vorsatzwort and Namenszusatz that an eGK holds.
const MAX_NAME_PART_CHARS: usize = 20;

/// The key of a detail, whether the detail is right, and the rule as a sentence.
type Rule = (&'static str, bool, &'static str);

/// Check digits are not demanded, since a wrong one is a thing to test.
pub(super) fn check_shape(card: &CardProfile) -> Result<(), ChangeError> {
    let rules = (owners(card).into_iter())
        .chain(forms(card))
        .chain(card.cover.iter().flat_map(cover_rules));
    match { rules }.find(|(_, holds, _)| !holds) {
        Some((key, _, rule)) => Err(ChangeError::from(rule.to_owned()).at(key)),
        None => Ok(()),
    }
}

fn owners(card: &CardProfile) -> [Rule; 10] {
    let is = |card_type| card.card_type == card_type;
    let only_egk = |key, is_given: bool, rule| (key, is(CardType::Egk) || !is_given, rule);
    let insured_data = |key, is_given| only_egk(key, is_given, "Only a patient's card has this.");
    [
        only_egk(
            "kvnr",
            card.kvnr.is_some(),
            "Only a patient's card has a KVNR.",
        ),
        only_egk(
            "insurer",
            card.insurer.is_some(),
            "Only a patient's card has an insurer.",
        ),
        insured_data("cover", card.cover.is_some()),
        insured_data("gender", card.gender.is_some()),
        insured_data("name_prefix", card.name_prefix.is_some()),
        insured_data("name_addition", card.name_addition.is_some()),
        (
            "telematik_id",
            !is(CardType::Egk) || card.telematik_id.is_none(),
            "A patient's card has no Telematik-ID.",
        ),
        (
            "title",
            !is(CardType::SmcB) || card.title.is_none(),
            "Only a person's card has a title.",
        ),
        (
            "lanr",
            is(CardType::Hba) || card.lanr.is_none(),
            "Only an HBA has a LANR.",
        ),
        (
            "bsnr",
            is(CardType::SmcB) || card.bsnr.is_none(),
            "Only an SMC-B has a BSNR.",
        ),
    ]
}

fn forms(card: &CardProfile) -> [Rule; 10] {
    let nine_digits =
        |key, text: Option<&String>, rule| (key, text.is_none_or(|text| has_digits(text, 9)), rule);
    let name_part = |key, text: &Option<String>| {
        let fits = |text: &String| text.chars().count() <= MAX_NAME_PART_CHARS;
        (
            key,
            text.as_ref().is_none_or(fits),
            "It has at most 20 characters.",
        )
    };
    let is_post_box = |text: &String| (1..=8).contains(&text.chars().count());
    [
        (
            "iccsn",
            has_digits(&card.iccsn, 20),
            "An ICCSN has 20 digits.",
        ),
        (
            "kvnr",
            card.kvnr.as_deref().is_none_or(has_kvnr_form),
            "A KVNR is a capital letter and nine digits.",
        ),
        nine_digits(
            "insurer.ik",
            card.insurer.as_ref().map(|insurer| &insurer.ik),
            "An IK has nine digits.",
        ),
        nine_digits("lanr", card.lanr.as_ref(), "A LANR has nine digits."),
        nine_digits("bsnr", card.bsnr.as_ref(), "A BSNR has nine digits."),
        name_part("title", &card.title),
        name_part("name_prefix", &card.name_prefix),
        name_part("name_addition", &card.name_addition),
        (
            "address.post_box",
            card.address.post_box.as_ref().is_none_or(is_post_box),
            "The number of a post office box has 1 to 8 characters.",
        ),
        (
            "key_types",
            !card.key_types.is_empty(),
            "A card needs `ecc`, `rsa` or both.",
        ),
    ]
}

fn cover_rules(cover: &Cover) -> [Rule; 8] {
    let in_order = |key, start, end| {
        let period = Option::zip(start, end);
        (
            key,
            period.is_none_or(|(start, end)| start <= end),
            "It is before `start`.",
        )
    };
    let suspension = cover.suspension;
    let (suspended_from, suspended_until) = (
        suspension.map(|it| it.start),
        suspension.and_then(|it| it.end),
    );
    let days = [
        cover.start,
        cover.end,
        cover.exempt_until,
        suspended_from,
        suspended_until,
    ];
    [
        (
            "cover",
            days.iter().flatten().all(|day| day.year() >= 1900),
            "Its days start with the year 1900.",
        ),
        in_order("cover.end", cover.start, cover.end),
        in_order("cover.suspension.end", suspended_from, suspended_until),
        (
            "cover.region",
            REGIONS.contains(&cover.region),
            "It is no code of the KBV's key table WOP. Examples are 38 for Nordrhein, 71 for Bayern and 72 for Berlin.",
        ),
        (
            "cover.billing_insurer.ik",
            (cover.billing_insurer.as_ref()).is_none_or(|insurer| has_digits(&insurer.ik, 9)),
            "An IK has nine digits.",
        ),
        (
            "cover.exempt_until",
            cover.co_payment_exempt || cover.exempt_until.is_none(),
            "It needs `co_payment_exempt: true`.",
        ),
        (
            "cover.dmp",
            matches!(cover.dmp, None | Some(1..=12 | 30..=58)),
            "A programme's code is 1 to 12, or 30 to 58 for a combination.",
        ),
        (
            "cover.special_group",
            matches!(cover.special_group, None | Some(4 | 6..=9)),
            "A special group is 4, 6, 7, 8 or 9.",
        ),
    ]
}

fn has_digits(text: &str, count: usize) -> bool {
    text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit())
}
