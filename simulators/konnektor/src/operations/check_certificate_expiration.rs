//! CheckCertificateExpiration: when the authentication certificates of one card, or of all, run out.

use mock_ti_admin_api::CardType;
use mock_ti_certs::{Purpose, ServiceKey};
use mock_ti_protocol::soap::Status;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::Writer;

use crate::call::{Call, Parts};
use crate::cards::{self, PROFESSIONAL};
use crate::codes;
use crate::context::Reach;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, CRYPT};
use crate::schema::{Element, own};
use crate::terminals::{Terminal, last_day};

/// The ICCSN of the gSMC-K, the card that is built into a Konnektor.
const OWN_ICCSN: &str = "80276883580000000001";

pub(super) const REQUEST: Element = own(
    "CheckCertificateExpiration",
    Sequence(&[CARD_HANDLE.optional(), CONTEXT, CRYPT]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let sandbox = &call.exchange.sandbox;
    let is_for_all = call.body.part("CardHandle").is_none();
    let cards = if is_for_all {
        let context = call.context_for(Reach::Tenant)?;
        cards::usable(sandbox, &context)
            .filter(|card| !card.is(CardType::Egk))
            .collect()
    } else {
        let (_, card) = call.context_and_card().await?;
        call.require_type(card, PROFESSIONAL, codes::NOT_PERMITTED.about(&[]))?;
        vec![card]
    };

    let (mut found, mut lacking) = (Vec::new(), Vec::new());
    let wanted: Vec<_> = (cards.into_iter())
        .map(|card| (card, Purpose::Aut, call.certificate_key(card)))
        .collect();
    for (&(card, _, key_type), identity) in wanted.iter().zip(sandbox.card_identities(&wanted)) {
        match identity {
            Some(identity) => found.push((card, identity)),
            None => lacking.push((key_type, call.handle_of(card))),
        }
    }
    let status = lacking.first().map_or(Status::Ok, |(key_type, _)| {
        let handles: Vec<_> = lacking.iter().map(|(_, handle)| handle.as_str()).collect();
        let warning =
            codes::NO_CERTIFICATE_TO_CHECK.about(&[key_type.as_str(), &handles.join(", ")]);
        Status::Warning(Some(warning.to_error(call.exchange)))
    });
    Ok(call.with_status(&status, &[], |xml| {
        for (card, identity) in found {
            let place = [
                &Terminal::of(sandbox, card).id(),
                &call.handle_of(card),
                &card.profile.iccsn,
            ];
            write(xml, place.map(String::as_str), &identity.certificate);
        }
        if is_for_all {
            write(
                xml,
                ["", "", OWN_ICCSN],
                &sandbox.service_identity(ServiceKey::Konnektor).certificate,
            );
        }
    }))
}

fn write(xml: &mut Writer, [terminal, handle, iccsn]: [&str; 3], certificate: &Certificate) {
    xml.element("CERT:CertificateExpiration", |xml| {
        xml.leaf("CERT:CtID", terminal)
            .leaf("CONN:CardHandle", handle)
            .leaf("CERT:ICCSN", iccsn)
            .leaf(
                "CERT:subject_commonName",
                certificate.common_name().unwrap_or_default(),
            )
            .leaf("CERT:serialNumber", certificate.serial_decimal())
            .leaf("CERT:validity", last_day(certificate).to_string());
    });
}
