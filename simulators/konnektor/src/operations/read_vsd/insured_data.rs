//! From a virtual eGK to the documents on it.

use jiff::civil::{Date, date};
use mock_ti_admin_api::{CardProfile, Insurer};
use mock_ti_protocol::vsd::{InsuredData, Payer, Suspension};

/// When the insurance began if the card does not say, unless the holder was born later.
const INSURED_SINCE: Date = date(2020, 1, 1);

pub(super) fn insured_data(card: &CardProfile) -> InsuredData {
    let kvnr = card.id_nummer().to_owned();
    let card = card.clone();
    let (address, cover) = (card.address, card.cover.unwrap_or_default());
    let birth_date = card.birth_date.unwrap_or(INSURED_SINCE);
    let payer = |Insurer { ik, name, .. }| Payer { ik, name };
    InsuredData {
        kvnr,
        given_name: card.given_name.unwrap_or_else(|| card.name.clone()),
        family_name: card.family_name.unwrap_or(card.name),
        name_prefix: card.name_prefix,
        name_addition: card.name_addition,
        title: card.title,
        birth_date,
        gender: card.gender.unwrap_or_default().letter(),
        street: address.street,
        house_number: address.house_number,
        address_addition: address.addition,
        post_box: address.post_box,
        postal_code: address.postal_code,
        city: address.city,
        insurance_start: cover.start.unwrap_or(INSURED_SINCE.max(birth_date)),
        insurance_end: cover.end,
        insurer: card.insurer.map(payer).unwrap_or_default(),
        billing_insurer: cover.billing_insurer.map(payer),
        kind: cover.kind as u8,
        region: cover.region,
        co_payment_exempt: cover.co_payment_exempt,
        exempt_until: cover.exempt_until,
        special_group: cover.special_group,
        dmp: cover.dmp,
        suspension: cover.suspension.map(|it| Suspension {
            start: it.start,
            end: it.end,
            partial: it.partial,
        }),
    }
}
