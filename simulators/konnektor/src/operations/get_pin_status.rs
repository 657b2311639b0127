//! GetPinStatus: whether a PIN is verified in the caller's card session.

use crate::call::Call;
use crate::pin::Mishap;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element =
    own("GetPinStatus", Sequence(&[CONTEXT, CARD_HANDLE, PIN_TYPE]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, card) = call.context_and_card().await?;
    let session = call.session(&context, card).await?;
    let pin = call.pin_of(card)?;
    let (status, tries_left) = match session.obstacle(pin).map(|denial| denial.mishap) {
        Some(Mishap::Transport) => ("TRANSPORT_PIN", None),
        Some(_) => ("BLOCKED", Some(0)),
        None if session.is_verified(pin) => ("VERIFIED", None),
        None => ("VERIFIABLE", Some(card.pin(pin).tries_left)),
    };
    Ok(call.ok(&[], |xml| {
        xml.leaf("CARD:PinStatus", status);
        if let Some(tries) = tries_left {
            xml.leaf("CARD:LeftTries", tries.to_string());
        }
    }))
}
