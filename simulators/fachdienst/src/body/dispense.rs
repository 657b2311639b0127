//! The body of `$dispense` and `$close`, whose parts have profiles of their own.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{Profile, retired};

use super::findings::{PROFILE_OUTDATED, PROFILE_WRONG};
use super::{Incoming, ReferenceDay, check_elements, dosage, profile, validator};
use crate::call::Call;
use crate::refusal::Handled;

const PARTS: &str = "parameter.part.resource";

/// The Parameters, with `expected` as their profile and every part in the same version, which is valid for the latest
/// hand-over. Under the setting `legacy`, a bare MedicationDispense or a Bundle comes back as such Parameters.
pub(crate) async fn read_dispense(call: &Call<'_>, expected: Profile) -> Handled<Element> {
    let exchange = call.exchange;
    let incoming = Incoming::body(call)?;
    let old_form = retired::dispense_parameters(&incoming.resource);
    let parameters = old_form.as_ref().unwrap_or(&incoming.resource);
    let handed_over = parameters
        .all(PARTS)
        .filter_map(|it| it.day("whenHandedOver"));
    let day = ReferenceDay::of(exchange, "whenHandedOver", handed_over.max());
    if old_form.is_some() {
        let found = incoming.resource.resource_type().unwrap_or_default();
        let expected = expected.canonical(day.day);
        let message = format!(
            "The body is a {found}, as up to workflow 1.3. Since then it is Parameters with the profile `{expected}`."
        );
        let kind = match parameters.all(PARTS).any(claims_retired_profile) {
            true => PROFILE_OUTDATED,
            false => PROFILE_WRONG,
        };
        let fix = "Send each dispense as a parameter `rxDispensation` with the parts `medicationDispense` and `medication`.";
        let finding = kind.because(message).at(found).fix(fix);
        if !exchange.settings().legacy {
            let claim = incoming.resource.profile().unwrap_or_default();
            let diagnostics = format!("invalid profile {claim} must be one of: {expected}");
            return Err(profile::refusal(diagnostics, finding));
        }
        exchange.warn(finding);
    } else {
        profile::check(exchange, parameters, &[expected], day)?;
        check_one_version(parameters)?;
        for part in parameters.all(PARTS) {
            let allowed = [
                Profile::MEDICATION_DISPENSE,
                Profile::DIGA_DISPENSE,
                Profile::MEDICATION,
            ];
            // An outdated version has had its warning with the Parameters.
            if !Profile::of(part)
                .is_some_and(|it| allowed.contains(&it) && part.is(it.resource_type()))
            {
                profile::check(exchange, part, &allowed, day)?;
            }
        }
        check_elements(parameters, day.day)?;
    }
    validator::consult(exchange, &incoming).await?;
    for dispense in parameters
        .all(PARTS)
        .filter(|it| version(it) >= Some("1.6"))
    {
        dosage::check(dispense)?;
    }
    Ok(old_form.unwrap_or(incoming.resource))
}

fn check_one_version(parameters: &Element) -> Handled<()> {
    let outer = version(parameters);
    let mut profiled = parameters
        .all(PARTS)
        .filter(|part| part.profile().is_some());
    let Some(part) = profiled.find(|part| version(part) != outer) else {
        return Ok(());
    };
    let claims = [parameters, part].map(|it| it.profile().unwrap_or_default());
    let part_type = part.resource_type().unwrap_or_default();
    let message = format!(
        "The Parameters are in version {}, but their {part_type} claims {}.",
        outer.unwrap_or_default(),
        mock_ti_text::quote(claims[1].rsplit('/').next().unwrap_or_default()),
    );
    let finding = PROFILE_WRONG
        .because(message)
        .at(format!("{part_type}.meta.profile"));
    let diagnostics = format!(
        "no applicable view to validate resource containing profiles: {}",
        claims.join(", ")
    );
    Err(profile::refusal(
        diagnostics,
        finding.fix("Write the Parameters and all their parts in one version."),
    ))
}

fn claims_retired_profile(resource: &Element) -> bool {
    let (url, number) = Profile::split(resource.profile().unwrap_or_default());
    let version = Profile::of(resource).and_then(|profile| profile.version(number?));
    version.is_some_and(|it| it.retired) || retired::successor(url).is_some()
}

pub(super) fn version(resource: &Element) -> Option<&str> {
    Profile::split(resource.profile()?).1
}
