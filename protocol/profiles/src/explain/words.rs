//! A breach in our words: what came, what the rule demands, and the fix.

use mock_ti_fhir::Node;
use mock_ti_fhir::erp::retired;
use mock_ti_fhir::fhirpath::{Evaluator, Fault, Item};
use mock_ti_text::quote;
use serde_json::Value;

use super::production::json;
use super::slices::{self, near_miss};
use crate::check::references::references_in;
use crate::check::{Breach, Count, Problem};
use crate::invariant::Invariant;
use crate::issue::excerpt;
use crate::structure::{Rule, last_segment, unversioned};
use crate::terminology::Expansion;
use crate::view::View;
use crate::{Issue, Kind};

/// The most codes or slices that a message lists.
const MOST_LISTED: usize = 12;

pub(super) fn issue<'a>(breach: &Breach<'a>, view: &'a View<'a>) -> Issue {
    let node = breach.node;
    let (name, value) = (name(node), quote(node.value().unwrap_or_default()));
    let wrong = |rule, message, fix: &str| at(node, Kind::Value, rule, message, fix);
    let issue = match breach.problem {
        Problem::Count(count) => counted(node, count, view),
        Problem::SecondProfile => {
            let message =
                format!("The resource claims {value} as a second profile, but may claim only one.");
            wrong(
                "profile",
                message,
                "Keep only the profile that this place takes.",
            )
        }
        Problem::Type(rule) => {
            let allowed = if rule.types.is_empty() {
                &rule.profiles
            } else {
                &rule.types
            };
            let allowed = listed(
                allowed.iter().map(|it| format!("`{}`", last_segment(it))),
                "or",
            );
            let message = format!(
                "{name} is of type `{}`, but the profile allows only {allowed}.",
                node.type_name()
            );
            wrong("type", message, &format!("Use {allowed} here."))
        }
        Problem::Unmatched(list) => unmatched(node, list, view),
        Problem::Undeclared(list) => undeclared(node, list, view),
        Problem::Ambiguous(first, second) => {
            let [first, second] = [first, second].map(|it| it.slice.as_deref().unwrap_or_default());
            let message = format!("{name} fits both the slice `{first}` and the slice `{second}`.");
            wrong(
                "slice",
                message,
                "Split it into one element for each slice, or remove what belongs to the other slice.",
            )
        }
        Problem::OutOfOrder(list) => {
            let order = listed(
                list.slices
                    .iter()
                    .filter_map(|it| Some(format!("`{}`", it.slice.as_ref()?))),
                "and",
            );
            wrong(
                "slice",
                format!("{name} is out of order."),
                &format!("Write the slices {order} in this order, before any other."),
            )
        }
        Problem::Fixed(wanted) => fixed(node, wanted, "fixed", "be exactly"),
        Problem::Pattern(wanted) => fixed(
            node,
            wanted,
            "pattern",
            if wanted.is_object() { "contain" } else { "be" },
        ),
        Problem::Length(max) => {
            let length = node.value().unwrap_or_default().chars().count();
            let message = format!("{name} has {length} characters, but may have at most {max}.");
            wrong(
                "length",
                message,
                &format!("Shorten it to {max} characters."),
            )
        }
        Problem::Below(min) => wrong(
            "range",
            format!("{name} is {value}, but must be at least {min}."),
            "Use a larger value.",
        ),
        Problem::Above(max) => wrong(
            "range",
            format!("{name} is {value}, but may be at most {max}."),
            "Use a smaller value.",
        ),
        Problem::Binding { value_set, .. } => {
            let codes: Vec<_> = Expansion::of(value_set, view)
                .iter()
                .flat_map(Expansion::codes)
                .collect();
            unknown_code(
                node,
                "binding",
                &format!("the value set `{}`", last_segment(value_set)),
                &codes,
            )
        }
        Problem::Code => {
            let url = node.text("system").unwrap_or_default();
            let codes = view.code_system(url).into_iter().flat_map(|it| &it.codes);
            let codes: Vec<_> = codes.map(|code| (url, code.as_str())).collect();
            unknown_code(
                node,
                "code-system",
                &format!("the code system `{}`", last_segment(url)),
                &codes,
            )
        }
        Problem::Spaces => {
            let message = format!(
                "{name} is {value}, but a code may have white space only as single spaces between words."
            );
            wrong("code", message, "Remove the other white space.")
        }
        Problem::Uuid => {
            let fix = "Write 32 hex digits in lower case, grouped as 8-4-4-4-12, and the same in the references to it.";
            at(
                node,
                Kind::Uuid,
                "uuid",
                format!("{value} is no `urn:uuid:` in lower case."),
                fix,
            )
        }
        Problem::Invariant(invariant, result) => broken(node, invariant, result),
        Problem::UnknownProfile => {
            let known = view.structure(unversioned(node.value().unwrap_or_default()));
            let hint =
                known.map(|it| format!(" Here, `{}` has the version {}.", it.name(), it.version));
            let message = format!(
                "The profile {value} is not among those that go with the outer resource.{}",
                hint.unwrap_or_default()
            );
            wrong(
                "profile",
                message,
                "Claim a profile of the same set of packages, with `|<major>.<minor>`.",
            )
        }
        Problem::ForeignProfile(other) => {
            let own = node.resource().type_name();
            let message = format!(
                "The {own} claims `{}`, which is a profile for the type {}.",
                other.name(),
                other.type_name
            );
            wrong(
                "profile",
                message,
                &format!("Claim a profile for the type {own}."),
            )
        }
        Problem::Unresolved
        | Problem::Orphan
        | Problem::Target(..)
        | Problem::TargetType(_)
        | Problem::UnknownType => reference(breach),
    };
    with_retired_system(issue, breach)
}

