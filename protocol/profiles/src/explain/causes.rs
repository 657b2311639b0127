//! Which breaches only follow from another.

use std::collections::{HashMap, HashSet};

use mock_ti_fhir::Node;
use mock_ti_fhir::fhirpath::{Evaluator, Reading};

use super::{MAX_ISSUES, slices};
use crate::check::{Breach, Count, Problem};
use crate::view::View;

/// What the breaches say about the document as a whole.
#[derive(Default)]
struct Damage<'a> {
    /// Elements that should not be there, or not like this, each with the rank of the breach that says so best.
    misplaced: HashMap<Node<'a>, usize>,
    /// Elements whose value is refused, each with the rank of the breach that says so best.
    wrong: HashMap<Node<'a>, usize>,
    /// By parent, the name of a missing child or the URL of a missing extension.
    missing: HashSet<(Node<'a>, String)>,
    /// By parent and name, the lists that have a slice with too few (`true`) or too many members.
    miscounted: HashSet<(Node<'a>, &'a str, bool)>,
    /// By parent and name, the slices that a misplaced member was meant for.
    meant: HashSet<(Node<'a>, &'a str, Option<&'a str>)>,
    has_broken_reference: bool,
}

/// For each of `breaches`, whether it follows from another of them. At least one does not.
pub(super) fn consequences<'a>(breaches: &[Breach<'a>], view: &View<'a>) -> Vec<bool> {
    let mut damage = Damage::default();
    for (index, breach) in breaches.iter().enumerate() {
        damage.note(breach, view, index < MAX_ISSUES);
    }
    // Tracing an invariant evaluates it again, so only those are traced that can be reported.
    let mut traces = 0..MAX_ISSUES;
    let mut all: Vec<_> = breaches
        .iter()
        .map(|it| damage.explains(it, &mut traces))
        .collect();
    if all.iter().all(|it| *it) {
        all.fill(false);
    }
    all
}

/// The lower, the better a breach explains why its culprit is misplaced.
fn misplacement(breach: &Breach<'_>) -> Option<usize> {
    match breach.problem {
        Problem::Undeclared(_) => Some(0),
        Problem::Count(count) if count.rule.max == Some(0) => Some(1),
        Problem::Type(_) => Some(2),
        Problem::Invariant(invariant, _) if invariant.key == "ele-1" => Some(3),
        Problem::Unmatched(_) | Problem::Ambiguous(..) => Some(4),
        _ => None,
    }
}

/// The lower, the better a breach explains why its culprit's value is wrong.
fn wrongness(breach: &Breach<'_>) -> Option<usize> {
    match breach.problem {
        Problem::Spaces | Problem::Uuid | Problem::UnknownType => Some(0),
        Problem::Fixed(_) | Problem::Pattern(_) | Problem::SecondProfile => Some(1),
        Problem::Binding { .. } | Problem::Length(_) | Problem::Below(_) | Problem::Above(_) => {
            Some(2)
        }
        Problem::Code
        | Problem::UnknownProfile
        | Problem::ForeignProfile(_)
        | Problem::TargetType(_) => Some(3),
        Problem::Unresolved | Problem::Target(..) => Some(4),
        _ => None,
    }
}

impl<'a> Damage<'a> {
    fn note(&mut self, breach: &Breach<'a>, view: &View<'a>, is_reported: bool) {
        let (node, culprit) = (breach.node, breach.culprit());
        for (ranks, rank) in [
            (&mut self.misplaced, misplacement(breach)),
            (&mut self.wrong, wrongness(breach)),
        ] {
            if let Some(rank) = rank {
                ranks
                    .entry(culprit)
                    .and_modify(|it| *it = rank.min(*it))
                    .or_insert(rank);
            }
        }
        match breach.problem {
            Problem::Count(Count {
                list,
                rule,
                surplus,
                ..
            }) => {
                if rule.slice.is_some() {
                    self.miscounted
                        .insert((node, &list.name, surplus.is_none()));
                }
                match surplus {
                    Some(surplus) => _ = self.wrong.entry(surplus).or_insert(usize::MAX),
                    None => {
                        self.missing
                            .insert((node, slices::name_in_expressions(list, rule)));
                        self.has_broken_reference |=
                            node.is("Reference") || !rule.targets.is_empty();
                    }
                }
            }
            Problem::Unmatched(list) | Problem::Undeclared(Some(list)) if is_reported => {
                let meant =
                    slices::meant(node, list, view).and_then(|(slice, _)| slice.slice.as_deref());
                self.meant.extend(
                    node.parent()
                        .map(|parent| (parent, list.name.as_str(), meant)),
                );
            }
            Problem::Type(rule) => self.meant.extend(
                node.parent()
                    .map(|parent| (parent, rule.name.as_str(), None)),
            ),
            Problem::Unresolved | Problem::Target(..) => self.has_broken_reference = true,
            _ => {}
        }
    }

    fn explains(&self, breach: &Breach<'a>, traces: &mut impl Iterator) -> bool {
        let (node, culprit) = (breach.node, breach.culprit());
        let is_outranked = |ranks: &HashMap<Node<'a>, usize>, own: Option<usize>| {
            ranks
                .get(&culprit)
                .is_some_and(|best| own.is_none_or(|own| *best < own))
        };
        if culprit
            .ancestors()
            .skip(1)
            .any(|it| self.misplaced.contains_key(&it))
            || is_outranked(&self.misplaced, misplacement(breach))
        {
            return true;
        }
        match breach.problem {
            Problem::Count(Count {
                list,
                rule,
                surplus,
                ..
            }) => {
                let name = list.name.as_str();
                let is_choice = name.ends_with("[x]");
                match (rule.slice.as_deref(), surplus) {
                    (None, None) => self.miscounted.contains(&(node, name, true)),
                    (None, Some(_)) if rule.max == Some(0) => false,
                    (None, Some(_)) => {
                        self.miscounted.contains(&(node, name, false))
                            || node.named(name).any(|it| self.misplaced.contains_key(&it))
                    }
                    (slice, None) => {
                        self.meant.contains(&(node, name, slice))
                            || is_choice && self.meant.contains(&(node, name, None))
                    }
                    _ => false,
                }
            }
            Problem::Orphan => self.has_broken_reference,
            Problem::Invariant(invariant, result) if misplacement(breach).is_none() => {
                let is_damaged = |reading: Reading<'a>| match reading {
                    Reading::Found(node) => {
                        self.misplaced.contains_key(&node) || self.wrong.contains_key(&node)
                    }
                    Reading::Missed(parent, name) => self.missing.contains(&(parent, name)),
                };
                let is_undecided = result != Ok(Some(false));
                let is_traceable = !(self.misplaced.is_empty()
                    && self.wrong.is_empty()
                    && self.missing.is_empty());
                is_undecided && self.has_broken_reference
                    || is_traceable
                        && traces.next().is_some()
                        && Evaluator::readings(invariant.rule(), node)
                            .into_iter()
                            .any(is_damaged)
            }
            _ => wrongness(breach).is_some_and(|own| {
                let is_part_wrong = || {
                    culprit
                        .children()
                        .any(|it| self.wrong.get(&it).is_some_and(|best| *best < own))
                };
                let lacks_part = || {
                    ["system", "code", "reference"]
                        .iter()
                        .any(|it| self.missing.contains(&(culprit, (*it).to_owned())))
                };
                is_outranked(&self.wrong, Some(own)) || is_part_wrong() || lacks_part()
            }),
        }
    }
}
