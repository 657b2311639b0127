//! One request on its way through a simulator, and what is noted about it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mock_ti_admin_api::{
    Entry, Environment, FaultId, Finding, Operation, Origin, Service, Settings, Severity,
};

use crate::findings::{INTERNAL_ERROR, SANDBOX_FULL};
use crate::journal::revise::Revision;
use crate::layer::Layers;
use crate::{
    Answer, Failure, FindingKind, Issued, Layer, Outcome, Request, Response, Sandbox, Stop, Store,
};

/// The most layers, findings or notes of one exchange that are kept; a batch can have thousands.
const MAX_RECORDS: usize = 64;
/// The most bytes of a message, name or path in a journal entry.
const MAX_TEXT_BYTES: usize = 4096;

/// A request, its sandbox, and the journal entry in the making.
#[derive(Debug)]
pub struct Exchange {
    pub sandbox: Sandbox,
    pub request: Request,
    started: Instant,
    record: Mutex<Record>,
}

#[derive(Debug)]
pub(crate) struct Record {
    pub(crate) entry: Entry,
    /// Every name that the operation has had, such as `VAU`, then `$accept`.
    pub(crate) operations: Vec<Operation>,
    /// The ids of the armed faults that have fired.
    pub(crate) fired: Vec<u32>,
    request_layers: Vec<Layer>,
    response_layers: Vec<Layer>,
    issued: Vec<Issued>,
    revision: Option<Revision>,
}

/// What is left to do once an exchange is in the journal.
#[derive(Debug)]
pub struct Delivery {
    /// Without one, the connection is to be closed.
    pub response: Option<Response>,
    /// How long to wait first.
    pub delay: Duration,
    pub entry: Entry,
    /// The sandbox was deleted or reset during the exchange, so no journal has the entry.
    pub is_orphaned: bool,
    /// Why the entry is missing from the journal. The response stands, since its change is committed.
    pub unrecorded: Option<Failure>,
}

impl Exchange {
    /// Starts the exchange for a request to `service`.
    pub fn new(sandbox: Sandbox, service: Service, request: Request) -> Self {
        let origin = match request.header(Origin::HEADER) {
            Some(name) if name == Origin::Scenario.as_str() => Origin::Scenario,
            _ => Origin::Client,
        };
        let entry = Entry {
            seq: 0,
            time: sandbox.now(),
            real_time: sandbox.real_now(),
            micros: 0,
            origin,
            service,
            operation: Operation::Unknown.to_string(),
            request: bounded(format!("{} {}", request.method, request.path)),
            status: None,
            inner_status: None,
            code: None,
            dropped: false,
            delay_ms: None,
            card: None,
            subject: None,
            findings: Vec::new(),
            notes: Vec::new(),
            faults: Vec::new(),
            marks: Vec::new(),
        };
        let record = Record {
            entry,
            operations: Vec::new(),
            fired: Vec::new(),
            request_layers: Vec::new(),
            response_layers: Vec::new(),
            issued: Vec::new(),
            revision: None,
        };
        Self {
            sandbox,
            request,
            started: Instant::now(),
            record: Mutex::new(record),
        }
    }

    /// Starts the exchange for a request that the admin API makes. No fault strikes it, and it is not judged.
    pub fn of_admin(sandbox: &Sandbox, service: Service, request: Request) -> Self {
        let exchange = Self::new(sandbox.without_faults(), service, request);
        exchange.record().entry.origin = Origin::Admin;
        exchange
    }

    /// Starts the exchange for a request that `service` itself sends. No fault strikes it, and it is not judged.
    pub fn outgoing(sandbox: &Sandbox, service: Service, request: Request) -> Self {
        let exchange = Self::of_admin(sandbox, service, request);
        exchange.record().entry.origin = Origin::Service;
        exchange
    }

    /// The sandbox's time when the request arrived. It does not move during the exchange.
    pub fn now(&self) -> Timestamp {
        self.sandbox.now()
    }

