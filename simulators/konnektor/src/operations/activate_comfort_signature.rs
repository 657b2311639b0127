//! ActivateComfortSignature: one PIN.QES for many later signatures by the same context.

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::{CardType, KonnektorAccess, PinName};
use mock_ti_text::quote;
use uuid::{Uuid, Variant};

use crate::call::Call;
use crate::codes;
use crate::findings::{COMFORT_USER_ID_REUSED, COMFORT_USER_ID_WEAK};
use crate::pin::{Dialog, Mishap};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT};
use crate::schema::{Element, own};
use crate::sessions::Comfort;
use crate::used::Once;

pub(super) const REQUEST: Element = own(
    "ActivateComfortSignature",
    Sequence(&[CARD_HANDLE, CONTEXT]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (exchange, settings) = (call.exchange, call.exchange.settings());
    let (context, card) = call.context_and_card().await?;
    call.require_comfort_function()?;
    call.require_type(card, &[CardType::Hba], codes::COMFORT_NEEDS_HBA.about(&[]))?;
    let mut session = call.session_for_comfort(&context, card).await?;
    let user = strong_user_id(session.user())?;
    let as_sent = quote(session.user());
    let reused = || {
        let message =
            format!("The UserId {as_sent} has activated one of the last 1,000 comfort sessions.");
        codes::USER_ID_USED.because(COMFORT_USER_ID_REUSED.because(message).at("UserId"))
    };
    if Once::ComfortUserId.is_used(exchange, &user).await? {
        return Err(reused());
    }

    if let Some(denial) = session
        .ask(Dialog::Verify, PinName::Qes, PinName::Qes.as_str())
        .await?
    {
        let refused = match denial.mishap {
            Mishap::Rejected { .. } => codes::PIN_REJECTED,
            Mishap::NowBlocked | Mishap::WasBlocked => codes::PIN_BLOCKED,
            _ => codes::ACCESS_DENIED,
        };
        return Err(denial.code_or(refused).because(denial.finding(card)));
    }
    // Only now, so that the same UserId can try again after a wrong PIN.
    if !Once::ComfortUserId.claim(exchange, &user).await? {
        return Err(reused());
    }
    let lifetime = SignedDuration::from_hours(settings.comfort_signature_hours.into());
    let ends_at = exchange
        .now()
        .checked_add(lifetime)
        .unwrap_or(Timestamp::MAX);
    session
        .raise(Some(Comfort {
            remaining: settings.comfort_signature_count.into(),
            ends_at,
        }))
        .await?;

    if matches!(
        settings.konnektor_access,
        KonnektorAccess::Plain | KonnektorAccess::Tls
    ) {
        exchange
            .note("A device offers the comfort signature only with TLS and client authentication.");
    }
    Ok(call.ok(&[], |xml| {
        xml.leaf("SIG:SignatureMode", "COMFORT");
    }))
}

/// The UserId is all that guards the session, so it must be a UUID. Returns it in lower case.
fn strong_user_id(user: &str) -> Result<String> {
    let uuid = Uuid::try_parse(user)
        .ok()
        .filter(|uuid| uuid.get_variant() == Variant::RFC4122);
    let canonical = uuid
        .map(|uuid| uuid.to_string())
        .filter(|text| text.eq_ignore_ascii_case(user));
    canonical.ok_or_else(|| {
        let message = format!(
            "The UserId is {}, but must be an RFC 4122 UUID, with its hyphens.",
            quote(user)
        );
        codes::USER_ID_WEAK.because(COMFORT_USER_ID_WEAK.because(message).at("UserId"))
    })
}
