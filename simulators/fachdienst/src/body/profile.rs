//! Whether a resource claims a profile that is allowed here, in a version that is valid.

use mock_ti_admin_api::Finding;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{Profile, Version, retired};
use mock_ti_runtime::{Answer, Exchange, Stop};
use mock_ti_text::{did_you_mean, quote};

use super::ReferenceDay;
use super::findings::{PROFILE_OUTDATED, PROFILE_PREMATURE, PROFILE_WRONG};
use crate::refusal::{Handled, Refused};

/// Checks `meta.profile`. A profile from before workflow 1.2 counts as an old version of its successor.
pub(super) fn check(
    exchange: &Exchange,
    resource: &Element,
    allowed: &[Profile],
    day: ReferenceDay,
) -> Handled<()> {
    let resource_type = resource.resource_type().unwrap_or_default();
    let field = format!("{resource_type}.meta.profile");
    let claims: Vec<_> = resource
        .all("meta.profile")
        .filter_map(Element::value)
        .collect();
    let objection = match claims[..] {
        [claim] => objection_to(exchange, claim, allowed, day),
        _ => Some(PROFILE_WRONG.because(format!(
            "The {resource_type} has {} profiles instead of one.",
            claims.len()
        ))),
    };
    match objection {
        None => {}
        Some(finding) if finding.id == PROFILE_OUTDATED.id && exchange.settings().legacy => {
            exchange.warn(finding.at(field));
        }
        Some(mut finding) => {
            let valid = valid_profiles(allowed, day).join(", ");
            if finding.id == PROFILE_WRONG.id && !valid.is_empty() {
                finding = finding.fix(format!(
                    "Claim exactly one of these in `meta.profile`: {valid}"
                ));
            }
            let diagnostics = match claims[..] {
                [] => "missing meta.profile".to_owned(),
                [claim] => format!("invalid profile {claim} must be one of: {valid}"),
                _ => "expected exactly one meta.profile".to_owned(),
            };
            return Err(refusal(diagnostics, finding.at(field)));
        }
    }
    let claimed = Profile::of(resource).map(Profile::resource_type);
    check_type(resource, claimed.as_slice())
}

/// Checks that the resource is of one of these types.
pub(super) fn check_type(resource: &Element, expected: &[&str]) -> Handled<()> {
    let found = resource.resource_type().unwrap_or_default();
    if expected.contains(&found) {
        return Ok(());
    }
    let expected = expected.join(" or ");
    let finding = PROFILE_WRONG
        .because(format!(
            "The resource is of type {found}, where {expected} is expected."
        ))
        .fix(format!("Send a resource of type {expected}."));
    Err(refusal(
        format!("unexpected resource type {found}"),
        finding.at(found),
    ))
}

pub(super) fn refusal(diagnostics: String, finding: Finding) -> Stop<Refused> {
    Refused::new(400, "parsing / validation error")
        .with_diagnostics(diagnostics)
        .because(finding)
}

fn objection_to(
    exchange: &Exchange,
    claim: &str,
    allowed: &[Profile],
    day: ReferenceDay,
) -> Option<Finding> {
    let (url, number) = Profile::split(claim);
    let Some(&profile) = allowed.iter().find(|profile| profile.url() == url) else {
        return Some(
            match retired::successor(url).filter(|it| allowed.contains(it)) {
                Some(successor) => PROFILE_OUTDATED.because(format!(
                    "The profile `{url}` belongs to workflow 1.1 or older. Its successor is `{}`.",
                    successor.canonical(day.day)
                )),
                None => {
                    let name = url.rsplit('/').next().unwrap_or(url);
                    let hint = match allowed.iter().any(|profile| profile.name() == name) {
                        true => " Its name is right, but not what comes before it.".to_owned(),
                        false => did_you_mean(name, allowed.iter().map(|profile| profile.name())),
                    };
                    PROFILE_WRONG.because(format!(
                        "The profile {} is not taken here.{hint}",
                        quote(url)
                    ))
                }
            },
        );
    };
    let name = profile.name();
    match (number, number.and_then(|number| profile.version(number))) {
        (_, Some(version)) if version.is_valid_on(day.day) => None,
        (_, Some(version)) => Some(out_of_date(exchange, profile, version, day)),
        (Some(number), None) => {
            Some(PROFILE_WRONG.because(format!("{name} has no version {}.", quote(number))))
        }
        (None, None) => {
            Some(PROFILE_WRONG.because(format!("The profile {name} is claimed without a version.")))
        }
    }
}

fn out_of_date(
    exchange: &Exchange,
    profile: Profile,
    version: &Version,
    day: ReferenceDay,
) -> Finding {
    let (name, number) = (profile.name(), version.number);
    let (kind, validity) = match version.until {
        Some(until) if version.retired => (
            PROFILE_OUTDATED,
            format!("ended on {until} and is refused for any day"),
        ),
        Some(until) if until < day.day => (PROFILE_OUTDATED, format!("was valid until {until}")),
        _ => (PROFILE_PREMATURE, format!("is valid from {}", version.from)),
    };
    let valid = profile
        .versions()
        .iter()
        .filter(|it| it.is_valid_on(day.day));
    let valid: Vec<_> = valid.map(|version| version.number).collect();
    let valid = match valid.is_empty() {
        true => "no version is valid".to_owned(),
        false => format!("use {}", valid.join(" or ")),
    };
    let reference = match day.element {
        Some(element) => format!("For {}, the day in `{element}`, {valid}.", day.day),
        None => format!("On {}, {valid}. {}", day.day, exchange.sandbox.clock_note()),
    };
    kind.because(format!("{name} {number} {validity}. {reference}"))
}

fn valid_profiles(allowed: &[Profile], day: ReferenceDay) -> Vec<String> {
    let canonicals = allowed.iter().flat_map(|profile| {
        let valid = profile
            .versions()
            .iter()
            .filter(|it| it.is_valid_on(day.day));
        valid.map(|version| format!("{}|{}", profile.url(), version.number))
    });
    canonicals.collect()
}
