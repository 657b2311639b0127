//! What the admin API shows of the stored data. Nothing here writes an AuditEvent or marks a message as received.

use std::borrow::Cow;

use mock_ti_admin_api::{ChargeItem, Consent, DocumentKind, Message};
use mock_ti_fhir::erp::urls::extension::MARKING_FLAG;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::ids::DocumentKind::{Receipt, SignedPrescription};
use mock_ti_runtime::{Failure, Row, Sandbox, sql};

use crate::retention::sweep_if_due;
use crate::store::{corrupt, stored_resource};

/// A document of the prescription with this id, if there is one yet. A ChargeItem keeps those of its deleted Task.
pub async fn document(
    sandbox: &Sandbox,
    id: &str,
    kind: DocumentKind,
) -> Result<Option<Vec<u8>>, Failure> {
    let of_item =
        |column| format!("SELECT {column} FROM charge_items WHERE sandbox = $1 AND id = $2");
    let of_task = |kind, column| {
        format!(
            "SELECT content FROM task_documents WHERE sandbox = $1 AND task_id = $2 AND kind = {kind} UNION ALL {}",
            of_item(column)
        )
    };
    let query = match kind {
        DocumentKind::Dispense => return dispense(sandbox, id).await,
        DocumentKind::ChargeItem => of_item("resource"),
        DocumentKind::BillingData => of_item("dispense_data"),
        DocumentKind::Receipt => of_task(Receipt as u8, "receipt"),
        _ => of_task(SignedPrescription as u8, "prescription"),
    };
    let rows = rows(sandbox, query, id).await?;
    let read = |row: &Row| match kind {
        DocumentKind::ChargeItem => Ok(stored_resource(row.get::<String>(0)?)?.to_xml().into()),
        DocumentKind::Prescription | DocumentKind::BillingData => {
            let cms = SignedData::parse(&row.get::<Vec<u8>>(0)?).map_err(corrupt)?;
            Ok(cms.content().unwrap_or_default().to_vec())
        }
        _ => row.get(0),
    };
    rows.first().map(read).transpose()
}

async fn dispense(sandbox: &Sandbox, id: &str) -> Result<Option<Vec<u8>>, Failure> {
    let query = "SELECT dispense, medication FROM dispenses WHERE sandbox = $1 AND task_id = $2 ORDER BY sequence";
    let rows = rows(sandbox, query, id).await?;
    let mut bundle = Element::resource("Bundle").with("type", "collection");
    for row in &rows {
        bundle.push(
            "entry",
            Element::new().with("resource", stored_resource(row.get::<String>(0)?)?),
        );
        if let Some(medication) = row.get::<Option<String>>(1)? {
            bundle.push("entry", types::urn_entry(stored_resource(medication)?));
        }
    }
    Ok((!rows.is_empty()).then(|| bundle.to_xml().into()))
}

/// The messages about a prescription, or all, oldest first.
pub async fn messages(sandbox: &Sandbox, about: Option<&str>) -> Result<Vec<Message>, Failure> {
    let query = "SELECT id, COALESCE(task_id, charge_item_id) AS about, sender, recipient, sent, received, resource
        FROM communications WHERE sandbox = $1 AND ($2 = '' OR task_id = $2 OR charge_item_id = $2) ORDER BY sent, id";
    let read = |row: &Row| {
        let resource = stored_resource(row.get::<String>("resource")?)?;
        Ok(Message {
            id: row.get("id")?,
            prescription: row.get::<Option<String>>("about")?.unwrap_or_default(),
            sender: row.get("sender")?,
            recipient: row.get("recipient")?,
            payload: resource.text("payload.contentString").map(str::to_owned),
            sent: row.get("sent")?,
            received: row.get("received")?,
        })
    };
    let rows = rows(sandbox, query, about.unwrap_or_default()).await?;
    rows.iter().map(read).collect()
}

/// The Consents of one patient, or of all.
pub async fn consents(sandbox: &Sandbox, kvnr: Option<&str>) -> Result<Vec<Consent>, Failure> {
    let query =
        "SELECT kvnr, category, given FROM consents WHERE sandbox = $1 AND ($2 = '' OR kvnr = $2)
        ORDER BY given, kvnr, category";
    let read = |row: &Row| {
        Ok(Consent {
            kvnr: row.get("kvnr")?,
            category: row.get("category")?,
            given: row.get("given")?,
        })
    };
    let rows = rows(sandbox, query, kvnr.unwrap_or_default()).await?;
    rows.iter().map(read).collect()
}

/// The ChargeItems of one patient, or of all, oldest first.
pub async fn charge_items(
    sandbox: &Sandbox,
    kvnr: Option<&str>,
) -> Result<Vec<ChargeItem>, Failure> {
    let query = "SELECT id, kvnr, telematik_id, entered, access_code, resource FROM charge_items
        WHERE sandbox = $1 AND ($2 = '' OR kvnr = $2) ORDER BY entered, sequence";
    let read = |row: &Row| {
        let resource = stored_resource(row.get::<String>("resource")?)?;
        let marks = resource.extension(MARKING_FLAG).into_iter();
        let marks = marks.flat_map(|marks| marks.all("extension"));
        let set = marks.filter(|mark| mark.flag("valueBoolean") == Some(true));
        Ok(ChargeItem {
            id: row.get("id")?,
            kvnr: row.get("kvnr")?,
            telematik_id: row.get("telematik_id")?,
            entered: row.get("entered")?,
            access_code: row.get("access_code")?,
            marks: (set.filter_map(|mark| mark.text("url")).map(str::to_owned)).collect(),
        })
    };
    let rows = rows(sandbox, query, kvnr.unwrap_or_default()).await?;
    rows.iter().map(read).collect()
}

async fn rows(
    sandbox: &Sandbox,
    query: impl Into<Cow<'static, str>>,
    key: &str,
) -> Result<Vec<Row>, Failure> {
    sweep_if_due(sandbox).await?;
    sandbox.store().query(sql!(query, sandbox.id(), key)).await
}