fn at(node: Node<'_>, kind: Kind, rule: &str, message: String, fix: &str) -> Issue {
    let value = shown(node).as_deref().map(excerpt);
    Issue {
        value,
        ..Issue::new(kind, rule, node.path(), node.element(), message, fix)
    }
}

fn counted<'a>(
    parent: Node<'a>,
    Count {
        list,
        rule,
        found,
        surplus,
    }: Count<'a>,
    view: &View<'a>,
) -> Issue {
    let (subject, holder) = (
        slices::subject(list, rule, view),
        name(parent).replacen("The ", "the ", 1),
    );
    let (message, fix) = match (surplus.and(rule.max), rule.min) {
        (Some(0), _) => (
            format!("{subject} is not allowed in {holder}."),
            "Remove it.".to_owned(),
        ),
        (Some(1), _) => (
            format!("{subject} may occur only once in {holder}, but occurs {found} times."),
            "Keep only one.".to_owned(),
        ),
        (Some(max), _) => (
            format!(
                "{subject} may occur at most {max} times in {holder}, but occurs {found} times."
            ),
            format!("Keep at most {max}."),
        ),
        (None, 1) => {
            let value = rule
                .fixed
                .as_ref()
                .or(rule.pattern.as_ref())
                .map(|it| format!(", with the value {}", wanted(it)));
            let url = (list.is_extension_list() && rule.slice.is_some()).then(|| {
                format!(
                    ", with the URL `{}`",
                    slices::name_in_expressions(list, rule)
                )
            });
            (
                format!("{subject} is required in {holder}, but is missing."),
                format!("Add it{}.", url.or(value).unwrap_or_default()),
            )
        }
        (None, min) => (
            format!(
                "{subject} must occur at least {min} times in {holder}, but occurs {found} times."
            ),
            "Add the missing ones.".to_owned(),
        ),
    };
    let issue = at(
        surplus.unwrap_or(parent),
        Kind::Count,
        "cardinality",
        message,
        &fix,
    );
    Issue {
        value: issue.value.filter(|_| surplus.is_some()),
        ..issue
    }
}

