//! A breach in production's words. An invariant has our text in place of the package's.

use mock_ti_fhir::Node;
use serde_json::{Map, Value};

use crate::check::{Breach, Count, Problem};
use crate::issue::excerpt;
use crate::structure::{R4, Rule};
use crate::terminology::Expansion;
use crate::view::View;

/// `<path>: error: <text> (from profile: <url>|<version>); `
pub(super) fn diagnostics<'a>(breach: &Breach<'a>, view: &'a View<'a>) -> String {
    let profile = breach
        .structure
        .map(|it| format!(" (from profile: {}|{})", it.url, it.version));
    format!(
        "{}: error: {}{}; ",
        path(breach),
        text(breach, view),
        profile.unwrap_or_default()
    )
}

fn path(breach: &Breach<'_>) -> String {
    let node = breach.node;
    let holder = |levels| node.ancestors().nth(levels).unwrap_or(node).path();
    match breach.problem {
        Problem::Count(Count { list, rule, .. }) => {
            let all = if node.child_repeats(&list.name) {
                "[*]"
            } else {
                ""
            };
            let slice = rule.slice.as_ref().map(|name| format!(":{name}"));
            format!(
                "{}.{}{all}{}",
                node.path(),
                list.name,
                slice.unwrap_or_default()
            )
        }
        Problem::Binding { bound, .. } => bound.path(),
        Problem::SecondProfile => holder(1),
        Problem::UnknownProfile | Problem::ForeignProfile(_) => holder(2),
        _ => node.path(),
    }
}

fn text<'a>(breach: &Breach<'a>, view: &'a View<'a>) -> String {
    let node = breach.node;
    let value = excerpt(node.value().unwrap_or_default());
    let part = |name| node.text(name).map(excerpt);
    match breach.problem {
        Problem::Count(Count {
            rule,
            found,
            surplus,
            ..
        }) => match (surplus.and(rule.max), rule.min) {
            (Some(max), _) => format!("At most {max} elements expected, but got {found}"),
            (None, 1) => "missing mandatory element".to_owned(),
            (None, min) => format!("At least {min} elements required, but got only {found}"),
        },
        Problem::SecondProfile => "extra profile(s) in meta.profile".to_owned(),
        Problem::Type(rule) if node.is_resource() => {
            format!(
                "Cannot match profile to Element '{}': {}",
                node.type_name(),
                [&rule.profiles[..], &rule.types].concat().join(", ")
            )
        }
        Problem::Type(_) => "At most 0 elements expected, but got 1".to_owned(),
        Problem::Unmatched(_) => "element doesn't match any slice in closed slicing".to_owned(),
        Problem::Undeclared(_) => "element doesn't belong to any slice.".to_owned(),
        Problem::Ambiguous(first, second) => {
            let names = [first, second].map(|it| it.slice.as_deref().unwrap_or_default());
            format!(
                "element belongs to more than one slice: [{}]",
                names.join(", ")
            )
        }
        Problem::OutOfOrder(_) => "slicing out of order".to_owned(),
        Problem::Fixed(fixed) => format!(
            "value must match fixed value: {fixed} (but is {})",
            json(node)
        ),
        Problem::Pattern(pattern) => format!(
            "value must match pattern value: {pattern} (but is {})",
            json(node)
        ),
        Problem::Length(max) => {
            format!(
                "maxLength exceeded, maxLength={max}, length={}",
                node.value().unwrap_or_default().chars().count()
            )
        }
        Problem::Below(limit) | Problem::Above(limit) => {
            let side = if matches!(breach.problem, Problem::Below(_)) {
                "min"
            } else {
                "max"
            };
            let of = if node.is("integer") {
                "Integer"
            } else {
                "Decimal"
            };
            format!("{side}Value{of} exceeded, {side}Value{of}={limit}, value{of}={value}")
        }
        Problem::Binding { value_set, .. } => {
            let expansion = Expansion::of(value_set, view);
            let codes = expansion
                .iter()
                .flat_map(Expansion::codes)
                .map(|(system, code)| format!("[{system}]{code}"));
            let version = expansion.as_ref().map_or("", |it| it.version);
            let allowed = format!(
                "not allowed for ValueSet {value_set}|{version}, allowed are {}",
                shortened(codes)
            );
            match (part("code"), part("system")) {
                _ if node.is_primitive() => format!("Value {value} {allowed}"),
                (Some(code), Some(system)) => format!("Code {code} with system {system} {allowed}"),
                _ => "Expected exactly one system and one code sub-element".to_owned(),
            }
        }
        Problem::Code => {
            format!(
                "Code {} is not part of CodeSystem {}",
                part("code").unwrap_or_default(),
                part("system").unwrap_or_default()
            )
        }
        Problem::Spaces => {
            "code may contain only single spaces between other characters".to_owned()
        }
        Problem::Uuid => "value is not a valid lower-case urn:uuid.".to_owned(),
        Problem::Invariant(invariant, Ok(_)) => format!("{}: {}", invariant.key, invariant.says),
        Problem::Invariant(invariant, Err(fault)) => {
            format!("{}: evaluation error: {fault}", invariant.key)
        }
        Problem::UnknownProfile => format!("Unknown profile: {value}"),
        Problem::ForeignProfile(other) => {
            format!(
                "Profile must be based on {}: {}|{}",
                node.resource().type_name(),
                other.url,
                other.version
            )
        }
        Problem::Unresolved => match node.target_identity() {
            Some(target) => format!("reference must be resolvable: {}", excerpt(&target)),
            None => format!(
                "reference is not literal or invalid but must be resolvable: {}",
                json(node)
            ),
        },
        Problem::Orphan => {
            let anchor = if node.name() == "contained" {
                "Container"
            } else {
                "Composition"
            };
            format!(
                "Missing reference chain from {anchor}: {}",
                excerpt(&node.identity())
            )
        }
        Problem::Target(rule, target) => format!(
            "Cannot match profile to Element '{}' (referenced resource {} must match one of: {})",
            target.type_name(),
            target.path(),
            targets(rule)
        ),
        Problem::TargetType(rule) => format!(
            "Non of the allowed Target Profiles {} matches type: {R4}{value}|4.0.1",
            targets(rule)
        ),
        Problem::UnknownType => format!("Unknown type: {value}"),
    }
}

