//! The body of `$dispense` and `$close`, which had another form up to workflow 1.3.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{Profile, retired};
use mock_ti_profiles::Expected;
use mock_ti_runtime::Stop;

use super::findings::{PROFILE_OUTDATED, PROFILE_WRONG};
use super::{Incoming, Inspection};
use crate::call::Call;
use crate::refusal::Handled;

/// The Parameters, with `expected` as their profile. Under the setting `legacy`, a bare MedicationDispense or a Bundle
/// comes back as such Parameters.
pub(crate) async fn read_dispense(call: &Call<'_>, expected: Profile) -> Handled<Element> {
    let inspection = Inspection::of(call.exchange);
    let incoming = Incoming::body(call, &inspection)?;
    let converted = incoming.check_dispense(expected)?;
    let resource = incoming.accept(call.exchange).await?;
    Ok(converted.unwrap_or(resource))
}

impl Incoming<'_> {
    /// Gives the Parameters for a body in the old form, if that is let pass.
    pub(crate) fn check_dispense(&self, expected: Profile) -> Handled<Option<Element>> {
        let validate = || self.validate(Expected::Profiles(&[expected]));
        let Some(parameters) = retired::dispense_parameters(&self.resource) else {
            return validate()
                .and_then(|()| self.check_dosage_text())
                .map(|()| None);
        };
        let found = self.resource.resource_type().unwrap_or_default();
        let expected = expected.canonical(self.inspection.day_of(&parameters).day);
        let message = format!(
            "The body is a {found}, as up to workflow 1.3. Since then it is Parameters with the profile `{expected}`."
        );
        let kind = match parameters
            .all("parameter.part.resource")
            .any(claims_retired_profile)
        {
            true => PROFILE_OUTDATED,
            false => PROFILE_WRONG,
        };
        let fix = "Send each dispense as a parameter `rxDispensation` with the parts `medicationDispense` and `medication`.";
        let finding = kind.because(message).at(found).fix(fix);
        if self.inspection.settings.legacy {
            self.inspection.warn(finding);
        } else if let Err(mut stop) = validate() {
            // The answer is that to any foreign profile, but the cause is known better.
            if let Stop::Refused(refusal) = &mut stop {
                refusal.finding = finding;
            }
            return Err(stop);
        }
        Ok(Some(parameters))
    }
}

fn claims_retired_profile(resource: &Element) -> bool {
    let (url, number) = Profile::split(resource.profile().unwrap_or_default());
    let version = Profile::of(resource).and_then(|profile| profile.version(number?));
    version.is_some_and(|it| it.retired) || retired::successor(url).is_some()
}