fn unmatched<'a>(member: Node<'a>, list: &'a Rule, view: &View<'a>) -> Issue {
    if list.is_extension_list() {
        return Issue {
            kind: Kind::Value,
            ..undeclared(member, Some(list), view)
        };
    }
    let allowed = list
        .slices
        .iter()
        .filter(|it| it.max != Some(0))
        .map(|slice| {
            let marks = listed(
                slices::marks(list, slice, view)
                    .iter()
                    .map(|it| format!("`{it}`")),
                "or",
            );
            format!(
                "{marks} (slice `{}`)",
                slice.slice.as_deref().unwrap_or_default()
            )
            .trim_start()
            .to_owned()
        });
    let place = slices::discriminator(list).map_or("content".to_owned(), slices::place);
    let found = slices::found(member, list);
    let state = found
        .as_ref()
        .map_or("missing".to_owned(), |(_, text)| quote(text));
    let head = format!(
        "This `{}` is of no kind that the profile allows here, because its {place} is {state}.",
        member.name()
    );
    let (message, fix) = match slices::meant(member, list, view) {
        Some((slice, mark)) => {
            let slice = slice.slice.as_deref().unwrap_or_default();
            (
                format!("{head} Did you mean `{mark}` (slice `{slice}`)?"),
                format!("Change its {place} to `{mark}`."),
            )
        }
        None => (
            format!("{head} The profile allows {}.", listed(allowed, "or")),
            format!("Correct its {place}, or remove the element."),
        ),
    };
    let (node, value) = found.map_or((member, None), |(node, text)| (node, Some(excerpt(&text))));
    Issue {
        value,
        ..at(node, Kind::Value, "slice", message, &fix)
    }
}

fn undeclared<'a>(extension: Node<'a>, list: Option<&'a Rule>, view: &View<'a>) -> Issue {
    let url = extension.text("url").unwrap_or_default();
    let holder = extension.parent().map(place).unwrap_or_default();
    let head = format!(
        "The profile does not declare the extension {} on `{holder}`.",
        quote(last_segment(url))
    );
    let (hint, fix) = match list.and_then(|list| slices::meant(extension, list, view)) {
        Some((_, right)) if last_segment(&right) == last_segment(url) => (
            format!(" Its name is right, but the whole URL is `{right}`."),
            format!("Use the URL `{right}`."),
        ),
        Some((slice, right)) => {
            let slice = slice.slice.as_deref().unwrap_or_default();
            (
                format!(
                    " Did you mean `{}` (slice `{slice}`)?",
                    last_segment(&right)
                ),
                format!("Use the URL `{right}`."),
            )
        }
        None => match homes(extension, url, view) {
            homes if homes.is_empty() => (
                String::new(),
                "Leave it out. Do not copy extensions from a resource of another profile."
                    .to_owned(),
            ),
            homes => (
                format!(" It belongs on {homes}."),
                "Move it to the element that it belongs on, or leave it out.".to_owned(),
            ),
        },
    };
    Issue {
        value: Some(excerpt(url)),
        ..at(
            extension,
            Kind::UndeclaredExtension,
            "extension",
            head + &hint,
            &fix,
        )
    }
}

/// The elements on which the profiles that the document claims declare the extension at `url`.
fn homes<'a>(extension: Node<'a>, url: &str, view: &View<'a>) -> String {
    fn search(rule: &Rule, path: &str, url: &str, found: &mut Vec<String>) {
        for child in rule
            .children
            .iter()
            .flat_map(|it| it.slices.iter().chain([it]))
        {
            if child.is_extension_list()
                && child.max != Some(0)
                && child.profiles.iter().any(|it| it == url)
            {
                found.push(format!("`{path}`"));
            }
            search(child, &format!("{path}.{}", child.name), url, found);
        }
    }
    let root = extension.ancestors().last().unwrap_or(extension);
    let mut claims: Vec<_> = root
        .subtree()
        .filter_map(|it| it.element().profile().filter(|_| it.is_resource()))
        .collect();
    claims.sort_unstable();
    claims.dedup();
    let mut found = Vec::new();
    for structure in claims.into_iter().filter_map(|it| view.claimed(it)) {
        search(&structure.root, &structure.type_name, url, &mut found);
    }
    found.sort();
    found.dedup();
    listed(found.into_iter(), "or")
}

fn fixed(node: Node<'_>, value: &Value, rule: &str, verb: &str) -> Issue {
    let found = node.value().map_or_else(
        || format!("`{}`", mock_ti_text::printable(&json(node))),
        quote,
    );
    let is_only_extended = value.as_str().is_some() && value.as_str() == node.value();
    let (message, fix) = match is_only_extended {
        true => (
            format!(
                "{} has a fixed value, so it must have no extension or id.",
                name(node)
            ),
            "Keep only the value.".to_owned(),
        ),
        false => (
            format!(
                "{} is {found}, but must {verb} {}.",
                name(node),
                wanted(value)
            ),
            format!("Write {}.", wanted(value)),
        ),
    };
    at(node, Kind::Value, rule, message, &fix)
}

