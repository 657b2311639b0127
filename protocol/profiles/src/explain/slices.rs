//! Slices in words, and the slice that an element was probably meant for.

use mock_ti_fhir::Node;
use mock_ti_text::{quote, suggest};
use serde_json::Value;

use super::words::{listed, shown};
use crate::check::slicing::{Mark, at_path};
use crate::check::values::items;
use crate::structure::{Discriminator, Rule, last_segment, unversioned};
use crate::view::View;

/// What a list's first discriminator is called in a message.
pub(super) fn discriminator(list: &Rule) -> Option<&Discriminator> {
    list.slicing.as_ref()?.discriminators.first()
}

/// The values by which a member is known to be in `slice`, such as a URL, or a system and a code.
pub(super) fn marks<'a>(list: &'a Rule, slice: &'a Rule, view: &View<'a>) -> Vec<String> {
    let mut texts = match discriminator(list).map(|it| Mark::of(slice, it, view)) {
        Some(Mark::Url(urls)) => urls.to_vec(),
        Some(Mark::Fixed(values) | Mark::Patterns(values)) => {
            values.into_iter().map(flat).collect()
        }
        Some(Mark::Type(types)) => types.into_iter().map(str::to_owned).collect(),
        _ => Vec::new(),
    };
    texts.dedup();
    texts
}

/// A primitive as it is, and a structure as its values, such as `system|code`.
fn flat(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Object(members) => members
            .values()
            .flat_map(items)
            .map(flat)
            .collect::<Vec<_>>()
            .join("|"),
        other => other.to_string(),
    }
}

/// What `member` has at the list's discriminator, in the form of [`marks`], with the element that has it.
pub(super) fn found<'a>(member: Node<'a>, list: &Rule) -> Option<(Node<'a>, String)> {
    let node = *at_path(member, &discriminator(list)?.path).first()?;
    let coding = node.child("coding").unwrap_or(node);
    let parts: Vec<_> = ["system", "code"]
        .into_iter()
        .filter_map(|name| coding.text(name))
        .collect();
    let text = node
        .value()
        .map(str::to_owned)
        .or((!parts.is_empty()).then(|| parts.join("|")));
    Some((node, text.or_else(|| shown(node))?))
}

/// The slice whose mark is a near miss of what `member` has, with that mark.
pub(super) fn meant<'a>(
    member: Node<'a>,
    list: &'a Rule,
    view: &View<'a>,
) -> Option<(&'a Rule, String)> {
    let (_, text) = found(member, list)?;
    let all = list.slices.iter().filter(|it| it.max != Some(0));
    let all: Vec<_> = all
        .flat_map(|slice| {
            marks(list, slice, view)
                .into_iter()
                .map(move |mark| (slice, mark))
        })
        .collect();
    let near = near_miss(&text, all.iter().map(|(_, mark)| mark.as_str()))?.to_owned();
    all.into_iter().find(|(_, mark)| *mark == near)
}

/// The one candidate that `found` probably was meant to be. URLs are compared by their last segment, since many share
/// all that comes before it.
pub(super) fn near_miss<'c>(
    found: &str,
    candidates: impl IntoIterator<Item = &'c str>,
) -> Option<&'c str> {
    fn name(text: &str) -> &str {
        last_segment(unversioned(text))
    }
    let candidates: Vec<_> = candidates.into_iter().filter(|it| *it != found).collect();
    let only = |is_near: &dyn Fn(&str) -> bool| {
        let mut near = candidates.iter().copied().filter(|it| is_near(it));
        near.next().filter(|first| near.all(|it| it == *first))
    };
    let with_code = |text: &str| last_segment(text).to_lowercase();
    only(&|it| it.eq_ignore_ascii_case(found.trim()))
        .or_else(|| only(&|it| with_code(it) == with_code(found)))
        .or_else(|| only(&|it| name(it) == name(found)))
        // With one or two characters, every other code is one edit away.
        .or_else(|| {
            only(&|it| it.len() > 2 && suggest(last_segment(found), [last_segment(it)]).is_some())
        })
        .or_else(|| {
            only(&|it| it.len() > 8 && found.len() < 500 && strsim::osa_distance(it, found) <= 2)
        })
}

/// How an invariant would ask for a member of `slice`: an extension by its URL, anything else by its name.
pub(super) fn name_in_expressions(list: &Rule, slice: &Rule) -> String {
    let inline = || slice.child("url")?.fixed.as_ref()?.as_str();
    let url = slice
        .profiles
        .first()
        .map(String::as_str)
        .or_else(inline)
        .filter(|_| list.is_extension_list());
    url.unwrap_or(list.name.trim_end_matches("[x]")).to_owned()
}

/// A list or one of its slices as the subject of a sentence.
pub(super) fn subject<'a>(list: &'a Rule, rule: &'a Rule, view: &View<'a>) -> String {
    let Some(slice) = &rule.slice else {
        return format!("`{}`", list.name);
    };
    let marks = marks(list, rule, view);
    match (marks.first(), discriminator(list)) {
        _ if list.name.ends_with("[x]") => format!("`{slice}`"),
        (Some(url), _) if list.is_extension_list() && last_segment(url) == slice => {
            format!("The extension `{slice}`")
        }
        (Some(url), _) if list.is_extension_list() => {
            format!("The extension `{}` (slice `{slice}`)", last_segment(url))
        }
        (Some(_), Some(by)) => {
            let marks = listed(marks.iter().map(|it| quote(it)), "or");
            format!(
                "The `{}` of the slice `{slice}`, whose {} is {marks},",
                list.name,
                place(by)
            )
        }
        _ => format!("The `{}` of the slice `{slice}`", list.name),
    }
}

/// What a discriminator looks at.
pub(super) fn place(discriminator: &Discriminator) -> String {
    match discriminator.path.is_empty() {
        true => "content".to_owned(),
        false => format!("`{}`", discriminator.path.join(".")),
    }
}
