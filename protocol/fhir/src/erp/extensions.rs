//! Where the profiles declare which extensions. The Fachdienst refuses one in any other place.
//!
//! Each table joins all valid versions of its profiles and what they derive from, and the parts inside an extension
//! are not looked at. So whatever is found here, production refuses too, but not the reverse.

mod places;

use jiff::civil::{Date, date};

use self::places::{BY_PROFILE, Places};
use super::Profile;
use crate::Element;
use crate::definitions::Type;

/// The first reference day for which the Fachdienst refuses undeclared extensions.
const REFUSED_FROM: Date = date(2026, 4, 1);

/// It stands in for a missing value, and is let pass everywhere.
const DATA_ABSENT_REASON: &str = "http://hl7.org/fhir/StructureDefinition/data-absent-reason";

/// An extension that the profiles do not declare where it stands.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undeclared<'a> {
    /// From the outermost resource, such as `Bundle.entry[2].resource.extension[0]`.
    pub path: String,
    /// The extended element within its own resource, such as `Patient.name.family`.
    pub place: String,
    /// The extension's URL.
    pub url: &'a str,
    /// The URLs that are declared at that place.
    pub declared: &'static [&'static str],
    /// The places where this URL is declared.
    pub belongs_at: Vec<&'static str>,
}

/// The first extension in `resource` that the Fachdienst would refuse for this reference day. A profile that it does not
/// take as input, or in a retired version, is not judged.
pub fn first_undeclared(resource: &Element, day: Date) -> Option<Undeclared<'_>> {
    let profile = Profile::of(resource).filter(|_| day >= REFUSED_FROM)?;
    let (_, number) = Profile::split(resource.profile()?);
    profile.version(number?).filter(|it| !it.retired)?;
    let (_, places) = BY_PROFILE
        .into_iter()
        .find(|(known, _)| known.contains(&profile))?;
    let mut found = search_resource(places, resource)?;
    found.path.insert_str(0, resource.resource_type()?);
    Some(found)
}

fn search_resource(places: Places, resource: &Element) -> Option<Undeclared<'_>> {
    let of = Type::of_resource(resource)?;
    search(places, resource, of, &mut of.name.to_owned())
}

fn search<'a>(
    places: Places,
    element: &'a Element,
    of: &'static Type,
    place: &mut String,
) -> Option<Undeclared<'a>> {
    let mut children = element.children().enumerate();
    children.find_map(|(position, (name, child))| {
        // A leaf that is no extension holds none.
        child.children().next()?;
        let field = of.field(name)?;
        let mut found = if name == "extension" {
            judge(places, place, child.text("url")?)
        } else if field.of.is_any_resource() {
            search_resource(places, child)
        } else {
            let length = place.len();
            place.extend([".", name]);
            let found = search(places, child, field.of, place);
            place.truncate(length);
            found
        }?;
        let before = element.children().take(position);
        let index = before.filter(|(other, _)| *other == name).count();
        found.path = match field.repeats {
            true => format!(".{name}[{index}]{}", found.path),
            false => format!(".{name}{}", found.path),
        };
        Some(found)
    })
}

fn judge<'a>(places: Places, place: &str, url: &'a str) -> Option<Undeclared<'a>> {
    let here = places.iter().find(|(known, _)| *known == place);
    let declared = here.map_or(&[][..], |(_, urls)| *urls);
    if url == DATA_ABSENT_REASON || declared.contains(&url) {
        return None;
    }
    let elsewhere = places.iter().filter(|(_, urls)| urls.contains(&url));
    Some(Undeclared {
        path: String::new(),
        place: place.to_owned(),
        url,
        declared,
        belongs_at: elsewhere.map(|(place, _)| *place).collect(),
    })
}

#[cfg(test)]
mod tests {
    use mock_ti_protocol::ids::{Flow, PrescriptionId};

    use super::*;
    use crate::erp::{Dispense, Kind, Prescription, billing};
    use crate::types;

    const DAY: Date = date(2027, 1, 5);
    const OWN_NAME: &str = "http://hl7.org/fhir/StructureDefinition/humanname-own-name";

    fn id(flow: Flow) -> PrescriptionId {
        PrescriptionId::new(flow, 1).unwrap()
    }

    fn with_url(url: &str) -> Element {
        types::extension(url, "valueString", "x")
    }

    #[test]
    fn every_place_is_an_element_of_r4() {
        for (place, _) in BY_PROFILE.map(|(_, places)| places).concat() {
            let mut names = place.split('.');
            let resource = Type::resource(names.next().unwrap()).unwrap();
            let element = names.try_fold(resource, |of, name| Some(of.field(name)?.of));
            assert!(element.is_some(), "{place}");
        }
    }

    #[test]
    fn the_templates_have_only_declared_extensions() {
        let kinds = [
            Kind::Pzn,
            Kind::Ingredient,
            Kind::Compounding,
            Kind::FreeText,
        ];
        for (flow, day) in Flow::ALL
            .into_iter()
            .flat_map(|it| [(it, REFUSED_FROM), (it, DAY)])
        {
            let mut resources = vec![
                Dispense::new(id(flow), "X234567891", "3-1", day).close_input(),
                billing::Bill::new(id(flow), day).bundle(),
            ];
            for kind in kinds {
                let mut template = Prescription::new(id(flow), day);
                template.kind = kind;
                resources.push(template.bundle());
            }
            for resource in &resources {
                assert_eq!(first_undeclared(resource, day), None);
            }
        }
    }

    #[test]
    fn an_extension_counts_only_at_its_place_and_from_april_2026() {
        let mut bundle = Prescription::new(id(Flow::Gkv), DAY).bundle();
        let is_patient = |it: &Element| it.is("Patient");
        let index = bundle.all("entry.resource").position(is_patient).unwrap();
        let patient = bundle.entry_mut("Patient").unwrap();
        patient.push("name.extension", with_url(DATA_ABSENT_REASON));
        patient.push("name.extension", with_url(OWN_NAME));

        assert_eq!(
            first_undeclared(&bundle, REFUSED_FROM),
            Some(Undeclared {
                path: format!("Bundle.entry[{index}].resource.name[0].extension[1]"),
                place: "Patient.name".to_owned(),
                url: OWN_NAME,
                declared: &[],
                belongs_at: vec!["Patient.name.family", "Practitioner.name.family"],
            })
        );
        assert_eq!(first_undeclared(&bundle, date(2026, 3, 31)), None);
        bundle.set(
            "meta.profile",
            format!("{}|1.1.0", Profile::KBV_BUNDLE.url()),
        );
        assert_eq!(first_undeclared(&bundle, DAY), None);
    }
}
