//! The questions that FHIR's conventions make common: extensions, identifiers, entries, dates.

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_protocol::{encoding, time};

use crate::Element;

/// Reading by FHIR's conventions.
impl Element {
    /// The resource's `id`.
    pub fn id(&self) -> Option<&str> {
        self.text("id")
    }

    /// The first `meta.profile`, with its version.
    pub fn profile(&self) -> Option<&str> {
        self.text("meta.profile")
    }

    /// The first extension with this URL.
    pub fn extension(&self, url: &str) -> Option<&Element> {
        self.find("extension", "url", url)
    }

    /// The first extension with this URL, to change it.
    pub fn extension_mut(&mut self, url: &str) -> Option<&mut Element> {
        self.find_mut("extension", "url", url)
    }

    /// The value of the first `identifier` of this system.
    pub fn identifier(&self, system: &str) -> Option<&str> {
        self.find("identifier", "system", system)?.text("value")
    }

    /// The first `parameter` of a Parameters resource, or `part` of a parameter, with this name.
    pub fn parameter(&self, name: &str) -> Option<&Element> {
        let parameter = self.find("parameter", "name", name);
        parameter.or_else(|| self.find("part", "name", name))
    }

    /// A bundle's resources of one type.
    pub fn entries<'a>(&'a self, resource_type: &str) -> impl Iterator<Item = &'a Element> {
        let resources = self.all("entry.resource");
        resources.filter(move |resource| resource.is(resource_type))
    }

    /// A bundle's first resource of this type.
    pub fn entry(&self, resource_type: &str) -> Option<&Element> {
        self.entries(resource_type).next()
    }

    /// A bundle's first resource of this type, to change it.
    pub fn entry_mut(&mut self, resource_type: &str) -> Option<&mut Element> {
        let mut resources = self.all_mut("entry.resource").into_iter();
        resources.find(|resource| resource.is(resource_type))
    }

    /// The boolean at `path`.
    pub fn flag(&self, path: &str) -> Option<bool> {
        self.text(path)?.parse().ok()
    }

    /// The German day of the date, dateTime or instant at `path`. A bare year or month is no day.
    pub fn day(&self, path: &str) -> Option<Date> {
        let day = self.instant(path).map(time::german_day);
        day.or_else(|| self.text(path)?.parse().ok())
    }

    /// The instant at `path`, if it has a time and an offset.
    pub fn instant(&self, path: &str) -> Option<Timestamp> {
        self.text(path)?.parse().ok()
    }

    /// The decoded base64Binary at `path`.
    pub fn bytes(&self, path: &str) -> Option<Vec<u8>> {
        encoding::from_base64(self.text(path)?).ok()
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_day_is_judged_in_germany() {
        let day = |text: &str| Element::new().with("date", text).day("date");
        assert_eq!(day("2026-12-24"), Some(date(2026, 12, 24)));
        assert_eq!(day("2026-12-24T23:30:00Z"), Some(date(2026, 12, 25)));
        assert_eq!(day("2026-12"), None);
    }
}
