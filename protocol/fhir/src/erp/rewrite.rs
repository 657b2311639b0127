//! Makes somebody's own bundle fit a Task.

use jiff::civil::Date;
use mock_ti_protocol::ids::PrescriptionId;

use super::urls::extension;
use crate::Element;

/// Why a resource cannot be rewritten as a prescription.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RewriteError {
    #[error("it is no Bundle with a MedicationRequest or a DeviceRequest")]
    NoRequest,
    #[error("the bundle has no Patient with an identifier to put the KVNR in")]
    NoPatient,
    #[error(
        "the period of the multiple prescription cannot be moved: it and `authoredOn` must be whole dates, and stay within the calendar"
    )]
    Period,
}

/// Writes `id`, `authored_on` and optionally `kvnr` into a KBV or EVDGA bundle, and moves the period of a multiple
/// prescription by as many days as `authoredOn` moved. All else stays, the profile versions too.
pub fn rewrite(
    mut bundle: Element,
    id: PrescriptionId,
    authored_on: Date,
    kvnr: Option<&str>,
) -> Result<Element, RewriteError> {
    let mut resources = bundle.all_mut("entry.resource").into_iter();
    let request = resources.find(|it| it.is("MedicationRequest") || it.is("DeviceRequest"));
    let request = request.ok_or(RewriteError::NoRequest)?;
    let shift = request.day("authoredOn").map(|was| authored_on - was);
    request.set("authoredOn", authored_on);

    let multiple = request.extension_mut(extension::MULTIPLE_PRESCRIPTION);
    let period = multiple.and_then(|it| it.extension_mut("Zeitraum")?.get_mut("valuePeriod"));
    if let Some(period) = period {
        for end in ["start", "end"] {
            if period.text(end).is_some() {
                let moved = period.day(end).and_then(|day| day.checked_add(shift?).ok());
                period.set(end, moved.ok_or(RewriteError::Period)?);
            }
        }
    }

    if let Some(kvnr) = kvnr {
        let patient = bundle.entry_mut("Patient");
        let identifier = patient.and_then(|patient| patient.get_mut("identifier"));
        identifier
            .ok_or(RewriteError::NoPatient)?
            .set("value", kvnr);
    }
    bundle.set("identifier.value", id);
    Ok(bundle)
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use mock_ti_protocol::ids::Flow;

    use super::*;
    use crate::erp::urls::system;
    use crate::erp::{Multiple, Prescription};

    #[test]
    fn id_day_period_and_kvnr_are_rewritten() {
        let id = |serial| PrescriptionId::new(Flow::Gkv, serial).unwrap();
        let mut old = Prescription::new(id(1), date(2024, 2, 1));
        old.multiple = Some(Multiple {
            part: 2,
            of: 4,
            start: Some(date(2024, 3, 1)),
            end: None,
            id: None,
        });

        let new = rewrite(old.bundle(), id(2), date(2027, 1, 1), Some("K030182229")).unwrap();

        let request = new.entry("MedicationRequest").unwrap();
        let multiple = request.extension(extension::MULTIPLE_PRESCRIPTION).unwrap();
        assert_eq!(new.text("identifier.value"), Some("160.000.000.000.002.51"));
        assert_eq!(request.text("authoredOn"), Some("2027-01-01"));
        assert_eq!(
            multiple.text("extension.valuePeriod.start"),
            Some("2027-01-30")
        );
        assert_eq!(multiple.text("extension.valuePeriod.end"), None);
        assert_eq!(
            new.entry("Patient").unwrap().identifier(system::KVNR),
            Some("K030182229")
        );
        assert_eq!(
            rewrite(new, id(2), Date::MAX, None),
            Err(RewriteError::Period)
        );
        let task = Element::resource("Task");
        assert_eq!(
            rewrite(task, id(2), Date::MAX, None),
            Err(RewriteError::NoRequest)
        );
    }
}
