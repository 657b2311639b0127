//! GetSignatureMode: the comfort signature's settings, and what is left of the caller's session.

use mock_ti_admin_api::{CardType, PinName};

use crate::call::Call;
use crate::codes;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own("GetSignatureMode", Sequence(&[CARD_HANDLE, CONTEXT]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (settings, now) = (call.exchange.settings(), call.exchange.now());
    let (context, card) = call.context_and_card().await?;
    call.require_type(
        card,
        &[CardType::Hba],
        codes::NO_SIGNATURE_MODE.about(&[&call.handle_of(card)]),
    )?;
    let session = call.session(&context, card).await?;
    let mut comfort = session.comfort();
    // A caller who has been told that the session is over must not get 4271 for it later.
    if comfort.take_if(|comfort| !comfort.lasts(now)).is_some() {
        session.lower(PinName::Qes).await?;
    }

    Ok(call.ok(&[], |xml| {
        xml.leaf(
            "SIG:ComfortSignatureStatus",
            if settings.comfort_signature {
                "ENABLED"
            } else {
                "DISABLED"
            },
        )
        .leaf(
            "SIG:ComfortSignatureMax",
            settings.comfort_signature_count.to_string(),
        )
        .leaf(
            "SIG:ComfortSignatureTimer",
            format!("PT{}H", settings.comfort_signature_hours),
        );
        if let Some(comfort) = comfort {
            let left =
                jiff::SignedDuration::from_secs(comfort.ends_at.as_second() - now.as_second());
            xml.element("SIG:SessionInfo", |xml| {
                xml.leaf("SIG:SignatureMode", "COMFORT")
                    .leaf("SIG:CountRemaining", comfort.remaining.to_string())
                    .leaf("SIG:TimeRemaining", left.to_string());
            });
        }
    }))
}
