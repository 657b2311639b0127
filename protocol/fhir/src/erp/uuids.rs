//! The form of `urn:uuid:` values, which the Fachdienst checks in every URI.

use super::Profile;
use crate::Element;
use crate::definitions::Type;

const PREFIX: &str = "urn:uuid:";

/// `uri` and the types derived from it.
const URI_TYPES: [&str; 5] = ["uri", "url", "canonical", "oid", "uuid"];

/// The path and value of the first URI that begins with `urn:uuid:`, but does not go on with a UUID in lower case.
/// A resource in a retired version is not judged.
pub fn first_malformed(resource: &Element) -> Option<(String, &str)> {
    let (_, number) = Profile::split(resource.profile()?);
    Profile::of(resource)?
        .version(number?)
        .filter(|it| !it.retired)?;
    let of = Type::of_resource(resource)?;
    let (path, value) = search(resource, of)?;
    Some((format!("{}{path}", of.name), value))
}

fn search<'a>(element: &'a Element, of: &'static Type) -> Option<(String, &'a str)> {
    let malformed = element.value().filter(|it| is_malformed(it));
    if let Some(value) = malformed.filter(|_| URI_TYPES.contains(&of.name)) {
        return Some((String::new(), value));
    }
    let mut children = element.children().enumerate();
    children.find_map(|(position, (name, child))| {
        if child.children().next().is_none() && !child.value().is_some_and(is_malformed) {
            return None;
        }
        let field = of.field(name)?;
        let (path, value) = match field.of.is_any_resource() {
            true => search(child, Type::of_resource(child)?),
            false => search(child, field.of),
        }?;
        let before = element.children().take(position);
        let index = before.filter(|(other, _)| *other == name).count();
        match field.repeats {
            true => Some((format!(".{name}[{index}]{path}"), value)),
            false => Some((format!(".{name}{path}"), value)),
        }
    })
}

fn is_malformed(value: &str) -> bool {
    let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    value.strip_prefix(PREFIX).is_some_and(|uuid| {
        !uuid.split('-').map(str::len).eq([8, 4, 4, 4, 12])
            || !uuid.bytes().all(|byte| byte == b'-' || is_digit(byte))
    })
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    const SOUND: &str = "urn:uuid:0c9e5f7a-41d2-4b6e-9a33-7be1d20f58c4";

    fn bundle(path: &'static str, value: &str) -> Element {
        let entries = [("fullUrl", SOUND), (path, value)];
        let entries = entries.map(|(path, value)| Element::new().with(path, value));
        Profile::KBV_BUNDLE
            .resource(date(2027, 1, 5))
            .with_all("entry", entries)
    }

    #[test]
    fn only_a_uri_must_have_a_whole_uuid_in_lower_case() {
        for value in [
            SOUND.replace('c', "C"),
            SOUND.replace('-', ""),
            SOUND.replace('c', "g"),
            format!("{SOUND}-0"),
            PREFIX.to_owned(),
        ] {
            assert_eq!(
                first_malformed(&bundle("fullUrl", &value)),
                Some(("Bundle.entry[1].fullUrl".to_owned(), value.as_str()))
            );
            assert_eq!(first_malformed(&bundle("link.relation", &value)), None);
        }
        assert_eq!(
            first_malformed(&bundle("fullUrl", "https://pvs.test/A")),
            None
        );
    }

    #[test]
    fn a_retired_version_is_not_judged() {
        let mut old = bundle("fullUrl", "urn:uuid:1");
        old.set(
            "meta.profile",
            format!("{}|1.1.0", Profile::KBV_BUNDLE.url()),
        );
        assert_eq!(first_malformed(&old), None);
    }
}
