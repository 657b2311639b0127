//! Whether the signed bundle was made for this Task, on the day of its signature.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use mock_ti_fhir::Element;
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::time::german_day;
use mock_ti_runtime::{Answer, Sandbox};
use mock_ti_text::quote;

use crate::body::Inspection;
use crate::refusal::{Handled, Refused};
use crate::store::Task;
use crate::task::kinds::{AUTHORED_ON_MISMATCH, BUNDLE_WRONG_ID, PRESCRIPTION_ID_NOT_SET};
use crate::task::load::last_trace;

pub(super) async fn check_id(
    sandbox: &Sandbox,
    bundle: &Element,
    id: PrescriptionId,
) -> Handled<()> {
    const PATH: &str = "Bundle.identifier.value";
    let given = bundle.text("identifier.value").unwrap_or_default();
    let signed: PrescriptionId = given.parse().map_err(|error| {
        let message = format!(
            "The bundle's ID {} is no prescription ID: {error}. The Task is {id}.",
            quote(given)
        );
        let finding = BUNDLE_WRONG_ID
            .because(message)
            .fix(PRESCRIPTION_ID_NOT_SET.fix);
        let text = "Error while extracting prescriptionId from QES-Bundle";
        Refused::new(400, text).because(finding.at(PATH))
    })?;
    if signed == id {
        return Ok(());
    }
    let was_issued = Task::find(sandbox, signed).await?.is_some()
        || last_trace(sandbox, signed).await?.is_some();
    let (kind, origin) = match was_issued {
        true => (
            BUNDLE_WRONG_ID,
            "which this sandbox issued for another Task",
        ),
        false => (
            PRESCRIPTION_ID_NOT_SET,
            "of which this sandbox knows nothing",
        ),
    };
    let finding = kind.because(format!(
        "The Task is {id}, but the signed bundle has the ID {signed}, {origin}."
    ));
    let text = match signed.flow() == id.flow() {
        true => "PrescriptionId mismatch between Task and QES-Bundle",
        false => "Flowtype mismatch between Task and QES-Bundle",
    };
    Err(Refused::new(400, text).because(finding.at(PATH)))
}

/// `drafted` is when the Task was created, if there is one.
pub(crate) fn check_day(
    inspection: &Inspection<'_>,
    drafted: Option<Timestamp>,
    authored_on: Date,
    signed_at: Timestamp,
) -> Handled<()> {
    let signed_on = german_day(signed_at);
    if authored_on == signed_on {
        return Ok(());
    }
    let was_drafted_then = authored_on < signed_on && Some(authored_on) == drafted.map(german_day);
    let cause = match (
        was_drafted_then,
        authored_on == Offset::UTC.to_datetime(signed_at).date(),
    ) {
        (true, true) => {
            " Either the bundle was written before midnight, as the Task was created then, or it has the day of the signature in the time zone UTC."
        }
        (true, false) => {
            " The Task was created on that earlier day, so the bundle may have been written then."
        }
        (false, true) => " `authoredOn` is the day of the signature in the time zone UTC.",
        (false, false) => "",
    };
    let finding = AUTHORED_ON_MISMATCH.because(inspection.with_clock_note(format!(
        "`authoredOn` is {authored_on}, but the signature was made at {signed_at}, which is {signed_on} in Germany.{cause}"
    )));
    let text = "Ausstellungsdatum und Signaturzeitpunkt weichen voneinander ab, müssen aber taggleich sein";
    Err(Refused::new(400, text)
        .with_diagnostics(format!(
            "KBVBundle.signature.signingDay={signed_on} != \
         KBVBundle/EVDGABundle.MedicationRequest/DeviceRequest.authoredOn={authored_on}"
        ))
        .because(finding.at("authoredOn")))
}
