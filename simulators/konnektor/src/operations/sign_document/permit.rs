//! The holder's consent to qualified signatures: by `PIN.QES`, or by a comfort session.

use mock_ti_admin_api::{FaultId, PinName};
use mock_ti_runtime::provoked;

use crate::cards::describe;
use crate::codes;
use crate::findings::COMFORT_UNAVAILABLE;
use crate::pin::{Dialog, Mishap};
use crate::refusal::Result;
use crate::sessions::{Comfort, Session};

/// An HBA signs this often after one entry of its PIN.
const SIGNATURES_PER_ENTRY: usize = 250;

/// How many of `wanted` documents the card signs. The holder has cancelled the others.
pub(super) async fn qualified(session: &mut Session<'_>, wanted: usize) -> Result<usize> {
    match session.comfort() {
        Some(comfort) => by_comfort(session, comfort, wanted).await.map(|()| wanted),
        None => by_pin(session, wanted).await,
    }
}

async fn by_pin(session: &Session<'_>, wanted: usize) -> Result<usize> {
    for permitted in (0..wanted).step_by(SIGNATURES_PER_ENTRY) {
        let Some(denial) = session
            .ask(Dialog::Verify, PinName::Qes, PinName::Qes.as_str())
            .await?
        else {
            continue;
        };
        let finding = denial.finding(session.card);
        let is_stopped = (denial.fault.as_ref()).is_some_and(|fault| fault.variant() == "unsigned");
        if denial.mishap == Mishap::Cancelled && (permitted > 0 || is_stopped) {
            session.exchange.report(finding);
            return Ok(permitted);
        }
        return Err(denial.code_or(codes::ACCESS_DENIED).because(finding));
    }
    Ok(wanted)
}

/// A batch that needs more than is left gets no signature at all, and ends the session.
async fn by_comfort(session: &mut Session<'_>, comfort: Comfort, wanted: usize) -> Result<()> {
    let (exchange, card) = (session.exchange, describe(session.card));
    let ended =
        |how: &str| COMFORT_UNAVAILABLE.because(format!("The comfort session on {card} {how}"));
    let finding = if let Some(fault) = exchange.fire(FaultId::ComfortSignatureEnds).await? {
        provoked(&fault)
    } else if exchange.now() >= comfort.ends_at {
        ended(&format!(
            "ended at {}. {}",
            comfort.ends_at,
            exchange.sandbox.clock_note()
        ))
    } else if session.spend_comfort(wanted).await? {
        return Ok(());
    } else {
        // A parallel call may have spent or ended it since it was read.
        session.load().await?;
        match session.comfort() {
            Some(Comfort { remaining, .. }) => ended(&format!(
                "had {remaining} of its signatures left, but the call needs {wanted}. Nothing was signed, and the session has ended."
            )),
            None => ended("was ended by another call."),
        }
    };
    session.lower(PinName::Qes).await?;
    Err(codes::COMFORT_ENDED.because(finding))
}
