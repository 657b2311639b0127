//! `PATCH /ChargeItem/{id}`: the patient notes where the bill has been handed in.

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::MARKS;
use mock_ti_fhir::erp::urls::extension::MARKING_FLAG;
use mock_ti_fhir::{Element, types};
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::quote;

use super::charge_item::{ChargeItem, NOT_THE_PATIENT, parse_id};
use super::findings::CHARGE_ITEM_WRONG;
use crate::audit::Act;
use crate::body;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;

const ONE_EACH: &str =
    "Send one parameter `operation` for each mark that is to be set, and at least one.";

/// The marks that a patch names, with their values.
type Marks = Vec<(&'static str, bool)>;

/// A patch replaces all marks, and one that it leaves out becomes false.
pub(crate) async fn mark(call: &Call<'_>) -> Attempt {
    let patch = body::read_either(call, Profile::CHARGE_ITEM_PATCH).await?;
    let marks = marks_in(&patch)?;
    let (mut item, _) = ChargeItem::load(call, parse_id(call, call.id, "id")?, "").await?;
    item.check_caller(call, NOT_THE_PATIENT)?;

    let parts =
        MARKS.map(|name| types::extension(name, "valueBoolean", marks.contains(&(name, true))));
    let marking = Element::new()
        .with("url", MARKING_FLAG)
        .with_all("extension", parts);
    item.resource.set("extension", marking);
    let update = item.update(&call.exchange.sandbox, None);
    item.commit(
        call,
        update,
        Act::ChargeItemMarked,
        Reply::ok(item.whole(call)),
    )
    .await
}

pub(crate) fn marks_in(patch: &Element) -> Handled<Marks> {
    match Profile::of(patch) == Some(Profile::CHARGE_ITEM_PATCH) {
        true => marking_flag(patch),
        false => fhirpath_patch(patch),
    }
}

fn marking_flag(patch: &Element) -> Handled<Marks> {
    let fix = format!(
        "Send the parameter `markingFlag` with a boolean part for each of {}.",
        MARKS.join(", ")
    );
    let parameter = patch.parameter("markingFlag").ok_or_else(|| {
        invalid(
            "markingFlag parameter not found",
            "No parameter is named `markingFlag`.",
            &fix,
        )
    })?;
    let given = |name| Some((name, parameter.parameter(name)?.flag("valueBoolean")?));
    let marks: Marks = MARKS.into_iter().filter_map(given).collect();
    if marks.is_empty() {
        let message = "`markingFlag` has no part that is a mark with a `valueBoolean`.";
        return Err(invalid(
            "no marking part found in markingFlag parameter",
            message,
            &fix,
        ));
    }
    Ok(marks)
}

/// The older form, which has no profile.
fn fhirpath_patch(patch: &Element) -> Handled<Marks> {
    let count = patch.all("parameter").count();
    if !(1..=MARKS.len()).contains(&count) {
        let message = format!("The patch has {count} parameters.");
        return Err(invalid(
            "Unexpected number of parameters",
            &message,
            ONE_EACH,
        ));
    }
    let mut marks = Marks::new();
    for parameter in patch.all("parameter") {
        let (name, value) = operation(parameter)?;
        if marks.iter().any(|earlier| earlier.0 == name) {
            let reason = format!(
                "Multiple occurrences of parameter with path value {}",
                path_of(name)
            );
            return Err(invalid(
                &reason,
                &format!("Two operations set `{name}`."),
                ONE_EACH,
            ));
        }
        marks.push((name, value));
    }
    Ok(marks)
}

fn operation(parameter: &Element) -> Handled<(&'static str, bool)> {
    const WRONG_NAME: &str = "Invalid value for parameter element /name";
    let sent = |value: Option<&str>| value.map_or("missing".to_owned(), quote);
    match parameter.text("name") {
        Some("operation") => {}
        Some("markingFlag") => {
            let message = "The patch has the parameter `markingFlag` but not its profile, so it is read as a FHIRPath patch.";
            let fix = format!(
                "Claim the profile `{}` with its version.",
                Profile::CHARGE_ITEM_PATCH.url()
            );
            return Err(invalid(WRONG_NAME, message, &fix));
        }
        other => {
            let message = format!("A parameter's name is {}, not `operation`.", sent(other));
            return Err(invalid(WRONG_NAME, &message, ONE_EACH));
        }
    }
    let count = parameter.all("part").count();
    if count != 4 {
        let reason = "'Array element /part must contain exactly four sub-elements";
        let fix = "Give each operation the parts `type`, `path`, `name` and `value`, and no other.";
        return Err(invalid(
            reason,
            &format!("An operation has {count} parts."),
            fix,
        ));
    }
    let value = |part: &str, element: &str| parameter.parameter(part)?.text(element);
    let wrong = |part: &str, element: &str, expected: &str| {
        let reason =
            format!("Invalid value of element /{element} for part element with name={part}");
        let message = format!(
            "In an operation, the `{element}` of the part `{part}` is {}.",
            sent(value(part, element))
        );
        invalid(&reason, &message, &format!("Send {expected}."))
    };
    for (part, element, expected) in [
        ("type", "valueCode", "add"),
        ("name", "valueString", "valueBoolean"),
    ] {
        if value(part, element) != Some(expected) {
            return Err(wrong(part, element, &format!("`{expected}`")));
        }
    }
    let name = MARKS
        .into_iter()
        .find(|name| value("path", "valueString") == Some(&path_of(name)));
    let name = name.ok_or_else(|| {
        wrong(
            "path",
            "valueString",
            &format!(
                "`{}` with one of the marks {}",
                path_of("<mark>"),
                MARKS.join(", ")
            ),
        )
    })?;
    let is_set = parameter
        .parameter("value")
        .and_then(|it| it.flag("valueBoolean"));
    Ok((
        name,
        is_set.ok_or_else(|| wrong("value", "valueBoolean", "true or false"))?,
    ))
}

fn path_of(mark: &str) -> String {
    format!("ChargeItem.extension('{MARKING_FLAG}').extension('{mark}')")
}

fn invalid(reason: &str, message: &str, fix: &str) -> Stop<Refused> {
    let finding = CHARGE_ITEM_WRONG
        .because(message)
        .at("Parameters.parameter")
        .fix(fix);
    Refused::new(400, "Invalid 'Parameters' resource provided")
        .with_diagnostics(reason)
        .because(finding)
}
