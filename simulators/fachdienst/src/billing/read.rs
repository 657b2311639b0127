//! `GET /ChargeItem` and `GET /ChargeItem/{id}`

use mock_ti_certs::ServiceKey;
use mock_ti_fhir::erp::urls::PKCS7;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::ids::DocumentKind::{self, DispenseData, Receipt, SignedPrescription};
use mock_ti_runtime::{Failure, Row};

use super::charge_item::{COLUMNS, ChargeItem, parse_id};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::role::Role;
use crate::search::{self, Kind, Parameter, Scope, Search, Searchable};
use crate::store::{corrupt, stored_resource};
use crate::task::receipt::sign_as_service;
use crate::task::view;

pub(crate) static CHARGE_ITEMS: Searchable = Searchable {
    resource: "ChargeItem",
    table: "charge_items",
    parameters: &[
        Parameter("entered-date", "entered", Kind::Instant),
        Parameter("_lastUpdated", "modified", Kind::Instant),
    ],
    order: Some("entered-date"),
    tie_break: "sequence",
};

type Documents = Vec<(DocumentKind, Element)>;

pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let (search, scope) = (Search::parse(call, &CHARGE_ITEMS)?, Scope::patient(call));
    let rows = search.page(call, COLUMNS, &scope).await?;
    let total = search.total(call, rows.len(), &scope).await?;
    let items = rows
        .iter()
        .map(|row| Ok(ChargeItem::from_row(row)?.listed(call)));
    let items = items.collect::<Result<_, Failure>>()?;
    Ok(Reply::ok(search.bundle(call, total, items)))
}

pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let id = parse_id(call, call.id, "id")?;
    let (item, row) = ChargeItem::load(call, id, ", prescription, receipt, dispense_data").await?;
    let documents = if call.caller.role == Role::Patient {
        item.check_caller(call, "Mismatch between access token and Kvnr")?;
        signed_by_the_service(call, &row)?
    } else {
        item.check_caller(call, "Mismatch between access token and TelematikId")?;
        item.check_access_code(call, call.parameter("ac")?).await?;
        as_they_were_signed(call, &row)?
    };
    let log = audit::record(call, Act::ChargeItemRead, &item.kvnr, Some(id));
    call.exchange.store().execute(log).await?;
    let documents = documents
        .into_iter()
        .map(|(kind, bundle)| view::document(id, kind, bundle));
    let item = types::entry(format!("{}/ChargeItem/{id}", call.base), item.whole(call));
    Ok(Reply::ok(
        search::bundle(call, "collection")
            .with("entry", item)
            .with_all("entry", documents),
    ))
}

/// The patient hands these to an insurer, who then needs to trust only the service's certificate.
fn signed_by_the_service(call: &Call<'_>, row: &Row) -> Result<Documents, Failure> {
    let (sandbox, now) = (&call.exchange.sandbox, call.exchange.now());
    let by_service = |bundle: Element, cms: &[u8]| {
        let signature = view::signature(1, now, format!("{}/Device/1", call.base));
        bundle.with("signature", with_cms(signature, cms))
    };
    let afresh = |mut bundle: Element| {
        bundle.remove("signature");
        let cms = sign_as_service(sandbox, bundle.to_xml().as_bytes());
        by_service(bundle, &cms)
    };
    let (mut cms, dispense_data) = open(row, "dispense_data")?;
    cms.countersign(&sandbox.service_key(ServiceKey::FachdienstSignature), now);
    Ok(vec![
        (DispenseData, by_service(dispense_data, &cms.to_der())),
        (SignedPrescription, afresh(open(row, "prescription")?.1)),
        (
            Receipt,
            afresh(stored_resource(row.get::<Vec<u8>>("receipt")?)?),
        ),
    ])
}

fn as_they_were_signed(call: &Call<'_>, row: &Row) -> Result<Documents, Failure> {
    let original = |column, signer: &str| -> Result<Element, Failure> {
        let (cms, bundle) = open(row, column)?;
        let signed = cms.signers().first().and_then(|it| it.signing_time());
        let signature = view::signature(1, signed.unwrap_or(call.exchange.now()), String::new());
        Ok(bundle.with(
            "signature",
            with_cms(signature.with("who.display", signer), &cms.to_der()),
        ))
    };
    Ok(vec![
        (SignedPrescription, original("prescription", "Arzt")?),
        (DispenseData, original("dispense_data", "Apotheke")?),
    ])
}

/// A stored CMS, and the bundle inside it without any `signature` of its own.
fn open(row: &Row, column: &str) -> Result<(SignedData, Element), Failure> {
    let cms = SignedData::parse(&row.get::<Vec<u8>>(column)?).map_err(corrupt)?;
    let mut bundle = stored_resource(cms.content().unwrap_or_default())?;
    bundle.remove("signature");
    Ok((cms, bundle))
}

fn with_cms(signature: Element, cms: &[u8]) -> Element {
    signature.with("sigFormat", PKCS7).with("data", base64(cms))
}
