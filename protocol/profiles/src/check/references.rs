//! References: what must resolve, what must be referred to, and what a target must be.

use std::collections::HashSet;

use mock_ti_fhir::{Node, is_readable_type, is_resource_type};

use super::{Checker, Outcome, Problem};
use crate::structure::{Rule, Structure};

/// The references that must resolve if their Composition is in a bundle, each by its parent's type and its name.
const MUST_RESOLVE: [(&str, &str); 9] = [
    ("Composition", "subject"),
    ("Composition", "encounter"),
    ("Composition", "author"),
    ("Composition", "custodian"),
    ("Composition.attester", "party"),
    ("Composition.event", "detail"),
    ("Composition.section", "author"),
    ("Composition.section", "focus"),
    ("Composition.section", "entry"),
];

impl<'a> Checker<'a> {
    pub(super) fn references(&self, root: Node<'a>, outcome: &mut Outcome<'a>) {
        // A target's profile may bring further references.
        while let Some((reference, rule, structure)) = outcome.references.pop() {
            self.target(reference, rule, structure, outcome);
        }
        for reference in references_in(root) {
            if self.must_resolve(reference) && reference.resolve().is_none() {
                outcome.add(reference, Problem::Unresolved, None);
            }
            let is_unknown = |it: &Node<'a>| {
                it.value()
                    .is_some_and(|it| !is_readable_type(it) && !is_resource_type(it))
            };
            if let Some(declared) = reference.child("type").filter(is_unknown) {
                outcome.add(declared, Problem::UnknownType, None);
            }
        }
        for orphan in root
            .subtree()
            .filter(|it| it.is_resource())
            .flat_map(orphans)
        {
            outcome.add(orphan, Problem::Orphan, None);
        }
    }

    fn must_resolve(&self, reference: Node<'a>) -> bool {
        let place = (
            reference.parent().map_or("", Node::type_name),
            reference.name(),
        );
        let is_bundled = || {
            reference
                .resource()
                .parent()
                .is_some_and(|it| it.is("Bundle.entry"))
        };
        let is_excused = || {
            self.terms.is_prescription
                && place == ("Composition", "author")
                && reference.target_identity().is_none()
        };
        MUST_RESOLVE.contains(&place) && is_bundled() && !is_excused()
    }

    fn target(
        &self,
        reference: Node<'a>,
        rule: &'a Rule,
        structure: &'a Structure,
        outcome: &mut Outcome<'a>,
    ) {
        let view = self.terms.view;
        let mut allowed = Vec::new();
        for target in &rule.targets {
            allowed.push(match view.structure(target) {
                Some(profile) => (profile.type_name.as_str(), Some(profile)),
                // Production lets anything pass for a profile outside the view.
                None if target.contains('/') => return,
                None => (target.as_str(), None),
            });
        }
        if let Some(declared) = reference
            .child("type")
            .filter(|it| it.value().is_some_and(is_resource_type))
        {
            allowed.retain(|(type_name, _)| declared.value() == Some(type_name));
            if allowed.is_empty() {
                return outcome.add(declared, Problem::TargetType(rule), Some(structure));
            }
        }
        let Some(target) = reference.resolve() else {
            return;
        };
        allowed.retain(|(type_name, _)| target.is(type_name));
        if allowed.is_empty() {
            return outcome.add(reference, Problem::Target(rule, target), None);
        }
        if let Some(profiles) = allowed
            .into_iter()
            .map(|(_, profile)| profile)
            .collect::<Option<Vec<_>>>()
        {
            let is_allowed = |claimed| profiles.iter().any(|it| view.derives(claimed, &it.url));
            if !self
                .claimed(target)
                .filter_map(|(_, claimed)| claimed)
                .any(is_allowed)
            {
                self.one_of(target, &profiles, outcome);
            }
        }
    }
}

/// The entries of a document that its Composition does not reach, or the contained resources that their container
/// does not reach.
fn orphans(resource: Node<'_>) -> Vec<Node<'_>> {
    let is_document = resource.is("Bundle") && resource.text("type") == Some("document");
    let (start, mut wanted): (_, Vec<_>) = if is_document {
        let mut entries = resource.named("entry").map(|entry| entry.child("resource"));
        (
            entries.next().flatten().filter(|it| it.is("Composition")),
            entries.flatten().collect(),
        )
    } else {
        (
            Some(resource),
            resource
                .named("contained")
                .filter(|it| it.is_resource())
                .collect(),
        )
    };
    let mut open: Vec<_> = start.filter(|_| !wanted.is_empty()).into_iter().collect();
    let mut reached: HashSet<_> = open.iter().copied().collect();
    while let Some(next) = open.pop() {
        let own = references_in(next).filter(|it| it.resource() == next);
        let targets = own
            .filter_map(Node::resolve)
            .filter(|it| resource.holds(*it));
        open.extend(targets.filter(|it| reached.insert(*it)));
    }
    wanted.retain(|it| !reached.contains(it));
    wanted
}

pub(crate) fn references_in(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.subtree().filter(|it| it.type_name() == "Reference")
}
