//! A small language that breaks a valid resource. Edits are separated by ` ; `.
//!
//! `path=value` sets a value and makes what is missing on the way. `-path` removes. `+path` repeats.
//! A path begins with the type of a resource in the document. A step is `name`, `name[index]`, `name:ResourceType`,
//! or `@Name` for an extension. The value `^Type` is the `fullUrl` of that resource.

use mock_ti_fhir::Element;

#[derive(Clone, Copy)]
enum Action<'a> {
    Set(&'a str),
    Remove,
    Repeat,
}

pub fn apply(root: &mut Element, edits: &'static str) {
    for edit in edits.split(" ; ") {
        let (path, action) = parse(edit);
        let (type_name, path) = path.split_once('.').unwrap();
        let address = match action {
            Action::Set(value) if let Some(target) = value.strip_prefix('^') => {
                let entry = root
                    .all("entry")
                    .find(|it| it.get("resource").unwrap().is(target));
                Some(entry.unwrap().text("fullUrl").unwrap().to_owned())
            }
            _ => None,
        };
        let action = address.as_deref().map_or(action, Action::Set);
        let parts = if root.is("Bundle") {
            "entry.resource"
        } else {
            "parameter.part.resource"
        };
        let resource = match root.is(type_name) {
            true => Some(&mut *root),
            false => root.all_mut(parts).into_iter().find(|it| it.is(type_name)),
        };
        walk(
            resource.unwrap_or_else(|| panic!("no {type_name} for {edit}")),
            path,
            action,
        );
    }
}

/// One edit whose path begins below `element`.
pub fn apply_at(element: &mut Element, edit: &'static str) {
    let (path, action) = parse(edit);
    walk(element, path, action);
}

fn parse(edit: &'static str) -> (&'static str, Action<'static>) {
    match edit.split_at(1) {
        ("-", path) => (path, Action::Remove),
        ("+", path) => (path, Action::Repeat),
        _ => edit
            .split_once('=')
            .map(|(path, value)| (path, Action::Set(value)))
            .unwrap(),
    }
}

fn walk(parent: &mut Element, path: &'static str, action: Action<'_>) {
    let (step, rest) = path
        .split_once('.')
        .map_or((path, None), |(step, rest)| (step, Some(rest)));
    let (step, made) = step
        .split_once(':')
        .map_or((step, Element::new()), |(step, of)| {
            (step, Element::resource(of))
        });
    let (name, index, made) = match (step.strip_prefix('@'), step.split_once('[')) {
        (Some(name), _) => {
            let url = extension_url(name);
            let index = parent
                .all("extension")
                .position(|it| it.text("url") == Some(&url));
            (
                "extension",
                index.unwrap_or(usize::MAX),
                made.with("url", url),
            )
        }
        (_, Some((name, index))) => (name, index.trim_end_matches(']').parse().unwrap(), made),
        _ => (step, 0, made),
    };
    let mut children = parent.remove(name);
    let index = index.min(children.len());
    match (rest, action) {
        (None, Action::Remove) => drop(children.remove(index)),
        (None, Action::Repeat) => children.push(children[index].clone()),
        _ => {
            children.extend((index == children.len()).then_some(made));
            match (rest, action) {
                (Some(rest), _) => walk(&mut children[index], rest, action),
                (None, Action::Set(value)) => children[index].set_value(value),
                (None, _) => {}
            }
        }
    }
    children
        .into_iter()
        .for_each(|child| parent.push(name, child));
}

fn extension_url(name: &str) -> String {
    const BASES: [(&[&str], &str); 7] = [
        (&["KBV_"], "https://fhir.kbv.de/StructureDefinition/"),
        (
            &["GEM_ERP_"],
            "https://gematik.de/fhir/erp/StructureDefinition/",
        ),
        (
            &["DAV-"],
            "http://fhir.abda.de/eRezeptAbgabedaten/StructureDefinition/",
        ),
        (
            &["iso21090", "humanname-own", "data-absent"],
            "http://hl7.org/fhir/StructureDefinition/",
        ),
        (
            &["humanname", "gender", "normgroesse"],
            "http://fhir.de/StructureDefinition/",
        ),
        (
            &["besondere", "dmp", "versichertenart"],
            "http://fhir.de/StructureDefinition/gkv/",
        ),
        (
            &["Generated"],
            "http://ig.fhir.de/igs/medication/StructureDefinition/",
        ),
    ];
    let name = match name {
        "street" => "iso21090-ADXP-streetName",
        "number" => "iso21090-ADXP-houseNumber",
        "addition" => "iso21090-ADXP-additionalLocator",
        "box" => "iso21090-ADXP-postBox",
        other => other,
    };
    let base = BASES
        .iter()
        .find(|(starts, _)| starts.iter().any(|it| name.starts_with(it)));
    format!("{}{name}", base.map_or("", |(_, base)| base))
}
