//! VerifyPin: has the holder unlock an SMC-B or HBA for the caller's card session.

use mock_ti_admin_api::{PinName, PinState};

use crate::call::Call;
use crate::cards::PROFESSIONAL;
use crate::codes;
use crate::findings::ARGUMENT_INVALID;
use crate::pin::Dialog;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own("VerifyPin", Sequence(&[CONTEXT, CARD_HANDLE, PIN_TYPE]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, card) = call.context_and_card().await?;
    let wrong_type = codes::CARD_TYPE.about(&[card.profile.card_type.as_str()]);
    call.require_type(card, PROFESSIONAL, wrong_type)?;
    let mut session = call.session(&context, card).await?;
    let pin = call.pin_of(card)?;
    if pin == PinName::Qes {
        let finding = ARGUMENT_INVALID
            .because("VerifyPin does not take PIN.QES.")
            .at("PinTyp");
        let fix = "Leave this call out: SignDocument and ActivateComfortSignature ask for PIN.QES themselves.";
        return Err(codes::UNKNOWN_PIN.because(finding.fix(fix)));
    }

    let denial = session.ask(Dialog::Verify, pin, pin.as_str()).await?;
    if denial.is_none() && card.pin(pin).state == PinState::Locked {
        session.raise(None).await?;
    }
    call.pin_result(card, denial)
}
