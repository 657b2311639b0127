//! From breaches to issues: each once, in document order, with its causes told from their consequences.

mod causes;
mod production;
mod slices;
mod words;

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};

use mock_ti_fhir::Node;

use crate::Issue;
use crate::check::{Breach, Problem};
use crate::view::View;

/// The most issues that are reported for the content of one resource. Causes are kept before consequences.
pub const MAX_ISSUES: usize = 100;

pub(crate) fn issues<'a>(mut breaches: Vec<Breach<'a>>, view: &'a View<'a>) -> Vec<Issue> {
    // R4 has judged first, and a profile's words are nearer to the user's problem.
    breaches.reverse();
    let is_undeclared = |it: &&Breach<'a>| matches!(it.problem, Problem::Undeclared(_));
    let undeclared: HashSet<_> = breaches
        .iter()
        .filter(is_undeclared)
        .map(|it| it.node)
        .collect();
    let mut seen = HashSet::new();
    breaches.retain(|it| {
        let is_replaced =
            matches!(it.problem, Problem::Unmatched(_)) && undeclared.contains(&it.node);
        !is_replaced && seen.insert(it.identity())
    });
    breaches.reverse();
    breaches.sort_by_key(Breach::culprit);

    let mut judged: Vec<_> = causes::consequences(&breaches, view)
        .into_iter()
        .zip(breaches)
        .collect();
    judged.sort_by_key(|(is_consequence, _)| *is_consequence);
    judged.truncate(MAX_ISSUES);
    judged.sort_by_key(|(_, breach)| breach.culprit());
    let issue = |(is_consequence, breach): (bool, Breach<'a>)| Issue {
        is_consequence,
        diagnostics: production::diagnostics(&breach, view),
        ..words::issue(&breach, view)
    };
    judged.into_iter().map(issue).collect()
}

impl<'a> Breach<'a> {
    /// Several profiles of one element often have the same rule.
    fn identity(
        &self,
    ) -> (
        Node<'a>,
        Discriminant<Problem<'a>>,
        &'a str,
        Option<&'a str>,
    ) {
        let (name, detail) = match self.problem {
            Problem::Count(count) => (count.list.name.as_str(), count.rule.slice.as_deref()),
            Problem::Invariant(invariant, _) => (invariant.key.as_str(), None),
            Problem::Binding { value_set, .. } => (value_set, None),
            _ => ("", None),
        };
        (self.node, discriminant(&self.problem), name, detail)
    }

    /// The element to point at.
    fn culprit(&self) -> Node<'a> {
        match self.problem {
            Problem::Count(count) => count.surplus.unwrap_or(self.node),
            _ => self.node,
        }
    }
}
