//! Sorting the repetitions of an element into slices.

use mock_ti_fhir::Node;
use serde_json::Value;

use super::values::{has_pattern, is_fixed, items};
use super::{Checker, Declaration, Outcome, Problem, codes};
use crate::structure::{By, Discriminator, Openness, Rule, Slicing, Structure};
use crate::terminology::Expansion;
use crate::view::View;

/// What a slice demands at the path of one discriminator.
pub(crate) enum Mark<'a> {
    /// An extension's `url` is one of these.
    Url(&'a [String]),
    /// One of these values.
    Fixed(Vec<&'a Value>),
    /// All of these patterns.
    Patterns(Vec<&'a Value>),
    ValueSet(&'a str),
    Type(Vec<&'a str>),
    Profile(Vec<&'a Structure>),
    Exists(bool),
    /// The slice says nothing there, so nothing is in it.
    Nothing,
}

impl<'a> Mark<'a> {
    pub fn of(slice: &'a Rule, discriminator: &Discriminator, view: &View<'a>) -> Self {
        let Discriminator { by, path } = discriminator;
        if *by == By::Value
            && path == &["url"]
            && slice.is_extension_list()
            && !slice.profiles.is_empty()
        {
            return Self::Url(&slice.profiles);
        }
        let profiles = |rule: &'a Rule| rule.profiles.iter().filter_map(|url| view.structure(url));
        let with_profiles = |rules: Vec<&'a Rule>| {
            let roots: Vec<_> = rules
                .iter()
                .flat_map(|it| profiles(it))
                .map(|it| &it.root)
                .collect();
            [rules, roots].concat()
        };
        let (mut rules, mut fixed, mut patterns) =
            (with_profiles(vec![slice]), Vec::new(), Vec::new());
        for depth in 0..=path.len() {
            fixed.extend(rules.iter().filter_map(|it| it.fixed.as_ref()));
            patterns.extend(rules.iter().filter_map(|it| it.pattern.as_ref()));
            let Some(name) = path.get(depth) else { break };
            let inside = |values: Vec<&'a Value>| {
                values
                    .into_iter()
                    .filter_map(|it| it.get(name))
                    .flat_map(items)
                    .collect()
            };
            (fixed, patterns) = (inside(fixed), inside(patterns));
            let children = rules
                .iter()
                .flat_map(|it| &it.children)
                .filter(|it| it.name.trim_end_matches("[x]") == name);
            let required =
                |child: &'a Rule| child.slices.iter().filter(|it| it.min > 0).chain([child]);
            rules = with_profiles(children.flat_map(required).collect());
        }
        let structures = || rules.iter().flat_map(|it| profiles(it));
        match by {
            By::Value if !fixed.is_empty() => Self::Fixed(fixed),
            By::Value if !patterns.is_empty() => Self::Patterns(patterns),
            By::Value => rules
                .iter()
                .find_map(|it| it.binding.as_deref())
                .map_or(Self::Nothing, Self::ValueSet),
            By::Type => {
                let types = rules
                    .iter()
                    .flat_map(|it| &it.types)
                    .chain(structures().map(|it| &it.type_name));
                Self::Type(types.map(String::as_str).collect())
            }
            By::Profile => Self::Profile(structures().collect()),
            By::Exists => Self::Exists(rules.iter().all(|it| it.max != Some(0))),
        }
    }
}

/// The elements at a discriminator's path.
pub(crate) fn at_path<'a>(member: Node<'a>, path: &[String]) -> Vec<Node<'a>> {
    let step = |nodes: Vec<Node<'a>>, name: &String| {
        nodes.into_iter().flat_map(|it| it.named(name)).collect()
    };
    path.iter().fold(vec![member], step)
}

impl<'a> Checker<'a> {
    pub(super) fn slices(
        &self,
        parent: Node<'a>,
        members: &[Node<'a>],
        (list, slicing): (&'a Rule, &'a Slicing),
        structure: &'a Structure,
        outcome: &mut Outcome<'a>,
    ) {
        let discriminators = slicing.discriminators.iter();
        let marks_of = |slice| {
            discriminators
                .clone()
                .map(|it| Mark::of(slice, it, self.terms.view))
                .collect()
        };
        let marks: Vec<Vec<_>> = list
            .slices
            .iter()
            .take_while(|_| !members.is_empty())
            .map(marks_of)
            .collect();
        let mut sorted = vec![Vec::new(); list.slices.len()];
        let mut last = 0;
        for &member in members {
            let found: Vec<_> = discriminators
                .clone()
                .map(|it| at_path(member, &it.path))
                .collect();
            let fits = |index: &usize| {
                marks[*index]
                    .iter()
                    .zip(&found)
                    .all(|(mark, nodes)| self.has_mark(nodes, mark))
            };
            let fitting: Vec<_> = (0..marks.len()).filter(fits).collect();
            let mut add = |problem| outcome.add(member, problem, Some(structure));
            match fitting[..] {
                [] if slicing.openness == Openness::Closed => add(Problem::Unmatched(list)),
                [] if slicing.openness == Openness::OpenAtEnd => last = usize::MAX,
                [index] if last == usize::MAX || slicing.is_ordered && index < last => {
                    add(Problem::OutOfOrder(list))
                }
                [index] => last = index,
                [first, second, ..] => add(Problem::Ambiguous(
                    &list.slices[first],
                    &list.slices[second],
                )),
                [] => {}
            }
            if list.is_extension_list() {
                outcome.declare(
                    member,
                    Declaration {
                        list,
                        structure,
                        is_declared: !fitting.is_empty(),
                    },
                );
            }
            for index in fitting {
                sorted[index].push(member);
                self.rule(member, &list.slices[index], structure, outcome);
            }
        }
        for (slice, members) in list.slices.iter().zip(sorted) {
            outcome.count(parent, list, slice, &members, structure);
        }
    }

    fn has_mark(&self, nodes: &[Node<'a>], mark: &Mark<'a>) -> bool {
        if let Mark::Exists(wanted) = mark {
            return nodes.is_empty() != *wanted;
        }
        nodes.iter().any(|&node| match mark {
            Mark::Url(urls) => urls.iter().any(|url| node.value() == Some(url)),
            Mark::Fixed(values) => values.iter().any(|it| is_fixed(node, it)),
            Mark::Patterns(patterns) => patterns.iter().all(|it| has_pattern(node, it)),
            Mark::ValueSet(url) => Expansion::of(url, self.terms.view).is_some_and(|expansion| {
                codes::coded(node).next().is_some()
                    && codes::coded(node).all(|it| codes::is_in(it, &expansion))
            }),
            Mark::Type(types) => types.contains(&node.type_name()),
            Mark::Profile(structures) => structures.iter().any(|it| self.conforms(node, it)),
            Mark::Exists(_) | Mark::Nothing => false,
        })
    }
}
