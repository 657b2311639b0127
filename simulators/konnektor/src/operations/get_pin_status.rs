//! GetPinStatus: whether a PIN is verified in the caller's card session.

use crate::call::Call;
use crate::pin::{self, Mishap};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element =
    own("GetPinStatus", Sequence(&[CONTEXT, CARD_HANDLE, PIN_TYPE]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (session, pin) = call.session_and_pin().await?;
    let is_verified = match pin.as_str() {
        pin::QES => session
            .comfort()
            .is_some_and(|comfort| comfort.lasts(call.exchange.now())),
        _ => session.is_unlocked(),
    };
    let (status, tries_left) = match session.obstacle().map(|denial| denial.mishap) {
        Some(Mishap::Transport) => ("TRANSPORT_PIN", None),
        Some(_) => ("BLOCKED", Some(0)),
        None if is_verified => ("VERIFIED", None),
        None => ("VERIFIABLE", Some(session.card.pin.tries_left)),
    };
    Ok(call.ok(&[], |xml| {
        xml.leaf("CARD:PinStatus", status);
        if let Some(tries) = tries_left {
            xml.leaf("CARD:LeftTries", tries.to_string());
        }
    }))
}
