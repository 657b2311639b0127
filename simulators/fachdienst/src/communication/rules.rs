//! Who may write to whom about which prescription, in production's order.

use mock_ti_admin_api::Finding;
use mock_ti_fhir::erp::MessageKind::{DispenseRequest, Representative};
use mock_ti_protocol::ids::{Flow, has_kvnr_form, is_verification_kvnr};
use mock_ti_runtime::{Answer, Stop, sql};
use mock_ti_text::quote;

use super::findings::{
    NOT_ENTITLED, NOT_ORDERABLE, RECIPIENT_WRONG, REFERENCE_WRONG, SENDER_WRONG, TOO_MANY,
};
use super::send::Envelope;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::role::Role;
use crate::store::{Status, Task};

/// How many messages two insured persons may exchange about one Task.
pub(super) const MAX_BETWEEN_PATIENTS: u32 = 10;

/// Counts them, in both directions, from sandbox, Task and the two KVNRs.
pub(super) const COUNT_BETWEEN_PATIENTS: &str = "SELECT COUNT(*) FROM communications
    WHERE sandbox = $1 AND task_id = $2 AND is_representative = 1 AND sender IN ($3, $4) AND recipient IN ($3, $4)";

const REFERENCE: &str = "Communication.basedOn.reference";
const RECIPIENT: &str = "Communication.recipient.identifier";

pub(super) fn check_sender(call: &Call<'_>, envelope: &Envelope<'_>) -> Handled<()> {
    let (text, senders) = match (
        envelope.kind.is_from_patient(),
        call.caller.role == Role::Patient,
    ) {
        (true, false) => (
            "Invalid sender profession oid in communication message",
            "an insured person",
        ),
        (false, true) => (
            "Invalid sender profession oid in communication reply message",
            "a pharmacy or insurer",
        ),
        _ => return Ok(()),
    };
    let (caller, role) = (
        call.caller.describe(call.exchange),
        call.caller.role.holder(),
    );
    let profile = envelope.kind.profile().name();
    let finding = SENDER_WRONG.because(format!(
        "{caller} is {role}, but a {profile} comes from {senders}."
    ));
    Err(Refused::new(400, text).because(finding.at("Communication.meta.profile")))
}

pub(super) async fn check_for_task(
    call: &Call<'_>,
    envelope: &Envelope<'_>,
    task: &Task,
) -> Handled<()> {
    let (kind, id, status) = (envelope.kind, task.id, task.status);
    if kind == DispenseRequest {
        check_redeemable(call, task)?;
    }
    let patient = task
        .kvnr
        .as_deref()
        .filter(|_| !matches!(status, Status::Draft | Status::Cancelled));
    let patient = patient.ok_or_else(|| {
        let finding = REFERENCE_WRONG.because(format!(
            "The Task {id} is `{status}`, so it has no patient to write to or for."
        ));
        let finding = finding.fix("Write only about Tasks that are activated and not deleted.");
        Refused::new(400, "Referenced task does not contain a KVNR").because(finding.at(REFERENCE))
    })?;
    check_recipient(envelope)?;
    if kind == Representative {
        check_count(call, envelope).await?;
    }
    if kind.is_from_patient() {
        check_entitled(call, envelope, task, patient)?;
    }
    if kind == Representative && !matches!(status, Status::Ready | Status::InProgress) {
        let text =
            "Messages between KVNR's are restricted to prescriptions that are ready or in-progress";
        let finding = NOT_ORDERABLE.because(format!(
            "The Task {id} is `{status}`, not `ready` or `in-progress`."
        ));
        return Err(Refused::new(400, text).because(finding.at(REFERENCE)));
    }
    if envelope.recipient == call.caller.id_nummer {
        let message = format!("The recipient {} is the sender.", quote(envelope.recipient));
        return Err(wrong_recipient(
            400,
            "messages to self are not permitted",
            message,
        ));
    }
    let mut persons = [call.caller.id_nummer.as_str(), envelope.recipient]
        .into_iter()
        .filter(|it| has_kvnr_form(it));
    if let Some(other) =
        persons.find(|it| is_verification_kvnr(it) != is_verification_kvnr(patient))
    {
        let text =
            "KVNR verification identities may not access information from insurants and vice versa";
        let message = format!(
            "Of {other} and the Task's patient {patient}, only one is a verification identity."
        );
        let finding = RECIPIENT_WRONG
            .because(message)
            .fix("Let the KVNRs X00000001… to X00005000… exchange messages only with each other.");
        return Err(Refused::new(400, text).because(finding.at(RECIPIENT)));
    }
    Ok(())
}

/// Whether the recipient exists is not checked, as in production.
pub(super) fn check_recipient(envelope: &Envelope<'_>) -> Handled<()> {
    let (profile, recipient) = (envelope.kind.profile().name(), quote(envelope.recipient));
    let (text, message) = match (envelope.kind.is_to_institution(), envelope.to_institution) {
        (true, false) => (
            "Expected TelematikId, got KVNR",
            format!("A {profile} goes to a Telematik-ID, but {recipient} has the KVNR system."),
        ),
        (false, true) => (
            "Expected KVNR, got TelematikId",
            format!("A {profile} goes to a KVNR, but {recipient} has the Telematik-ID system."),
        ),
        (true, true) if !envelope.recipient.contains('-') => (
            "A valid Telematic ID must contain at least one \"-\"",
            format!("{recipient} is no Telematik-ID, which begins with a prefix such as `3-`."),
        ),
        (false, false) if !has_kvnr_form(envelope.recipient) => (
            "Invalid Kvnr",
            format!("{recipient} is no KVNR: a capital letter and nine digits."),
        ),
        _ => return check_redeemer(envelope),
    };
    Err(wrong_recipient(400, text, message))
}

