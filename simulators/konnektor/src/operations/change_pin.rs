//! ChangePin: has the holder replace a PIN, or the transport PIN of a new card. It does not verify the new PIN.

use crate::call::{Call, Parts};
use crate::pin::Dialog;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own("ChangePin", Sequence(&[CONTEXT, CARD_HANDLE, PIN_TYPE]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, card) = call.context_and_card().await?;
    let session = call.session(&context, card).await?;
    let label = call.body.string("PinTyp").unwrap_or_default();
    let denial = session
        .ask(Dialog::Change, call.pin_of(card)?, &label)
        .await?;
    call.pin_result(card, denial)
}
