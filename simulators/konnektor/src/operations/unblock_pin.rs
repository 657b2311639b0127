//! UnblockPin: has the holder enter the PUK. Its results and tries are those of the PUK.

use mock_ti_admin_api::PinName;

use crate::call::{Call, Parts};
use crate::findings::ARGUMENT_INVALID;
use crate::pin::Dialog;
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, Value, own};

pub(super) const REQUEST: Element = own(
    "UnblockPin",
    Sequence(&[
        CONTEXT,
        CARD_HANDLE,
        PIN_TYPE,
        own("SetNewPin", Text(Value::Boolean)).optional(),
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, card) = call.context_and_card().await?;
    let session = call.session(&context, card).await?;
    let pin = call.pin_of(card)?;
    let mut with_new_pin = call.body.flag("SetNewPin");
    if with_new_pin && pin == PinName::Qes {
        with_new_pin = false;
        let message = "SetNewPin is true, but the PUK cannot set a new PIN.QES. The old PIN stays.";
        let fix = "Leave `SetNewPin` out for PIN.QES. ChangePin sets a new one afterwards.";
        call.exchange
            .warn(ARGUMENT_INVALID.because(message).at("SetNewPin").fix(fix));
    }
    let label = call.body.string("PinTyp").unwrap_or_default();
    let denial = session
        .ask(Dialog::Unblock { with_new_pin }, pin, &label)
        .await?;
    call.pin_result(card, denial)
}
