//! Fixed values, patterns, lengths and ranges.

use mock_ti_fhir::Node;
use serde_json::Value;

use super::Problem;
use crate::structure::Rule;

pub(super) fn problems<'a>(node: Node<'a>, rule: &'a Rule) -> impl Iterator<Item = Problem<'a>> {
    let text = node.value().unwrap_or_default();
    let number = || text.parse::<f64>().ok();
    let problems = [
        rule.fixed
            .as_ref()
            .filter(|it| !is_fixed(node, it))
            .map(Problem::Fixed),
        rule.pattern
            .as_ref()
            .filter(|it| !has_pattern(node, it))
            .map(Problem::Pattern),
        rule.max_length
            .filter(|max| text.chars().nth(*max).is_some())
            .map(Problem::Length),
        rule.min_value
            .filter(|min| number().is_some_and(|it| it < *min))
            .map(Problem::Below),
        rule.max_value
            .filter(|max| number().is_some_and(|it| it > *max))
            .map(Problem::Above),
    ];
    problems.into_iter().flatten()
}

/// Whether the element has all that `pattern` has. Numbers are compared as they are written.
pub(crate) fn has_pattern(node: Node<'_>, pattern: &Value) -> bool {
    match pattern {
        Value::Object(members) => members.iter().all(|(name, wanted)| {
            items(wanted)
                .iter()
                .all(|wanted| node.named(name).any(|child| has_pattern(child, wanted)))
        }),
        Value::String(text) => node.value() == Some(text),
        other => node.value() == Some(&other.to_string()),
    }
}

/// Whether the element has all that `fixed` has, and nothing else.
pub(crate) fn is_fixed(node: Node<'_>, fixed: &Value) -> bool {
    let is_named = |child: Node<'_>| {
        fixed
            .get(child.name())
            .is_some_and(|it| items(it).iter().any(|it| is_fixed(child, it)))
    };
    has_pattern(node, fixed) && node.children().all(is_named)
}

/// The items of an array, or any other value as the only one.
pub(crate) fn items(value: &Value) -> &[Value] {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
}