fn wanted(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| format!("`{value}`"), |text| format!("`{text}`"))
}

/// `codes` are those of `set`, each with its system.
fn unknown_code(node: Node<'_>, rule: &str, set: &str, codes: &[(&str, &str)]) -> Issue {
    let mut systems: Vec<_> = codes.iter().map(|(system, _)| *system).collect();
    systems.dedup();
    let choice = |found: &str, all: Vec<&str>| match near_miss(found, all.iter().copied()) {
        Some(meant) => (
            format!("Did you mean `{meant}`?"),
            format!("Write `{meant}`."),
        ),
        None => (
            format!(
                "It has {}.",
                listed(all.iter().map(|it| format!("`{it}`")), "and")
            ),
            "Use one of these.".to_owned(),
        ),
    };
    let (system, code) = (node.text("system"), node.value().or(node.text("code")));
    let (culprit, message, fix) = match (system, code) {
        (Some(system), _) if !systems.contains(&system) => {
            let (hint, fix) = choice(system, systems);
            (
                node.child("system"),
                format!("The system {} is not in {set}. {hint}", quote(system)),
                fix,
            )
        }
        (_, Some(code)) if system.is_some() || node.is_primitive() => {
            let own = codes
                .iter()
                .filter(|(it, _)| system.is_none_or(|system| system == *it));
            let (hint, fix) = choice(code, own.map(|(_, code)| *code).collect());
            (
                node.child("code"),
                format!("The code {} is not in {set}. {hint}", quote(code)),
                fix,
            )
        }
        _ => {
            let (lacking, systems) = (
                if system.is_none() { "system" } else { "code" },
                listed(systems.iter().map(|it| format!("`{it}`")), "or"),
            );
            let message = format!(
                "{} has no `{lacking}`, but needs a system and a code from {set}.",
                name(node)
            );
            (
                None,
                message,
                format!("Give it the system {systems} and one of its codes."),
            )
        }
    };
    at(culprit.unwrap_or(node), Kind::Value, rule, message, &fix)
}

fn broken<'a>(
    node: Node<'a>,
    invariant: &'a Invariant,
    result: Result<Option<bool>, Fault>,
) -> Issue {
    let found = invariant
        .at()
        .and_then(|at| Evaluator::default().evaluate(at, node).ok());
    let culprit = found
        .and_then(|items| items.iter().find_map(Item::node))
        .unwrap_or(node);
    let says = mock_ti_text::printable(&invariant.says);
    let message = match result {
        Ok(Some(_)) => says.into_owned(),
        Ok(None) => format!(
            "{says} The rule cannot be decided, because a value that it needs is missing or not precise enough. The Fachdienst refuses that too."
        ),
        Err(fault) => format!(
            "{says} The rule cannot be evaluated, because {fault}. The Fachdienst refuses that too."
        ),
    };
    at(
        culprit,
        Kind::Invariant,
        &invariant.key,
        message,
        &invariant.fix,
    )
}

