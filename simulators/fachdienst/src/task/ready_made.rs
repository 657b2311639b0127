//! Prescriptions for the admin API: made without a practice, and shown with their history.

pub(super) mod cards;
mod papers;
mod wish;

use std::collections::HashSet;

use jiff::Timestamp;
use mock_ti_admin_api::{CardProfile, NewPrescription, Prescription, PrescriptionStatus};
use mock_ti_certs::on_all_cores;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{Dispense, Drug};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::ids::DocumentKind;
use mock_ti_runtime::{ChangeError, Draft, Failure, Sandbox, Statement, Stop, sql};

use self::papers::Papers;
use super::activate::bundle::Prescribed;
use super::{accept, activate, dispenses, receipt};
use crate::audit::{self, Act, Event};
use crate::push;
use crate::refusal::Refused;
use crate::retention::sweep_if_due;
use crate::store::{Status, TASK_COLUMNS, Task, corrupt};

/// How many of a config's prescriptions are checked and signed at once.
const BATCH: usize = 32;

/// Makes a prescription as if a practice had written it, and takes it on to the wanted status.
///
/// It passes the same checks of its content as in `$activate`. An error names the key at fault.
pub async fn prescribe(
    sandbox: &Sandbox,
    wanted: &NewPrescription,
) -> Result<Prescription, ChangeError> {
    sweep_if_due(sandbox).await?;
    let (task, statements) = prepare(sandbox, wanted, Papers::write(sandbox, wanted)?)?;
    if !sandbox.store().commit(statements).await? {
        return Err(taken(&task));
    }
    push::queue_history(sandbox, task.id).await?;
    Ok(summary(task))
}

/// Adds a config's prescriptions to a sandbox in the making.
pub async fn stock(draft: &mut Draft, wanted: &[NewPrescription]) -> Result<(), ChangeError> {
    let mut ids = HashSet::new();
    for (batch, wanted) in wanted.chunks(BATCH).enumerate() {
        let sandbox = draft.sandbox.clone();
        let papers = on_all_cores(wanted, |wanted| Papers::write(&sandbox, wanted));
        // The rest is done in the config's order, which the lists of Tasks and AuditEvents keep.
        for (index, (wanted, papers)) in (batch * BATCH..).zip(wanted.iter().zip(papers)) {
            let locate = |error: ChangeError| error.at(format!("prescriptions[{index}]"));
            let prepared = papers.and_then(|papers| prepare(&sandbox, wanted, papers));
            let (task, statements) = prepared.map_err(locate)?;
            if !ids.insert(task.id) {
                return Err(locate(taken(&task)));
            }
            draft.add(statements);
        }
        // A long list must not hold up other clients.
        tokio::task::yield_now().await;
    }
    Ok(())
}

/// The sandbox's latest prescriptions, newest first and without their history.
pub async fn prescriptions(sandbox: &Sandbox, limit: u32) -> Result<Vec<Prescription>, Failure> {
    sweep_if_due(sandbox).await?;
    let sql = format!(
        "SELECT {TASK_COLUMNS} FROM tasks WHERE sandbox = $1 ORDER BY sequence DESC LIMIT $2"
    );
    let rows = sandbox
        .store()
        .query(sql!(sql, sandbox.id(), limit))
        .await?;
    rows.iter()
        .map(|row| Task::from_row(row).map(summary))
        .collect()
}

/// One prescription with its history, if `id` is one's.
pub async fn prescription(sandbox: &Sandbox, id: &str) -> Result<Option<Prescription>, Failure> {
    let Ok(id) = id.parse() else {
        return Ok(None);
    };
    sweep_if_due(sandbox).await?;
    let Some(task) = Task::find(sandbox, id).await? else {
        return Ok(None);
    };
    let history = audit::history(sandbox, id).await?;
    Ok(Some(Prescription {
        history,
        ..summary(task)
    }))
}

/// The Task, and the statements that store it unless its id is taken.
fn prepare(
    sandbox: &Sandbox,
    wanted: &NewPrescription,
    papers: Papers,
) -> Result<(Task, Vec<Statement>), ChangeError> {
    let mut story = Story {
        sandbox,
        task: Task::draft(papers.id, papers.access_code, sandbox.now()),
        statements: Vec::new(),
    };
    if let Some(signed) = papers.signed {
        let practice = &cards::practice(sandbox, wanted)?.profile;
        story.activate(signed.prescribed, &signed.cms, practice, signed.time);
        let status = wanted.status.unwrap_or(PrescriptionStatus::Ready);
        match status {
            PrescriptionStatus::Cancelled => story.abort(practice),
            PrescriptionStatus::InProgress | PrescriptionStatus::Completed => {
                let pharmacy = &cards::pharmacy(sandbox, wanted, papers.id.flow())?.profile;
                story.accept(pharmacy);
                if status == PrescriptionStatus::Completed {
                    story.close(pharmacy, &signed.bundle)?;
                }
            }
            PrescriptionStatus::Draft | PrescriptionStatus::Ready => {}
        }
    }

    let Story {
        task,
        mut statements,
        ..
    } = story;
    statements.insert(0, task.insert(sandbox));
    Ok((task, statements))
}

