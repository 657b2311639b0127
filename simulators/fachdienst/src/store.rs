//! A Task as it is stored.

use std::fmt;
use std::time::SystemTime;

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp, ToSpan};
use mock_ti_fhir::Element;
use mock_ti_protocol::ids::{DocumentKind, PrescriptionId};
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_runtime::{Failure, Row, Sandbox, Statement, Value, sql};

/// What [`Task::from_row`] reads.
pub(crate) const TASK_COLUMNS: &str = "id, authored_on, revision, status, status_since, modified, \
    access_code, secret, owner, kvnr, expiry_date, accept_date, multiple_id, multiple_start, \
    medication, digest, last_dispensed, is_private, is_eu_redeemable, is_eu_marked";

/// Where a Task stands in its workflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Draft,
    Ready,
    InProgress,
    Completed,
    Cancelled,
}

/// A Task without its documents.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub id: PrescriptionId,
    pub authored_on: Timestamp,
    pub status: Status,
    pub status_since: Timestamp,
    pub modified: Timestamp,
    /// Gone once it is cancelled.
    pub access_code: Option<String>,
    pub secret: Option<String>,
    /// The Telematik-ID of the institution that accepted it.
    pub owner: Option<String>,
    /// The patient, known from `$activate` on.
    pub kvnr: Option<String>,
    pub expiry_date: Option<Date>,
    pub accept_date: Option<Date>,
    /// Of a part of a multiple prescription: the id that all parts share.
    pub multiple_id: Option<String>,
    /// Of such a part: the first day on which it can be redeemed.
    pub multiple_start: Option<Date>,
    /// What is prescribed, for the inspector.
    pub medication: Option<String>,
    /// The messageDigest of the prescriber's signature, for the receipt.
    pub digest: Option<Vec<u8>>,
    pub last_dispensed: Option<Timestamp>,
    /// Whether a private insurer pays. For a T-Rezept, only its coverage tells.
    pub is_private: bool,
    /// Whether its kind of prescription can be redeemed in another EU country.
    pub is_eu_redeemable: bool,
    /// Whether the patient allows that.
    pub is_eu_marked: bool,
    revision: i64,
}

impl Status {
    pub(crate) const ALL: [Self; 5] = [
        Self::Draft,
        Self::Ready,
        Self::InProgress,
        Self::Completed,
        Self::Cancelled,
    ];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Draft => "draft",
            Self::Ready => "ready",
            Self::InProgress => "in-progress",
            Self::Completed => "completed",
            Self::Cancelled => "cancelled",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Task {
    /// A Task as `$create` makes it, not yet stored.
    pub(crate) fn draft(id: PrescriptionId, access_code: String, now: Timestamp) -> Self {
        Self {
            id,
            authored_on: now,
            status: Status::Draft,
            status_since: now,
            modified: now,
            access_code: Some(access_code),
            secret: None,
            owner: None,
            kvnr: None,
            expiry_date: None,
            accept_date: None,
            multiple_id: None,
            multiple_start: None,
            medication: None,
            digest: None,
            last_dispensed: None,
            is_private: id.flow().is_private(),
            is_eu_redeemable: false,
            is_eu_marked: false,
            revision: 0,
        }
    }

    pub(crate) async fn find(
        sandbox: &Sandbox,
        id: PrescriptionId,
    ) -> Result<Option<Self>, Failure> {
        let sql = format!("SELECT {TASK_COLUMNS} FROM tasks WHERE sandbox = $1 AND id = $2");
        let query = sql!(sql, sandbox.id(), id.to_string());
        let row = sandbox.store().query_one(query).await?;
        row.as_ref().map(Self::from_row).transpose()
    }

    /// The Task and one of its documents, as both were at one moment.
    pub(crate) async fn find_with(
        sandbox: &Sandbox,
        id: PrescriptionId,
        kind: DocumentKind,
    ) -> Result<Option<(Self, Option<Vec<u8>>)>, Failure> {
        let sql = format!(
            "SELECT {TASK_COLUMNS}, (SELECT content FROM task_documents
                 WHERE sandbox = $1 AND task_id = $2 AND kind = $3) AS content
             FROM tasks WHERE sandbox = $1 AND id = $2"
        );
        let query = sql!(sql, sandbox.id(), id.to_string(), kind as u8);
        let row = sandbox.store().query_one(query).await?;
        row.map(|row| Ok((Self::from_row(&row)?, row.get("content")?)))
            .transpose()
    }

    pub(crate) fn from_row(row: &Row) -> Result<Self, Failure> {
        let (id, status): (String, String) = (row.get("id")?, row.get("status")?);
        let mut statuses = Status::ALL.into_iter();
        Ok(Self {
            id: id.parse().map_err(corrupt)?,
            authored_on: row.get("authored_on")?,
            status: (statuses.find(|known| known.as_str() == status))
                .ok_or_else(|| corrupt(format!("the status {status}")))?,
            status_since: row.get("status_since")?,
            modified: row.get("modified")?,
            access_code: row.get("access_code")?,
            secret: row.get("secret")?,
            owner: row.get("owner")?,
            kvnr: row.get("kvnr")?,
            expiry_date: row.get("expiry_date")?,
            accept_date: row.get("accept_date")?,
            multiple_id: row.get("multiple_id")?,
            multiple_start: row.get("multiple_start")?,
            medication: row.get("medication")?,
            digest: row.get("digest")?,
            last_dispensed: row.get("last_dispensed")?,
            is_private: row.get("is_private")?,
            is_eu_redeemable: row.get("is_eu_redeemable")?,
            is_eu_marked: row.get("is_eu_marked")?,
            revision: row.get("revision")?,
        })
    }