fn reference(breach: &Breach<'_>) -> Issue {
    const BY_FULL_URL: &str = "A `urn:uuid:` must equal an entry's `fullUrl`. `Type/id` works only among entries whose `fullUrl` is `<same base>/Type/id`.";
    let node = breach.node;
    let literal = |node: Node<'_>| quote(node.text("reference").unwrap_or_default());
    let targets = |rule: &Rule| {
        listed(
            rule.targets
                .iter()
                .map(|it| format!("`{}`", last_segment(it))),
            "or",
        )
    };
    let value = quote(node.value().unwrap_or_default());
    let (message, fix) = match breach.problem {
        Problem::Unresolved if node.child("reference").is_none() => (
            format!(
                "{} has no `reference`, but must refer to an entry of the bundle.",
                name(node)
            ),
            "Add a `reference` to that entry.".to_owned(),
        ),
        Problem::Unresolved => (
            format!(
                "The reference {} of {} leads to no entry of the bundle.",
                literal(node),
                name(node)
            ),
            BY_FULL_URL.to_owned(),
        ),
        Problem::Orphan => {
            let (source, scope) = match node.name() {
                "contained" => ("its container", node.container()),
                _ => ("the Composition", node.ancestors().nth(2).unwrap_or(node)),
            };
            let head = format!(
                "No chain of references leads from {source} to this {}.",
                node.type_name()
            );
            match references_in(scope)
                .find(|it| it.child("reference").is_some() && it.resolve().is_none())
            {
                Some(lost) if node.name() != "contained" => (
                    format!(
                        "{head} The reference {} in `{}` leads to no entry.",
                        literal(lost),
                        place(lost)
                    ),
                    BY_FULL_URL.to_owned(),
                ),
                _ => (
                    head,
                    format!(
                        "Refer to it, or remove it. Its identity is {}.",
                        quote(&node.identity())
                    ),
                ),
            }
        }
        Problem::Target(rule, target) => {
            let message = format!(
                "The reference {} of {} leads to a {}, but must lead to {}.",
                literal(node),
                name(node),
                target.type_name(),
                targets(rule)
            );
            (message, "Refer to the right resource. If the reference has a `type`, the resource must be of that type.".to_owned())
        }
        Problem::TargetType(rule) => (
            format!(
                "The reference's `type` is {value}, but it must lead to {}.",
                targets(rule)
            ),
            "Name the type of the target, or leave `type` out.".to_owned(),
        ),
        _ => (
            format!("The reference's `type` is {value}, which is no resource type."),
            "Write the bare name of a type, such as `Patient`.".to_owned(),
        ),
    };
    at(node, Kind::Reference, "reference", message, &fix)
}

/// A system that an earlier version demanded has a kind of its own.
fn with_retired_system(issue: Issue, breach: &Breach<'_>) -> Issue {
    let is_about_system = issue.kind == Kind::Value
        && (issue.path.ends_with(".system") || matches!(breach.problem, Problem::Pattern(_)));
    let found = breach
        .node
        .text("system")
        .or(issue.value.as_deref())
        .filter(|_| is_about_system);
    match found.and_then(retired::current_system) {
        Some(current) => Issue {
            kind: Kind::RetiredSystem,
            message: format!("{} Production no longer knows this system.", issue.message),
            fix: format!(
                "Use the system `{current}`. Until then, the setting `legacy` lets the old one pass."
            ),
            ..issue
        },
        None => issue,
    }
}

/// An element as the subject of a sentence.
fn name(node: Node<'_>) -> String {
    let extension = |it: Node<'_>| {
        it.text("url")
            .filter(|_| it.is("Extension"))
            .map(|url| quote(last_segment(url)))
    };
    match (extension(node), node.parent().and_then(extension)) {
        (Some(url), _) => format!("The extension {url}"),
        (None, Some(url)) => format!("`{}` of the extension {url}", node.name()),
        _ if node.is_resource() => format!("`{}`", node.type_name()),
        _ => format!("`{}`", node.name()),
    }
}

/// The path within its own resource, without indices, such as `Patient.name.family`.
fn place(node: Node<'_>) -> String {
    match node.parent().filter(|_| !node.is_resource()) {
        Some(parent) => format!("{}.{}", place(parent), node.name()),
        None => node.type_name().to_owned(),
    }
}

/// What a person would call the value of an element.
pub(super) fn shown(node: Node<'_>) -> Option<String> {
    if node.is("Quantity") {
        let parts = [node.text("value")?, node.text("unit").unwrap_or_default()];
        return Some(parts.join(" ").trim_end().to_owned());
    }
    let mut inner = ["value", "code", "coding", "reference", "text"]
        .into_iter()
        .filter(|_| !node.is_resource());
    node.value()
        .map(str::to_owned)
        .or_else(|| inner.find_map(|name| shown(node.child(name)?)))
}

/// `a, b or c`, cut after [`MOST_LISTED`] items.
pub(super) fn listed(items: impl Iterator<Item = String>, conjunction: &str) -> String {
    let mut items: Vec<_> = items.collect();
    if items.len() > MOST_LISTED + 1 {
        let rest = items.len() - MOST_LISTED;
        items.truncate(MOST_LISTED);
        items.push(format!("{rest} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
