//! A ChargeItem as it is stored, and who may get at it.

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::ids::DocumentKind::{self, DispenseData, Receipt, SignedPrescription};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_runtime::{Answer, Failure, Row, Sandbox, Statement, sql};
use mock_ti_text::quote;

use super::findings::{ACCESS_CODE_WRONG, CHARGE_ITEM_UNKNOWN, CHARGE_ITEM_WRONG, NOT_CALLERS};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::store::{Task, corrupt, stored_resource};

/// What [`ChargeItem::from_row`] reads.
pub(super) const COLUMNS: &str = "id, kvnr, telematik_id, revision, access_code, resource";

pub(super) const NOT_THE_PATIENT: &str =
    "Kvnr in ChargeItem does not match the one from the access token";

pub(super) struct ChargeItem {
    pub id: PrescriptionId,
    pub kvnr: String,
    pub telematik_id: String,
    pub access_code: String,
    /// As it was stored, with the marks since. Only those and `enteredDate` are read back.
    pub resource: Element,
    revision: i64,
}

/// A guard that holds while the ChargeItem exists, or `None` if it does not now.
pub(crate) async fn hold_charge_item(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Option<Statement>, Failure> {
    let hold = "UPDATE charge_items SET revision = revision WHERE sandbox = $1 AND id = $2";
    let hold = sql!(hold, sandbox.id(), id.to_string());
    let exists = sandbox.store().execute(hold.clone()).await? > 0;
    Ok(exists.then(|| hold.guard()))
}

/// The prescription ID in the path or query. Unlike a Task's, a malformed one gives 400.
pub(super) fn parse_id(call: &Call<'_>, text: &str, field: &str) -> Handled<PrescriptionId> {
    call.exchange.subject(text);
    text.parse().map_err(|error| {
        let finding =
            CHARGE_ITEM_UNKNOWN.because(format!("{} is no prescription ID: {error}.", quote(text)));
        Refused::new(400, "Failed to parse prescription ID from URL parameter")
            .because(finding.at(field))
    })
}

/// Refuses with `text` unless the element at `path` has the value that `source` gives it.
pub(super) fn expect_value(
    sent: &Element,
    path: &str,
    expected: Option<&str>,
    source: &str,
    text: &str,
) -> Handled<()> {
    let (found, absent) = match path {
        "identifier" => (
            sent.identifier(system::PRESCRIPTION_ID),
            "absent or of another system",
        ),
        _ => (sent.text(path), "absent"),
    };
    if found == expected {
        return Ok(());
    }
    let [found, expected] = [found, expected].map(|value| value.map_or(absent.to_owned(), quote));
    let finding = CHARGE_ITEM_WRONG.because(format!(
        "`{path}` is {found}, but {source} it is {expected}."
    ));
    Err(Refused::new(400, text).because(finding.at(format!("ChargeItem.{path}"))))
}

/// The `supportingInformation` for these documents. Each reference displays its document's profile.
pub(super) fn references(id: PrescriptionId, kinds: [DocumentKind; 3]) -> [Element; 3] {
    kinds.map(|kind| {
        let profile = match kind {
            Receipt => Profile::RECEIPT,
            DispenseData => Profile::DAV_BUNDLE,
            _ => Profile::KBV_BUNDLE,
        };
        let reference = Element::new().with("reference", id.document_uuid(kind).urn().to_string());
        reference.with("display", profile.url())
    })
}

impl ChargeItem {
    /// The ChargeItem, and a row with `more_columns`, each after a comma.
    pub async fn load(
        call: &Call<'_>,
        id: PrescriptionId,
        more_columns: &str,
    ) -> Handled<(Self, Row)> {
        let sandbox = &call.exchange.sandbox;
        let query = format!(
            "SELECT {COLUMNS}{more_columns} FROM charge_items WHERE sandbox = $1 AND id = $2"
        );
        let row = sandbox
            .store()
            .query_one(sql!(query, sandbox.id(), id.to_string()))
            .await?;
        let row = row.ok_or_else(|| {
            let finding = CHARGE_ITEM_UNKNOWN.because(format!(
                "The sandbox {} has no ChargeItem {id}.",
                quote(sandbox.name())
            ));
            Refused::new(404, "no such charge item").because(finding.at("id"))
        })?;
        Ok((Self::from_row(&row)?, row))
    }

    pub fn from_row(row: &Row) -> Result<Self, Failure> {
        Ok(Self {
            id: row.get::<String>("id")?.parse().map_err(corrupt)?,
            kvnr: row.get("kvnr")?,
            telematik_id: row.get("telematik_id")?,
            access_code: row.get("access_code")?,
            resource: stored_resource(row.get::<String>("resource")?)?,
            revision: row.get("revision")?,
        })
    }

    /// The resource in the patient's list. Production writes it anew from the stored values, in today's version.
    pub fn listed(&self, call: &Call<'_>) -> Element {
        Profile::CHARGE_ITEM
            .resource(call.exchange.sandbox.today())
            .with("id", self.id)
            .with(
                "extension",
                self.resource.extension(extension::MARKING_FLAG).cloned(),
            )
            .with(
                "identifier",
                types::identifier(system::PRESCRIPTION_ID, self.id),
            )
            .with("status", "billable")
            .with(
                "code",
                types::concept(system::DATA_ABSENT_REASON, "not-applicable"),
            )
            .with(
                "subject.identifier",
                types::identifier(system::KVNR, &self.kvnr),
            )
            .with("enteredDate", self.resource.get("enteredDate").cloned())
            .with_all(
                "supportingInformation",
                references(self.id, [SignedPrescription, DispenseData, Receipt]),
            )
    }

    /// The resource by its id. Only the patient sees the access code.
    pub fn whole(&self, call: &Call<'_>) -> Element {
        let code = (call.caller.role == Role::Patient)
            .then(|| types::identifier(system::ACCESS_CODE, &self.access_code));
        self.listed(call).with("identifier", code).with(
            "enterer.identifier",
            types::identifier(system::TELEMATIK_ID, &self.telematik_id),
        )
    }

    /// Commits a change together with its AuditEvent, and then gives the reply.
    pub async fn commit(
        &self,
        call: &Call<'_>,
        change: Statement,
        act: Act,
        reply: Reply,
    ) -> Attempt {
        let log = audit::record(call, act, &self.kvnr, Some(self.id));
        let is_first = call.exchange.store().commit(vec![change, log]).await?;
        Ok(is_first.then_some(reply))
    }

    /// Refuses with `text` unless the caller is its patient, or the pharmacy that entered it.
    pub fn check_caller(&self, call: &Call<'_>, text: &str) -> Handled<()> {
        let (owner, relation) = match call.caller.role {
            Role::Patient => (&self.kvnr, "is for"),
            _ => (&self.telematik_id, "was entered by"),
        };
        if *owner == call.caller.id_nummer {
            return Ok(());
        }
        let (id, owner, caller) = (self.id, quote(owner), quote(&call.caller.id_nummer));
        let finding = NOT_CALLERS.because(format!(
            "The ChargeItem {id} {relation} {owner}, and the caller is {caller}."
        ));
        Err(Refused::new(403, text).because(finding.at("id")))
    }

    pub async fn check_access_code(&self, call: &Call<'_>, given: Option<&str>) -> Handled<()> {
        const MISSING: &str = "No access code provided for charge item";
        const WRONG: &str = "Provided charge item access code is wrong";
        let (text, problem) = match given {
            Some(code) if code == self.access_code => return Ok(()),
            None if call.header("X-AccessCode").is_some() => (
                MISSING,
                "Reading a ChargeItem ignores `X-AccessCode`, and the query has no `ac`",
            ),
            None => (MISSING, "The query has no `ac`"),
            Some(_) => match Task::find(&call.exchange.sandbox, self.id).await? {
                Some(task) if task.access_code.as_deref() == given => {
                    (WRONG, "The access code is the Task's")
                }
                Some(task) if task.secret.as_deref() == given => {
                    (WRONG, "The access code is the Task's secret")
                }
                _ => (WRONG, "The access code is wrong or has been replaced"),
            },
        };
        let message = format!(
            "{problem}; a pharmacy needs the current one of the ChargeItem {}.",
            self.id
        );
        Err(Refused::new(403, text).because(ACCESS_CODE_WRONG.because(message).at("ac")))
    }

    /// Stores the changes. As a guard, it fails its commit if the ChargeItem has changed since it was read.
    pub fn update(&self, sandbox: &Sandbox, dispense_data: Option<Vec<u8>>) -> Statement {
        let update = "UPDATE charge_items SET revision = revision + 1, modified = $4, access_code = $5, resource = $6,
                dispense_data = COALESCE($7, dispense_data)
            WHERE sandbox = $1 AND id = $2 AND revision = $3";
        let (id, resource) = (self.id.to_string(), self.resource.to_json());
        sql!(
            update,
            sandbox.id(),
            id,
            self.revision,
            sandbox.now(),
            &self.access_code,
            resource,
            dispense_data
        )
        .guard()
    }
}