    /// The sandbox's settings.
    pub fn settings(&self) -> &Settings {
        &self.sandbox.state().settings
    }

    /// The database.
    pub fn store(&self) -> &Store {
        self.sandbox.store()
    }

    /// The environment that the host name selects, else the sandbox's.
    pub fn environment(&self) -> Environment {
        let by_host = self
            .request
            .origin
            .known_host
            .and_then(|host| host.environment);
        by_host.unwrap_or(self.settings().environment)
    }

    /// Names the operation. A later name replaces it in the journal, but faults match either.
    pub fn operation(&self, operation: Operation) {
        let mut record = self.record();
        record.entry.operation = operation.to_string();
        record.operations.push(operation);
    }

    /// Names the card that acts, by its id.
    pub fn card(&self, id: &str) {
        self.record().entry.card = Some(id.to_owned());
    }

    /// Names what is acted on, usually a prescription id.
    pub fn subject(&self, subject: impl Into<String>) {
        self.record().entry.subject = Some(bounded(subject.into()));
    }

    /// Notes the status inside the VAU.
    pub fn inner_status(&self, status: u16) {
        self.record().entry.inner_status = Some(status);
    }

    /// Notes the Konnektor's or IDP's error code.
    pub fn code(&self, code: impl ToString) {
        self.record().entry.code = Some(code.to_string());
    }

    /// Notes something that production lets pass but the documentation forbids.
    pub fn warn(&self, finding: Finding) {
        self.report(Finding {
            severity: Severity::Warning,
            ..finding
        });
    }

    /// Notes a finding as it is. For a refusal that is not a [`Stop`], such as one item of a batch.
    pub fn report(&self, mut finding: Finding) {
        finding.message = bounded(finding.message);
        finding.field = finding.field.map(bounded);
        let findings = &mut self.record().entry.findings;
        if finding.severity == Severity::Error {
            // Errors come first, so that no number of warnings can crowd out the reason for a refusal.
            let at = findings
                .iter()
                .take_while(|known| known.severity == Severity::Error)
                .count();
            if !findings.contains(&finding) {
                findings.insert(at, finding);
                findings.truncate(MAX_RECORDS);
            }
        } else {
            add_once(findings, finding);
        }
    }

    /// This request shows that recent findings of `kind` for the same card were untrue. They become `instead`.
    pub fn disprove(&self, kind: &FindingKind, instead: Finding) {
        let disproved = kind.id;
        self.record().revision = Some(Revision { disproved, instead });
    }

    /// Notes a remark that is no finding, such as an ignored parameter.
    pub fn note(&self, remark: impl Into<String>) {
        add_once(&mut self.record().entry.notes, bounded(remark.into()));
    }

    /// Notes a fact for programs that judge the journal, such as `leading-zero-secret`.
    pub fn mark(&self, fact: impl Into<String>) {
        add_once(&mut self.record().entry.marks, fact.into());
    }

    /// Notes that an earlier change, such as a rotated key, shaped this exchange.
    pub fn blame(&self, fault: FaultId) {
        add_once(&mut self.record().entry.faults, fault);
    }

    /// Records a layer of the request, from the outside in. The outer HTTP message is recorded anyway.
    pub fn request_layer(&self, layer: Layer) {
        add(&mut self.record().request_layers, layer);
    }

    /// Records a layer of the response as it is made, from the inside out.
    pub fn response_layer(&self, layer: Layer) {
        add(&mut self.record().response_layers, layer);
    }

    /// Enters a value in the ledger.
    pub fn issue(&self, issued: Issued) {
        add(&mut self.record().issued, issued);
    }

    /// Holds the answer back, in real time.
    pub fn delay(&self, milliseconds: u64) {
        *self.record().entry.delay_ms.get_or_insert(0) += milliseconds;
    }

    /// Closes the connection instead of delivering the answer, which the journal still shows.
    pub fn lose_answer(&self) {
        self.record().entry.dropped = true;
    }