    /// Moves on to another status.
    pub(crate) fn enter(&mut self, status: Status, now: Timestamp) {
        (self.status, self.status_since, self.modified) = (status, now, now);
    }

    /// Cancels the Task, and returns the statements that delete what belongs to it.
    pub(crate) fn cancel(&mut self, sandbox: &Sandbox) -> Vec<Statement> {
        self.enter(Status::Cancelled, sandbox.now());
        (self.access_code, self.secret, self.owner) = (None, None, None);
        (self.medication, self.digest, self.last_dispensed) = (None, None, None);
        let about_charge_item =
            "DELETE FROM communications WHERE sandbox = $1 AND charge_item_id = $2";
        let mut statements = vec![sql!(about_charge_item, sandbox.id(), self.id.to_string())];
        let tables = ["task_documents", "dispenses", "communications"];
        statements.extend(tables.map(|table| self.clear(sandbox, table)));
        statements
    }

    /// Stores a new Task. As a guard, it fails its commit if the id is taken.
    pub(crate) fn insert(&self, sandbox: &Sandbox) -> Statement {
        let sql = "INSERT INTO tasks (sandbox, id, revision, status, status_since, modified, delete_at,
                access_code, secret, owner, kvnr, expiry_date, accept_date, multiple_id, multiple_start,
                medication, digest, last_dispensed, is_private, is_eu_redeemable, is_eu_marked, flow, sequence, authored_on)
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18,
                $19, $20, $21, $22, $23, $24)
            ON CONFLICT DO NOTHING";
        let mut values = self.values(sandbox);
        let (flow, sequence) = (self.id.flow().code(), sequence_number());
        values.extend([flow.into(), sequence.into(), self.authored_on.into()]);
        Statement::new(sql, values).guard()
    }

    /// Stores the changes. As a guard, it fails its commit if the Task has changed since it was read.
    pub(crate) fn update(&self, sandbox: &Sandbox) -> Statement {
        let sql = "UPDATE tasks SET revision = revision + 1, status = $4, status_since = $5, modified = $6,
                delete_at = $7, access_code = $8, secret = $9, owner = $10, kvnr = $11, expiry_date = $12,
                accept_date = $13, multiple_id = $14, multiple_start = $15, medication = $16, digest = $17,
                last_dispensed = $18, is_private = $19, is_eu_redeemable = $20, is_eu_marked = $21
            WHERE sandbox = $1 AND id = $2 AND revision = $3";
        Statement::new(sql, self.values(sandbox)).guard()
    }

    pub(crate) fn put_document(
        &self,
        sandbox: &Sandbox,
        kind: DocumentKind,
        content: Vec<u8>,
    ) -> Statement {
        let sql =
            "INSERT INTO task_documents (sandbox, task_id, kind, content) VALUES ($1, $2, $3, $4)";
        sql!(sql, sandbox.id(), self.id.to_string(), kind as u8, content)
    }

    /// Drops the Task's rows in a table that has the column `task_id`.
    pub(crate) fn clear(&self, sandbox: &Sandbox, table: &'static str) -> Statement {
        let sql = format!("DELETE FROM {table} WHERE sandbox = $1 AND task_id = $2");
        sql!(sql, sandbox.id(), self.id.to_string())
    }

    fn values(&self, sandbox: &Sandbox) -> Vec<Value> {
        vec![
            sandbox.id().into(),
            self.id.to_string().into(),
            self.revision.into(),
            self.status.as_str().into(),
            self.status_since.into(),
            self.modified.into(),
            self.delete_at(sandbox.now()).into(),
            self.access_code.as_ref().into(),
            self.secret.as_ref().into(),
            self.owner.as_ref().into(),
            self.kvnr.as_ref().into(),
            self.expiry_date.into(),
            self.accept_date.into(),
            self.multiple_id.as_ref().into(),
            self.multiple_start.into(),
            self.medication.as_ref().into(),
            self.digest.as_ref().into(),
            self.last_dispensed.into(),
            self.is_private.into(),
            self.is_eu_redeemable.into(),
            self.is_eu_marked.into(),
        ]
    }

    /// When the service deletes the Task, unless it changes before.
    fn delete_at(&self, now: Timestamp) -> Timestamp {
        match self.status {
            Status::Draft => days_after(self.status_since, 5),
            Status::Ready => {
                let expiry = self.expiry_date.unwrap_or(Date::MIN);
                let due = start_of_german_day(expiry.saturating_add(11.days()));
                due.max(earliest_deletion(now))
            }
            Status::InProgress | Status::Completed => days_after(self.status_since, 100),
            Status::Cancelled => days_after(self.status_since, 10),
        }
    }
}

/// Data that arrives with dates long past is kept until then, so that a test can still use it.
pub(crate) fn earliest_deletion(now: Timestamp) -> Timestamp {
    days_after(now, 10)
}

/// So many times 24 hours later, or the end of time.
pub(crate) fn days_after(instant: Timestamp, days: i64) -> Timestamp {
    let later = instant.checked_add(SignedDuration::from_hours(24 * days));
    later.unwrap_or(Timestamp::MAX)
}

/// A number that rises with the real time, to order rows whose other sort keys are equal.
pub(crate) fn sequence_number() -> u64 {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    u64::try_from(since_epoch.as_nanos()).unwrap_or(u64::MAX)
}

/// Reads a resource that the service stored itself.
pub(crate) fn stored_resource(bytes: impl AsRef<[u8]>) -> Result<Element, Failure> {
    Element::parse(bytes.as_ref()).map_err(corrupt)
}

/// The failure for stored data that the service cannot have written.
pub(crate) fn corrupt(what: impl fmt::Display) -> Failure {
    Failure::Corrupt(what.to_string())
}