fn taken(task: &Task) -> ChangeError {
    let message = format!("The sandbox already has the prescription {}.", task.id);
    ChangeError::Conflict(message)
}

/// A Task on its way to the wanted status, and what is to be stored with it.
struct Story<'a> {
    sandbox: &'a Sandbox,
    task: Task,
    statements: Vec<Statement>,
}

impl Story<'_> {
    fn activate(
        &mut self,
        prescribed: Prescribed,
        cms: &SignedData,
        practice: &CardProfile,
        time: Timestamp,
    ) {
        let sandbox = self.sandbox;
        let time = time.min(sandbox.now());
        self.task.authored_on = time;
        self.statements = activate::make_ready(sandbox, &mut self.task, prescribed, cms, time);
        self.log(Act::Activated, practice);
    }

    fn abort(&mut self, practice: &CardProfile) {
        let deletions = self.task.cancel(self.sandbox);
        self.statements.extend(deletions);
        self.log(Act::Aborted, practice);
    }

    fn accept(&mut self, pharmacy: &CardProfile) {
        accept::take(&mut self.task, pharmacy.id_nummer(), self.sandbox.now());
        self.log(Act::Accepted, pharmacy);
    }

    fn close(&mut self, pharmacy: &CardProfile, bundle: &Element) -> Result<(), ChangeError> {
        let (sandbox, task) = (self.sandbox, &mut self.task);
        let kvnr = task.kvnr.as_deref().unwrap_or_default();
        let mut dispense = Dispense::new(task.id, kvnr, pharmacy.id_nummer(), sandbox.today());
        if let Some(drug) = Drug::prescribed_in(bundle) {
            dispense.drugs = vec![drug];
        }
        let reported = dispenses::dispensations(&dispense.close_input()).map_err(refused)?;
        self.statements
            .extend(dispenses::replace(sandbox, task, reported));

        let base = sandbox
            .settings()
            .environment
            .audience()
            .trim_end_matches('/');
        let receipt = receipt::issue(sandbox, base, task, pharmacy.id_nummer()).to_xml();
        self.statements.push(task.put_document(
            sandbox,
            DocumentKind::Receipt,
            receipt.into_bytes(),
        ));
        task.enter(Status::Completed, sandbox.now());
        self.log(Act::Closed, pharmacy);
        Ok(())
    }

    /// Logs the latest change of status.
    fn log(&mut self, act: Act, agent: &CardProfile) {
        let kvnr = self.task.kvnr.clone().unwrap_or_default();
        let event = Event {
            task: Some(self.task.id),
            agent: Some((agent.id_nummer().to_owned(), agent.name.clone())),
            ..Event::of_service(act, self.task.status_since, kvnr)
        };
        self.statements.push(event.insert(self.sandbox));
    }
}

fn refused(refusal: Stop<Refused>) -> ChangeError {
    let finding = match refusal {
        Stop::Refused(refusal) => refusal.finding,
        Stop::Failed(failure) => return ChangeError::Failed(*failure),
        Stop::Interrupted(_) => return ChangeError::Failed(corrupt("a fault outside a request")),
    };
    format!(
        "`$activate` would refuse this. {} {}",
        finding.message, finding.fix
    )
    .into()
}

fn summary(task: Task) -> Prescription {
    let id = task.id;
    Prescription {
        id: id.to_string(),
        token: task
            .access_code
            .as_ref()
            .map(|code| format!("Task/{id}/$accept?ac={code}")),
        access_code: task.access_code,
        flow: id.flow().code(),
        status: match task.status {
            Status::Draft => PrescriptionStatus::Draft,
            Status::Ready => PrescriptionStatus::Ready,
            Status::InProgress => PrescriptionStatus::InProgress,
            Status::Completed => PrescriptionStatus::Completed,
            Status::Cancelled => PrescriptionStatus::Cancelled,
        },
        kvnr: task.kvnr,
        medication: task.medication,
        owner: task.owner,
        secret: task.secret,
        created: task.authored_on,
        expiry_date: task.expiry_date,
        accept_date: task.accept_date,
        history: Vec::new(),
    }
}