/// Production lists every code. A value set can have hundreds, and a document a hundred errors.
fn shortened(codes: impl Iterator<Item = String>) -> String {
    const MOST: usize = 20;
    let mut codes: Vec<_> = codes.take(MOST + 1).collect();
    if let Some(last) = codes.get_mut(MOST) {
        "...".clone_into(last);
    }
    codes.join(", ")
}

fn targets(rule: &Rule) -> String {
    let url = |it: &String| {
        if it.contains('/') {
            format!("\"{it}\"")
        } else {
            format!("\"{R4}{it}\"")
        }
    };
    format!(
        "[{}]",
        rule.targets.iter().map(url).collect::<Vec<_>>().join(", ")
    )
}

pub(super) fn json(node: Node<'_>) -> String {
    excerpt(&to_json(node).to_string())
}

fn to_json(node: Node<'_>) -> Value {
    if let Some(text) = node.value() {
        let is_bare = node.is("boolean") || node.is("integer") || node.is("decimal");
        return text
            .parse()
            .ok()
            .filter(|_| is_bare)
            .unwrap_or_else(|| text.into());
    }
    let mut members = Map::new();
    for child in node.children() {
        if node.child_repeats(child.declared_name()) {
            let items = members
                .entry(child.name())
                .or_insert(Value::Array(Vec::new()))
                .as_array_mut();
            items
                .into_iter()
                .for_each(|items| items.push(to_json(child)));
        } else {
            members.insert(child.name().to_owned(), to_json(child));
        }
    }
    Value::Object(members)
}
