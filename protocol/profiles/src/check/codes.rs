//! Bindings, code systems, and the forms of codes and URIs.

use mock_ti_fhir::Node;
use uuid::Uuid;

use super::{Checker, Outcome, Problem};
use crate::structure::Structure;
use crate::terminology::Expansion;

impl<'a> Checker<'a> {
    /// Every coding of a concept must be in the value set, so a concept with text alone passes.
    pub(super) fn binding(
        &self,
        bound: Node<'a>,
        value_set: &'a str,
        structure: &'a Structure,
        outcome: &mut Outcome<'a>,
    ) {
        // The reader has checked the codes that R4's schema lists.
        if structure.is_r4() && bound.has_listed_codes() {
            return;
        }
        let Some(expansion) = Expansion::of(value_set, self.terms.view) else {
            return;
        };
        for node in coded(bound).filter(|node| !is_in(*node, &expansion)) {
            outcome.add(node, Problem::Binding { value_set, bound }, Some(structure));
        }
    }

    /// `r4` defines the node's type.
    pub(super) fn codes_and_uris(
        &self,
        node: Node<'a>,
        r4: Option<&'a Structure>,
        outcome: &mut Outcome<'a>,
    ) {
        match (node.type_name(), node.value()) {
            ("Coding" | "Quantity", _) if self.is_foreign_to_its_system(node) => {
                outcome.add(node, Problem::Code, r4)
            }
            ("code", Some(code))
                if code
                    .split(' ')
                    .any(|word| word.is_empty() || word.contains(['\t', '\n', '\r'])) =>
            {
                outcome.add(node, Problem::Spaces, None);
            }
            ("uri" | "url" | "canonical", Some(uri)) if is_malformed_uuid(uri) => {
                outcome.add(node, Problem::Uuid, None)
            }
            _ => {}
        }
    }

    fn is_foreign_to_its_system(&self, node: Node<'a>) -> bool {
        let view = self.terms.view;
        let system = node.text("system").and_then(|url| view.code_system(url));
        let is_bound = || {
            let parent = node
                .parent()
                .and_then(|parent| view.r4_rule(parent.type_name()));
            parent
                .and_then(|(_, rule)| rule.child(node.declared_name()))
                .is_some_and(|it| it.is_bound)
        };
        system
            .zip(node.text("code"))
            .is_some_and(|(system, code)| !system.has(code))
            && !is_bound()
    }
}

/// The elements that carry the codes of a bound element.
pub(super) fn coded(bound: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let is_itself = bound.value().is_some() || bound.is("Coding") || bound.is("Quantity");
    is_itself
        .then_some(bound)
        .into_iter()
        .chain(bound.named("coding"))
}

pub(super) fn is_in(node: Node<'_>, expansion: &Expansion<'_>) -> bool {
    match (node.value(), node.text("system"), node.text("code")) {
        (Some(code), ..) => expansion.has(None, code),
        (None, Some(system), Some(code)) => expansion.has(Some(system), code),
        _ => false,
    }
}

fn is_malformed_uuid(uri: &str) -> bool {
    let is_canonical = |text: &str| {
        Uuid::try_parse(text)
            .is_ok_and(|it| it.hyphenated().encode_lower(&mut Uuid::encode_buffer()) == text)
    };
    uri.strip_prefix("urn:uuid:")
        .is_some_and(|text| !is_canonical(text))
}
