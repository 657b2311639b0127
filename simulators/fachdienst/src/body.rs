//! The checks on every resource that comes in, as a request's body or inside a signature: media type, base R4,
//! profile, and the user's validator.

mod dispense;
pub(crate) mod findings;
mod inspection;
mod lookalike;
mod malformed;
mod media_type;
#[cfg(test)]
mod tests;
mod validator;
mod violations;

use mock_ti_fhir::erp::{Profile, retired};
use mock_ti_fhir::{Element, Format};
use mock_ti_profiles::{Expected, Options};
use mock_ti_runtime::{Answer, Exchange};

pub(crate) use self::dispense::read_dispense;
use self::findings::{BOM, SYSTEM_RETIRED};
pub(crate) use self::inspection::Inspection;
pub(crate) use self::malformed::byte_order_mark;
pub(crate) use self::violations::required;
use crate::call::Call;
use crate::refusal::{Handled, Refused};

/// A resource that is valid base R4, and whose profile is still to be judged.
pub(crate) struct Incoming<'a> {
    pub resource: Element,
    pub inspection: &'a Inspection<'a>,
    /// As they came. Empty for a resource that we built.
    bytes: &'a [u8],
    format: Format,
}

/// The body of a request that must have one of these profiles.
pub(crate) async fn read(call: &Call<'_>, allowed: &[Profile]) -> Handled<Element> {
    let inspection = Inspection::of(call.exchange);
    let incoming = Incoming::body(call, &inspection)?;
    incoming.validate(Expected::Profiles(allowed))?;
    incoming.accept(call.exchange).await
}

/// The body of a request that needs no profile: `$create`, `$activate` and Subscription.
pub(crate) async fn read_unprofiled(call: &Call<'_>, resource_type: &str) -> Handled<Element> {
    let inspection = Inspection::of(call.exchange);
    let incoming = Incoming::body(call, &inspection)?;
    incoming.validate(Expected::Type(resource_type))?;
    incoming.accept(call.exchange).await
}

/// The body of a request that either has `profile`, or is of its type and needs none.
pub(crate) async fn read_either(call: &Call<'_>, profile: Profile) -> Handled<Element> {
    let inspection = Inspection::of(call.exchange);
    let incoming = Incoming::body(call, &inspection)?;
    incoming.validate(match Profile::of(&incoming.resource) == Some(profile) {
        true => Expected::Profiles(std::slice::from_ref(&profile)),
        false => Expected::Type(profile.resource_type()),
    })?;
    incoming.accept(call.exchange).await
}

impl<'a> Incoming<'a> {
    /// The content of a signature, which is always XML.
    pub(crate) fn signed(inspection: &'a Inspection<'a>, content: &'a [u8]) -> Handled<Self> {
        if let Some(mark) = byte_order_mark(content) {
            let finding = BOM.because(format!("The signed XML starts with {mark}."));
            let text = "illegal BOM before XML resource";
            return Err(Refused::new(400, text).because(finding.at("eContent")));
        }
        Self::parse(inspection, content, Format::Xml, "The signed document")
    }

    /// `what` is the subject of a sentence about the bytes.
    pub(crate) fn parse(
        inspection: &'a Inspection<'a>,
        bytes: &'a [u8],
        format: Format,
        what: &str,
    ) -> Handled<Self> {
        let resource = format
            .read(bytes)
            .map_err(|error| malformed::malformed(&error, bytes, format, what))?;
        Ok(Self {
            bytes,
            format,
            ..Self::built(inspection, resource, what)
        })
    }

    /// A resource that has no document.
    pub(crate) fn built(inspection: &'a Inspection<'a>, mut resource: Element, what: &str) -> Self {
        if inspection.settings.legacy {
            for (old, new) in retired::replace_systems(&mut resource) {
                let message = format!(
                    "{what} uses the system `{old}`. The setting `legacy` reads it as `{new}`."
                );
                inspection.warn(SYSTEM_RETIRED.because(message).at("system"));
            }
        }
        Self {
            resource,
            inspection,
            bytes: &[],
            format: Format::Xml,
        }
    }

    /// Judges the claimed profile and the content, for the resource's reference day.
    pub(crate) fn validate(&self, expected: Expected<'_>) -> Handled<()> {
        let day = self.inspection.day_of(&self.resource);
        let options = Options {
            rules: self.inspection.rules,
            expected,
        };
        self.decide(
            mock_ti_profiles::validate(&self.resource, day, options),
            day,
        )
    }

    /// Judges the dosage texts of a prescription or a dispense.
    pub(crate) fn check_dosage_text(&self) -> Handled<()> {
        let issue = mock_ti_profiles::dosage_text(&self.resource);
        self.decide(
            issue.into_iter().collect(),
            self.inspection.day_of(&self.resource),
        )
    }

    /// The resource, if the user's validator has nothing against it.
    pub(crate) async fn accept(self, exchange: &Exchange) -> Handled<Element> {
        self.consult(exchange).await?;
        Ok(self.resource)
    }

    fn body(call: &Call<'a>, inspection: &'a Inspection<'a>) -> Handled<Self> {
        let format = media_type::declared_format(call)?;
        Self::parse(inspection, &call.request.body, format, "The body")
    }
}
