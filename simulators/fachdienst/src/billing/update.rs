//! `PUT`, `PATCH` and `DELETE /ChargeItem/{id}`

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::MARKS;
use mock_ti_fhir::erp::urls::extension::MARKING_FLAG;
use mock_ti_fhir::{Element, types};
use mock_ti_runtime::{Answer, Statement, sql};
use mock_ti_text::quote;

use super::charge_item::{ChargeItem, expect_value, parse_id};
use super::dispense_data;
use super::findings::CHARGE_ITEM_WRONG;
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::task::credentials;
use crate::{body, consent};

const NOT_THE_PATIENT: &str = "Kvnr in ChargeItem does not match the one from the access token";

/// The pharmacy replaces the dispense data, which uses up the access code.
pub(crate) async fn replace(call: &Call<'_>) -> Attempt {
    let (id, sandbox) = (parse_id(call, call.id, "id")?, &call.exchange.sandbox);
    let sent = body::read(call, &[Profile::CHARGE_ITEM]).await?;
    let (mut item, _) = ChargeItem::load(call, id, "").await?;
    item.check_caller(
        call,
        "TelematikId in ChargeItem does not match the one from the access token",
    )?;
    consent::require_for_billing(
        sandbox,
        sent.text("subject.identifier.value").unwrap_or(&item.kvnr),
    )
    .await?;
    check_unchanged(&sent, &item)?;
    let upload = dispense_data::upload_in(&sent)?;
    item.check_access_code(call, credentials::access_code(call))
        .await?;
    let dispense_data = dispense_data::check(call, id, &upload).await?;
    item.access_code = credentials::random();
    let update = item.update(sandbox, Some(dispense_data));
    commit(
        call,
        &item,
        update,
        Act::ChargeItemChanged,
        Reply::ok(item.resource.clone()),
    )
    .await
}

/// The patient notes where the bill has been handed in. Marks that the patch leaves out are dropped.
pub(crate) async fn mark(call: &Call<'_>) -> Attempt {
    let patch = body::read(call, &[Profile::CHARGE_ITEM_PATCH]).await?;
    let marking = marking_in(&patch)?;
    let (mut item, _) = ChargeItem::load(call, parse_id(call, call.id, "id")?, "").await?;
    item.check_caller(call, NOT_THE_PATIENT)?;
    item.resource
        .remove_if("extension", |it| it.text("url") == Some(MARKING_FLAG));
    item.resource.push("extension", marking);
    let update = item.update(&call.exchange.sandbox, None);
    commit(
        call,
        &item,
        update,
        Act::ChargeItemMarked,
        Reply::ok(item.for_patient()),
    )
    .await
}

pub(crate) async fn delete(call: &Call<'_>) -> Attempt {
    let (item, _) = ChargeItem::load(call, parse_id(call, call.id, "id")?, "").await?;
    item.check_caller(call, NOT_THE_PATIENT)?;
    let delete = "DELETE FROM charge_items WHERE sandbox = $1 AND id = $2";
    let delete = sql!(delete, call.exchange.sandbox.id(), item.id.to_string()).guard();
    commit(
        call,
        &item,
        delete,
        Act::ChargeItemDeleted,
        Reply::empty(204),
    )
    .await
}

async fn commit(
    call: &Call<'_>,
    item: &ChargeItem,
    change: Statement,
    act: Act,
    reply: Reply,
) -> Attempt {
    let log = audit::record(call, act, &item.kvnr, Some(item.id));
    let is_first = call.exchange.store().commit(vec![change, log]).await?;
    Ok(is_first.then_some(reply))
}

fn check_unchanged(sent: &Element, item: &ChargeItem) -> Handled<()> {
    const SOURCE: &str = "in the stored ChargeItem";
    let (stored, id) = (&item.resource, item.id.to_string());
    let text = |subject| {
        format!(
            "{subject} provided ChargeItem does not match the one from the ChargeItem to update"
        )
    };
    let differs = |text: String, field: &str, message: String| {
        let finding = CHARGE_ITEM_WRONG
            .because(message)
            .at(format!("ChargeItem.{field}"));
        let fix =
            "Read the ChargeItem, and send it back with nothing changed but the dispense data.";
        Err(Refused::new(400, text).because(finding.fix(fix)))
    };
    for (subject, path, expected) in [
        ("Id of", "id", &id),
        ("Identifier of", "identifier", &id),
        (
            "TelematikId in",
            "enterer.identifier.value",
            &item.telematik_id,
        ),
        ("Kvnr in", "subject.identifier.value", &item.kvnr),
    ] {
        expect_value(sent, path, Some(expected), SOURCE, &text(subject))?;
    }
    if sent.instant("enteredDate") != stored.instant("enteredDate") {
        expect_value(
            sent,
            "enteredDate",
            stored.text("enteredDate"),
            SOURCE,
            &text("Entered date in"),
        )?;
    }
    for (subject, profile) in [
        ("Receipt reference in", Profile::RECEIPT),
        ("Prescription reference in", Profile::KBV_BUNDLE),
    ] {
        let [found, expected] = [sent, stored].map(|item| {
            let reference = item.find("supportingInformation", "display", profile.url());
            reference.and_then(|it| it.text("reference"))
        });
        if found != expected {
            let [found, expected] =
                [found, expected].map(|value| value.map_or("absent".to_owned(), quote));
            let message = format!(
                "The reference to the {} is {found}, but {SOURCE} it is {expected}.",
                profile.name()
            );
            return differs(text(subject), "supportingInformation", message);
        }
    }
    let mark = |item: &Element, name| {
        item.extension(MARKING_FLAG)?
            .extension(name)?
            .flag("valueBoolean")
    };
    match MARKS
        .into_iter()
        .find(|name| mark(sent, name) != mark(stored, name))
    {
        Some(name) => differs(
            "Markings in provided ChargeItem do not match the ones from the ChargeItem to update"
                .to_owned(),
            "extension",
            format!("The mark `{name}` is not as the patient has set it."),
        ),
        None => Ok(()),
    }
}

fn marking_in(patch: &Element) -> Handled<Element> {
    let refuse = |diagnostics: &str, message: String| {
        let finding = CHARGE_ITEM_WRONG
            .because(message)
            .at("Parameters.parameter");
        Refused::new(400, "Invalid 'Parameters' resource provided")
            .with_diagnostics(diagnostics)
            .because(finding)
    };
    let parameter = patch.parameter("markingFlag");
    let parameter = parameter.ok_or_else(|| {
        refuse(
            "markingFlag parameter not found",
            "No parameter is named `markingFlag`.".to_owned(),
        )
    })?;
    let marks = MARKS.into_iter().filter_map(|name| {
        let is_set = parameter.parameter(name)?.flag("valueBoolean")?;
        Some(types::extension(name, "valueBoolean", is_set))
    });
    let marking = Element::new().with_all("extension", marks);
    if marking.is_empty() {
        let message = format!(
            "`markingFlag` has no part with a `valueBoolean` among {}.",
            MARKS.join(", ")
        );
        return Err(refuse(
            "no marking part found in markingFlag parameter",
            message,
        ));
    }
    Ok(marking.with("url", MARKING_FLAG))
}
