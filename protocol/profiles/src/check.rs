//! Holding each element to R4 and to the profiles that apply to it.

mod codes;
pub(crate) mod references;
pub(crate) mod slicing;
pub(crate) mod values;

use std::collections::{HashMap, HashSet};

use jiff::civil::Date;
use mock_ti_fhir::Node;
use mock_ti_fhir::fhirpath::{Evaluator, Fault};
use serde_json::Value;

use crate::invariant::Invariant;
use crate::structure::{R4, Rule, Structure, is_extension, unversioned};
use crate::view::View;

/// How deep `conformsTo()` may ask about a profile that asks again.
const MAX_CONFORMANCE_DEPTH: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub view: &'a View<'a>,
    pub day: Date,
    /// A prescription's author may be a bare identifier.
    pub is_prescription: bool,
    /// Whether an extension must be declared where it stands.
    pub closes_extensions: bool,
}

/// A rule that an element breaks, not yet put into words.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Breach<'a> {
    pub node: Node<'a>,
    pub problem: Problem<'a>,
    /// The profile that has the rule. The rules for references belong to none.
    pub structure: Option<&'a Structure>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Problem<'a> {
    /// Too few or too many children.
    Count(Count<'a>),
    /// A second `meta.profile` where one is required.
    SecondProfile,
    /// Its type is not among those of the rule.
    Type(&'a Rule),
    /// It is in no slice of this closed list.
    Unmatched(&'a Rule),
    /// An extension that is in no slice of the list with the most slices, if there is any.
    Undeclared(Option<&'a Rule>),
    /// It is in both of these slices.
    Ambiguous(&'a Rule, &'a Rule),
    OutOfOrder(&'a Rule),
    Fixed(&'a Value),
    Pattern(&'a Value),
    Length(usize),
    Below(f64),
    Above(f64),
    /// The value set does not have the code. `bound` is the element with the binding: the node or its parent.
    Binding {
        value_set: &'a str,
        bound: Node<'a>,
    },
    /// The code is not of its system.
    Code,
    Spaces,
    Uuid,
    /// `Ok` if it is false or gives nothing.
    Invariant(&'a Invariant, Result<Option<bool>, Fault>),
    /// The node is a value of `meta.profile`.
    UnknownProfile,
    /// The node is a value of `meta.profile` that names this profile of another type.
    ForeignProfile(&'a Structure),
    Unresolved,
    Orphan,
    /// The reference leads to this resource, which is of none of the rule's targets.
    Target(&'a Rule, Node<'a>),
    /// `Reference.type` is none of the rule's targets.
    TargetType(&'a Rule),
    /// `Reference.type` is no type.
    UnknownType,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Count<'a> {
    pub list: &'a Rule,
    /// `list` itself, or one of its slices.
    pub rule: &'a Rule,
    pub found: usize,
    /// The first one too many.
    pub surplus: Option<Node<'a>>,
}

/// What applying profiles has brought. Of several that are alternatives, only one's outcome counts.
#[derive(Default)]
struct Outcome<'a> {
    breaches: Vec<Breach<'a>>,
    applied: HashSet<(Node<'a>, *const Structure)>,
    /// For each extension, the list with the most slices that has judged it.
    extensions: HashMap<Node<'a>, Declaration<'a>>,
    /// References with a rule for their target.
    references: Vec<(Node<'a>, &'a Rule, &'a Structure)>,
}

#[derive(Clone, Copy)]
struct Declaration<'a> {
    list: &'a Rule,
    structure: &'a Structure,
    is_declared: bool,
}

struct Checker<'a> {
    terms: Terms<'a>,
    evaluator: Evaluator<'a>,
}

/// Every breach in the resource at `root`.
pub(crate) fn breaches<'a>(root: Node<'a>, terms: Terms<'a>) -> Vec<Breach<'a>> {
    let checker = Checker::new(terms, 0);
    let mut outcome = Outcome::default();
    let mut r4_rules = HashMap::new();
    for node in root.subtree() {
        let rules = r4_rules.entry(node.type_name()).or_insert_with(|| {
            // An empty array of resources has the type `Resource`, and is refused as any empty element is.
            let empty = (node.type_name() == "Resource").then_some("Element");
            let known = node
                .types()
                .chain(empty)
                .filter_map(|name| terms.view.r4_rule(name));
            known.collect::<Vec<_>>()
        });
        checker.r4(node, rules, &mut outcome);
        if node.is_resource() {
            checker.claims(node, &mut outcome);
        }
    }
    checker.references(root, &mut outcome);
    if terms.closes_extensions {
        let undeclared: Vec<_> = outcome.undeclared(root).collect();
        outcome.breaches.extend(undeclared);
    }
    outcome.breaches
}

impl<'a> Checker<'a> {
    fn new(terms: Terms<'a>, depth: usize) -> Self {
        let conforms = move |node, url: &str| {
            let structure = terms
                .view
                .structure(unversioned(url))
                .filter(|_| depth < MAX_CONFORMANCE_DEPTH);
            structure.is_some_and(|it| Self::new(terms, depth + 1).conforms(node, it))
        };
        Self {
            terms,
            evaluator: Evaluator::with_profiles(conforms),
        }
    }

    fn conforms(&self, node: Node<'a>, structure: &'a Structure) -> bool {
        let mut outcome = Outcome::default();
        self.structure(node, structure, &mut outcome);
        node.is(&structure.type_name) && outcome.breaches.is_empty()
    }

    /// R4's `rules` for the node's type, and those that need no definition.
    fn r4(&self, node: Node<'a>, rules: &[(&'a Structure, &'a Rule)], outcome: &mut Outcome<'a>) {
        // A backbone element gets its rule with its parent's, unless it repeats the content of another element.
        let place = || Some((node.parent()?.type_name(), node.name()));
        let is_done = node
            .type_name()
            .rsplit_once('.')
            .is_some_and(|own| Some(own) == place());
        for &(structure, rule) in rules {
            if !is_done || std::ptr::eq(rule, &structure.root) {
                self.rule(node, rule, structure, outcome);
            }
        }
        self.codes_and_uris(
            node,
            rules.first().map(|(structure, _)| *structure),
            outcome,
        );
    }

    /// Each profile in a resource's `meta.profile`.
    fn claims(&self, resource: Node<'a>, outcome: &mut Outcome<'a>) {
        for (claim, structure) in self.claimed(resource) {
            match structure {
                Some(structure) if resource.is(&structure.type_name) => {
                    self.structure(resource, structure, outcome)
                }
                Some(structure) => outcome.add(claim, Problem::ForeignProfile(structure), None),
                None if claim
                    .value()
                    .and_then(|it| unversioned(it).strip_prefix(R4))
                    == Some(resource.type_name()) => {}
                None => outcome.add(claim, Problem::UnknownProfile, None),
            }
        }
    }

    fn claimed(
        &self,
        resource: Node<'a>,
    ) -> impl Iterator<Item = (Node<'a>, Option<&'a Structure>)> {
        let claims = resource
            .named("meta")
            .flat_map(|meta| meta.named("profile"));
        claims.filter_map(|claim| Some((claim, self.terms.view.claimed(claim.value()?))))
    }

    fn structure(&self, node: Node<'a>, structure: &'a Structure, outcome: &mut Outcome<'a>) {
        if outcome.applied.insert((node, structure)) {
            self.rule(node, &structure.root, structure, outcome);
        }
    }

    /// One of `structures` must hold. If none does, the breaches of the nearest one count.
    fn one_of(&self, node: Node<'a>, structures: &[&'a Structure], outcome: &mut Outcome<'a>) {
        if let [only] = structures {
            return self.structure(node, only, outcome);
        }
        // A claimed profile must hold anyway.
        let mut claimed = self.claimed(node).filter_map(|(_, it)| it);
        if let Some(claimed) =
            claimed.find(|claimed| structures.iter().any(|it| std::ptr::eq(*it, *claimed)))
        {
            return self.structure(node, claimed, outcome);
        }
        let trials = structures.iter().map(|structure| {
            let mut trial = Outcome::default();
            self.structure(node, structure, &mut trial);
            trial
        });
        let distance = |trial: &Outcome<'a>| (trial.breaches.len(), trial.undeclared(node).count());
        if let Some(nearest) = trials.min_by_key(distance) {
            outcome.merge(nearest);
        }
    }

    /// What `rule` demands of one element.
    fn rule(
        &self,
        node: Node<'a>,
        rule: &'a Rule,
        structure: &'a Structure,
        outcome: &mut Outcome<'a>,
    ) {
        let mut add = |problem| outcome.add(node, problem, Some(structure));
        if !rule.types.is_empty() && !rule.types.iter().any(|it| it == node.type_name()) {
            return add(Problem::Type(rule));
        }
        values::problems(node, rule).for_each(&mut add);
        for invariant in rule
            .invariants
            .iter()
            .filter(|it| it.from.is_none_or(|from| from <= self.terms.day))
        {
            match self.evaluator.test(invariant.rule(), node) {
                Ok(result) if result == Some(true) || invariant.is_warning => {}
                result => add(Problem::Invariant(invariant, result)),
            }
        }
        if let Some(value_set) = &rule.binding {
            self.binding(node, value_set, structure, outcome);
        }
        if !rule.targets.is_empty() && node.is("Reference") {
            outcome.references.push((node, rule, structure));
        }
        if !rule.profiles.is_empty() {
            let profiles = rule
                .profiles
                .iter()
                .filter_map(|url| self.terms.view.structure(url));
            match &profiles
                .filter(|it| node.is(&it.type_name))
                .collect::<Vec<_>>()[..]
            {
                [] if node.is_resource() => outcome.add(node, Problem::Type(rule), Some(structure)),
                fitting => self.one_of(node, fitting, outcome),
            }
        }
        for child in &rule.children {
            self.list(node, child, structure, outcome);
        }
    }

    /// What `list` demands of the children of its name.
    fn list(
        &self,
        parent: Node<'a>,
        list: &'a Rule,
        structure: &'a Structure,
        outcome: &mut Outcome<'a>,
    ) {
        // A primitive's value is no node.
        if parent.is_primitive() && list.name == "value" {
            let members = parent.value().map(|_| parent);
            return outcome.count(parent, list, list, members.as_slice(), structure);
        }
        let members: Vec<_> = parent.named(&list.name).collect();
        outcome.count(parent, list, list, &members, structure);
        if let (true, Some(second)) = (
            list.min > 0 && list.name == "profile" && parent.is("Meta"),
            members.get(1),
        ) {
            outcome.add(*second, Problem::SecondProfile, None);
        }
        for &member in &members {
            self.rule(member, list, structure, outcome);
        }
        if let Some(slicing) = &list.slicing {
            self.slices(parent, &members, (list, slicing), structure, outcome);
        }
    }
}

impl<'a> Outcome<'a> {
    fn add(&mut self, node: Node<'a>, problem: Problem<'a>, structure: Option<&'a Structure>) {
        self.breaches.push(Breach {
            node,
            problem,
            structure,
        });
    }

    fn count(
        &mut self,
        parent: Node<'a>,
        list: &'a Rule,
        rule: &'a Rule,
        members: &[Node<'a>],
        structure: &'a Structure,
    ) {
        let (found, surplus) = (
            members.len(),
            rule.max.and_then(|max| members.get(max)).copied(),
        );
        if found < rule.min || surplus.is_some() {
            self.add(
                parent,
                Problem::Count(Count {
                    list,
                    rule,
                    found,
                    surplus,
                }),
                Some(structure),
            );
        }
    }

    /// Of all lists that apply to an extension, that with the most slices decides. Of several such, each must have it.
    fn declare(&mut self, extension: Node<'a>, new: Declaration<'a>) {
        let weight = |it: &Declaration<'a>| (it.list.slices.len(), !it.is_declared);
        let known = self.extensions.entry(extension).or_insert(new);
        if weight(&new) > weight(known) {
            *known = new;
        }
    }

    fn undeclared(&self, root: Node<'a>) -> impl Iterator<Item = Breach<'a>> {
        root.subtree()
            .skip(1)
            .filter(|it| is_extension(it.name()))
            .filter_map(|node| {
                let declaration = self.extensions.get(&node);
                declaration
                    .is_none_or(|it| !it.is_declared)
                    .then(|| Breach {
                        node,
                        problem: Problem::Undeclared(declaration.map(|it| it.list)),
                        structure: declaration.map(|it| it.structure),
                    })
            })
    }

    fn merge(&mut self, other: Self) {
        self.breaches.extend(other.breaches);
        self.applied.extend(other.applied);
        self.references.extend(other.references);
        for (extension, declaration) in other.extensions {
            self.declare(extension, declaration);
        }
    }
}
