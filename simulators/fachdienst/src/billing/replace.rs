//! `PUT /ChargeItem/{id}`: the pharmacy replaces the dispense data, which uses up the access code.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::MARKS;
use mock_ti_fhir::erp::urls::extension::MARKING_FLAG;
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::quote;

use super::charge_item::{ChargeItem, expect_value, parse_id};
use super::dispense_data;
use super::findings::CHARGE_ITEM_WRONG;
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::task::credentials;
use crate::{body, consent};

pub(crate) async fn replace(call: &Call<'_>) -> Attempt {
    let (id, sandbox) = (parse_id(call, call.id, "id")?, &call.exchange.sandbox);
    let sent = body::read(call, &[Profile::CHARGE_ITEM]).await?;
    let (mut item, _) = ChargeItem::load(call, id, "").await?;
    item.check_caller(
        call,
        "TelematikId in ChargeItem does not match the one from the access token",
    )?;
    let named = sent.text("subject.identifier.value").unwrap_or(&item.kvnr);
    let consent = consent::require_for_billing(sandbox, named).await;
    match (consent, check_unchanged(&sent, &item)) {
        // Production asks for the Consent of whoever is named, but the mistake is to name somebody else.
        (Err(Stop::Refused(no_consent)), Err(Stop::Refused(changed))) => {
            return Err(no_consent.answer.because(changed.finding));
        }
        (consent, unchanged) => consent.and(unchanged)?,
    }
    let upload = dispense_data::upload_in(&sent)?;
    item.check_access_code(call, credentials::access_code(call)?)
        .await?;
    let dispense_data = dispense_data::check(call, id, &upload).await?;
    item.access_code = credentials::random();
    let update = item.update(sandbox, Some(dispense_data));
    item.commit(
        call,
        update,
        Act::ChargeItemChanged,
        Reply::ok(item.whole(call)),
    )
    .await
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
