//! The day that selects a profile's version and the key tables.

use jiff::civil::Date;
use mock_ti_fhir::Element;

/// The day for which a resource is judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReferenceDay {
    pub day: Date,
    /// The element that gave it, such as `authoredOn`.
    pub element: Option<&'static str>,
}

impl ReferenceDay {
    /// A day that does not come from the resource.
    pub fn given(day: Date) -> Self {
        Self { day, element: None }
    }

    /// A prescription's `authoredOn`, the latest `whenHandedOver` of a dispense, or else `today`.
    pub fn of(resource: &Element, today: Date) -> Self {
        let days = Self::sources(resource)
            .filter_map(|(holder, name)| Some((holder.day(name)?, Some(name))));
        days.max()
            .map_or(Self::given(today), |(day, element)| Self { day, element })
    }

    /// The resources that may give the day, each with the name of its element.
    fn sources(resource: &Element) -> impl Iterator<Item = (&Element, &'static str)> {
        let parts = resource
            .all("entry.resource")
            .chain(resource.all("parameter.part.resource"));
        parts
            .chain([resource])
            .filter_map(|part| match part.resource_type()? {
                "MedicationRequest" | "DeviceRequest" => Some((part, "authoredOn")),
                "MedicationDispense" => Some((part, "whenHandedOver")),
                _ => None,
            })
    }
}
