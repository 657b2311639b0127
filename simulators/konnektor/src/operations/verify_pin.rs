//! VerifyPin: has the holder unlock an SMC-B or HBA for the caller's card session.

use mock_ti_admin_api::PinState;
use mock_ti_protocol::soap::ns;

use crate::call::Call;
use crate::codes;
use crate::findings::ARGUMENT_INVALID;
use crate::pin::{self, Mishap};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, PIN_TYPE};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own("VerifyPin", Sequence(&[CONTEXT, CARD_HANDLE, PIN_TYPE]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (session, pin) = call.session_and_pin().await?;
    if pin == pin::QES {
        let finding = ARGUMENT_INVALID
            .because("VerifyPin does not take PIN.QES.")
            .at("PinTyp");
        let fix =
            "Leave it out: SignDocument and ActivateComfortSignature ask for PIN.QES themselves.";
        return Err(codes::UNKNOWN_PIN.because(finding.fix(fix)));
    }

    let Some(denial) = session.ask_for_pin().await? else {
        if session.card.pin.state == PinState::Locked {
            session.remember_pin().await?;
        }
        return Ok(answer(call, "OK", None));
    };
    let finding = denial.finding(session.card);
    // What the card says is a result. Only what happens at the terminal is a fault.
    let (result, tries_left) = match denial.mishap {
        Mishap::Rejected { tries_left } => ("REJECTED", Some(tries_left)),
        Mishap::NowBlocked => ("NOWBLOCKED", None),
        Mishap::WasBlocked => ("WASBLOCKED", None),
        Mishap::Transport => ("TRANSPORT_PIN", None),
        Mishap::Cancelled => return Err(codes::PIN_CANCELLED.because(finding)),
        Mishap::TimedOut => return Err(codes::PIN_TIMEOUT.because(finding)),
    };
    call.exchange.code(result);
    call.exchange.report(finding);
    Ok(answer(call, result, tries_left))
}

fn answer(call: &Call<'_>, result: &str, tries_left: Option<u8>) -> String {
    call.ok(&[ns::CARDCMN], |xml| {
        xml.leaf("CARDCMN:PinResult", result);
        if let Some(tries) = tries_left {
            xml.leaf("CARDCMN:LeftTries", tries.to_string());
        }
    })
}