    /// Notes why the operation stopped. Gives the answer to put on the wire, or the outcome that a fault decided.
    pub fn explain<A: Answer>(&self, stop: Stop<A>) -> Result<A, Box<Outcome>> {
        match stop {
            Stop::Refused(refusal) => {
                self.report(refusal.finding);
                Ok(refusal.answer)
            }
            Stop::Failed(failure) => {
                let kind = match *failure {
                    Failure::Full(_) => SANDBOX_FULL,
                    _ => INTERNAL_ERROR,
                };
                self.report(kind.because(failure.to_string()));
                Ok(A::internal_error())
            }
            Stop::Interrupted(outcome) => Err(outcome),
        }
    }

    /// The outcome of an operation, with a refusal noted and put on the wire by `render`.
    pub fn conclude<A: Answer>(
        &self,
        result: Result<Response, Stop<A>>,
        render: impl FnOnce(A) -> Response,
    ) -> Outcome {
        match result.map_err(|stop| self.explain(stop)) {
            Ok(response) => response.into(),
            Err(Ok(answer)) => render(answer).into(),
            Err(Err(outcome)) => *outcome,
        }
    }

    /// Writes the journal entry.
    pub async fn finish(self, outcome: Outcome) -> Delivery {
        let counted = self.count_standing_faults().await;
        let Self {
            sandbox,
            request,
            started,
            record,
        } = self;
        let Record {
            mut entry,
            request_layers,
            mut response_layers,
            mut issued,
            revision,
            ..
        } = record.into_inner().unwrap_or_else(PoisonError::into_inner);
        let response = match outcome {
            Outcome::Answer(response) => Some(response),
            Outcome::HangUp => None,
        };
        entry.status = response.as_ref().map(|response| response.status().as_u16());
        entry.dropped |= response.is_none() && entry.origin != Origin::Service;
        entry.micros = started.elapsed().as_micros().try_into().unwrap_or(u64::MAX);
        for record in &mut issued {
            record.time = entry.time;
            record.card = record.card.take().or_else(|| entry.card.clone());
        }

        let separator = if request.query.is_empty() { "" } else { "?" };
        let line = format!(
            "{} {}{separator}{} HTTP/1.1",
            request.method, request.path, request.query
        );
        response_layers.reverse();
        let mut layers = Layers {
            request: Layer::message(&line, &request.headers, &request.body, request_layers),
            response: response.as_ref().map_or_else(Vec::new, |response| {
                let line = format!("HTTP/1.1 {}", response.status());
                Layer::message(&line, response.headers(), response.body(), response_layers)
            }),
        };
        layers.hide_secrets(&mut entry, sandbox.runtime().admin_token.as_deref());

        let (debts, judged) = match sandbox.judge(&mut entry).await {
            Ok(ruling) => (ruling.debts, Ok(())),
            Err(failure) => (Vec::new(), Err(failure)),
        };
        let appended = sandbox.append(&mut entry, layers, &issued, debts).await;
        let is_orphaned = matches!(appended, Ok(false));
        let mut written = appended.map(drop);
        if let Some(revision) = revision {
            written = written.and(sandbox.revise(entry.card.as_deref(), &revision).await);
        }
        Delivery {
            response: response.filter(|_| !entry.dropped),
            delay: Duration::from_millis(entry.delay_ms.unwrap_or(0)),
            entry,
            is_orphaned,
            unrecorded: written.and(counted).and(judged).err(),
        }
    }

    pub(crate) fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn add<T>(records: &mut Vec<T>, record: T) {
    if records.len() < MAX_RECORDS {
        records.push(record);
    }
}

fn add_once<T: PartialEq>(records: &mut Vec<T>, record: T) {
    if !records.contains(&record) {
        add(records, record);
    }
}

fn bounded(mut text: String) -> String {
    if text.len() > MAX_TEXT_BYTES {
        text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES));
        text.push('…');
    }
    text
}