fn check_redeemer(envelope: &Envelope<'_>) -> Handled<()> {
    let flow = envelope.about.flow();
    let prefixes: &[&str] = match flow {
        Flow::Diga => &["8-"],
        _ => &["3-", "5-", "9-"],
    };
    let may_receive =
        flow.is_direct() || prefixes.iter().any(|it| envelope.recipient.starts_with(it));
    if may_receive || envelope.kind != DispenseRequest {
        return Ok(());
    }
    let (recipient, prefixes) = (quote(envelope.recipient), prefixes.join("`, `"));
    let message = format!(
        "In flow {flow} the recipient's Telematik-ID begins with `{prefixes}`, but it is {recipient}."
    );
    Err(wrong_recipient(
        403,
        &format!("Der Empfänger darf den {} nicht empfangen", flow.display()),
        message,
    ))
}

fn check_redeemable(call: &Call<'_>, task: &Task) -> Handled<()> {
    let (id, sandbox) = (task.id, &call.exchange.sandbox);
    let today = sandbox.today();
    let (text, message) = if task.status != Status::Ready {
        (
            "Task has invalid status.",
            format!("The Task {id} is `{}`, not `ready`.", task.status),
        )
    } else if let Some(last) = task.expiry_date.filter(|last| *last < today) {
        (
            "Task is expired.",
            format!(
                "The Task {id} could be redeemed until {last}. {}",
                sandbox.clock_note()
            ),
        )
    } else if let Some(first) = task.multiple_start.filter(|first| *first > today) {
        (
            "Prescription is not fillable yet.",
            format!(
                "The Task {id} can be redeemed from {first} on. {}",
                sandbox.clock_note()
            ),
        )
    } else {
        return Ok(());
    };
    Err(Refused::new(400, text).because(NOT_ORDERABLE.because(message).at(REFERENCE)))
}

async fn check_count(call: &Call<'_>, envelope: &Envelope<'_>) -> Handled<()> {
    let (sender, recipient, id) = (&call.caller.id_nummer, envelope.recipient, envelope.about);
    let query = sql!(
        COUNT_BETWEEN_PATIENTS,
        call.exchange.sandbox.id(),
        id.to_string(),
        sender,
        recipient
    );
    let row = call.exchange.store().query_one(query).await?;
    if row.map_or(Ok(0), |row| row.get::<u32>(0))? < MAX_BETWEEN_PATIENTS {
        return Ok(());
    }
    let text = format!("there are already {MAX_BETWEEN_PATIENTS} KVNR to KVNR messages");
    let message = format!(
        "{sender} and {recipient} have exchanged {MAX_BETWEEN_PATIENTS} messages about the Task {id}, which is the limit."
    );
    Err(Refused::new(429, text).because(TOO_MANY.because(message).at(RECIPIENT)))
}

fn check_entitled(
    call: &Call<'_>,
    envelope: &Envelope<'_>,
    task: &Task,
    patient: &str,
) -> Handled<()> {
    let (id, is_patient) = (task.id, call.caller.id_nummer == patient);
    let about_reference = |message: String| -> Finding {
        let fix = format!("Refer to `Task/{id}/$accept?ac=<the Task's access code>`.");
        REFERENCE_WRONG.because(message).at(REFERENCE).fix(fix)
    };
    match envelope.access_code {
        // A representative's answer to the patient need not repeat the code.
        None if envelope.kind == Representative && !is_patient => {}
        None => {
            let text = match envelope.kind {
                DispenseRequest => "Dispense request must contain an access code in payload",
                _ => {
                    "Representative message sent by insurant must contain an access code in payload"
                }
            };
            let message =
                "The reference has no `ac`, without which the recipient cannot fetch the Task.";
            return Err(Refused::new(400, text).because(about_reference(message.to_owned())));
        }
        Some(code) if Some(code) != task.access_code.as_deref() => {
            let message = format!(
                "The `ac` in the reference is not that of the Task {id}. Production lets it pass, and the recipient is refused later."
            );
            call.exchange.warn(about_reference(message));
        }
        Some(_) => {}
    }
    let (text, problem) = match call.header("X-AccessCode") {
        _ if is_patient => return Ok(()),
        None => (
            "Header must contain an access code",
            "the inner request has no `X-AccessCode`",
        ),
        Some(code) if Some(code) != task.access_code.as_deref() => (
            "Access code of header not equal to access code of referenced task",
            "`X-AccessCode` is not the Task's",
        ),
        Some(_) => return Ok(()),
    };
    let caller = call.caller.describe(call.exchange);
    let finding = NOT_ENTITLED.because(format!(
        "{caller} is not the patient of the Task {id}, and {problem}."
    ));
    Err(Refused::new(400, text).because(finding.at("X-AccessCode")))
}

fn wrong_recipient(status: u16, text: &str, message: String) -> Stop<Refused> {
    Refused::new(status, text).because(RECIPIENT_WRONG.because(message).at(RECIPIENT))
}
