//! The shape of requests, as gematik's XSD files give it, and the check that a device makes against it.
//!
//! Each operation declares its request with these types. The interop tests hold the verdicts to xmllint's.

pub(crate) mod common;
mod value;

use mock_ti_protocol::soap::Namespace;
use mock_ti_protocol::xml::{self, Node};
use mock_ti_text::{did_you_mean, quote};
pub(crate) use value::Value;

const CORRECT_VALUE: &str = "Send a value of the form that the message names.";
const REMOVE_TEXT: &str = "Put the value into the child element that is meant for it.";
const SEND_FEWER: &str = "Send the element no more often than the message says.";

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// An element's declaration, with how often it occurs where it is listed.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    /// `None` for the namespace of the operation, which depends on the service's version.
    namespace: Option<Namespace>,
    pub(crate) name: &'static str,
    content: Content,
    attributes: &'static [Attribute],
    required: bool,
    most: usize,
    alternative: Option<&'static Element>,
}

/// What an element holds.
#[derive(Clone, Copy)]
pub(crate) enum Content {
    Text(Value),
    Sequence(&'static [Element]),
    /// Optional elements in any order.
    All(&'static [Element]),
    /// Content that the Konnektor does not read.
    Unchecked,
}

/// An attribute's declaration.
#[derive(Clone, Copy)]
pub(crate) struct Attribute {
    name: &'static str,
    value: Value,
    required: bool,
}

/// The first place where a request breaks its schema.
pub(crate) struct Violation<'a> {
    pub(crate) element: Node<'a, 'a>,
    /// Completes a sentence that starts with the element's name.
    pub(crate) problem: String,
    pub(crate) fix: &'static str,
}

/// An element in the operation's own namespace.
pub(crate) const fn own(name: &'static str, content: Content) -> Element {
    Element {
        namespace: None,
        name,
        content,
        attributes: &[],
        required: true,
        most: 1,
        alternative: None,
    }
}

/// An element that the service's schema imports.
pub(crate) const fn imported(
    namespace: Namespace,
    name: &'static str,
    content: Content,
) -> Element {
    Element {
        namespace: Some(namespace),
        ..own(name, content)
    }
}

/// An optional attribute.
pub(crate) const fn attribute(name: &'static str, value: Value) -> Attribute {
    Attribute {
        name,
        value,
        required: false,
    }
}

impl Attribute {
    pub(crate) const fn required(mut self) -> Self {
        self.required = true;
        self
    }
}

impl Element {
    pub(crate) const fn optional(mut self) -> Self {
        self.required = false;
        self
    }

    pub(crate) const fn up_to(mut self, most: usize) -> Self {
        self.most = most;
        self
    }

    pub(crate) const fn with(mut self, attributes: &'static [Attribute]) -> Self {
        self.attributes = attributes;
        self
    }

    /// Lets `alternative` stand in this element's place.
    pub(crate) const fn or(mut self, alternative: &'static Self) -> Self {
        self.alternative = Some(alternative);
        self
    }

    /// Checks a request, whose own name has been matched already.
    pub(crate) fn validate<'a>(&self, request: Node<'a, 'a>) -> Result<(), Violation<'a>> {
        self.check(request, request.tag_name().namespace().unwrap_or_default())
    }

    fn check<'a>(&self, element: Node<'a, 'a>, service: &str) -> Result<(), Violation<'a>> {
        self.check_attributes(element)?;
        match self.content {
            Content::Unchecked => Ok(()),
            Content::Text(value) => match xml::elements(element).next() {
                Some(child) => violation(
                    child,
                    format!("is inside `{}`, which holds only text", self.name),
                    "Put the value there as text. A document goes into base64.",
                ),
                None => (value.check(&xml::text(element)))
                    .or_else(|problem| violation(element, problem, CORRECT_VALUE)),
            },
            Content::Sequence(_) | Content::All(_) if !xml::text(element).trim().is_empty() => {
                let text = quote(xml::text(element).trim());
                violation(
                    element,
                    format!("holds the text {text}, but takes only {}", self.outline()),
                    REMOVE_TEXT,
                )
            }
            Content::Sequence(declared) => self.check_sequence(declared, element, service),
            Content::All(declared) => self.check_all(declared, element, service),
        }
    }

    fn check_attributes<'a>(&self, element: Node<'a, 'a>) -> Result<(), Violation<'a>> {
        if matches!(self.content, Content::Unchecked) {
            return Ok(());
        }
        let given = element.attributes();
        for given in given.filter(|given| given.namespace() != Some(SCHEMA_INSTANCE)) {
            let declared = self
                .attributes
                .iter()
                .find(|each| each.name == given.name());
            let name = quote(given.name());
            let (problem, fix) = match (declared, given.namespace()) {
                (Some(declared), None) => match declared.value.check(given.value()) {
                    Ok(()) => continue,
                    Err(problem) => (
                        format!("has an attribute {name} that {problem}"),
                        CORRECT_VALUE,
                    ),
                },
                (Some(_), Some(_)) => (
                    format!("has a prefix on its attribute {name}, which takes none"),
                    "Write the attribute without a prefix.",
                ),
                (None, _) => {
                    let known: Vec<_> = self.attributes.iter().map(|each| each.name).collect();
                    let known = if known.is_empty() {
                        "none".to_owned()
                    } else {
                        known.join(", ")
                    };
                    (
                        format!(
                            "has the attribute {name}, which it does not take (it takes: {known})"
                        ),
                        "Remove the attribute, or correct its name.",
                    )
                }
            };
            return violation(element, problem, fix);
        }
        let mut required = self.attributes.iter().filter(|each| each.required);
        match required.find(|each| !element.has_attribute(each.name)) {
            Some(missing) => violation(
                element,
                format!("lacks the attribute `{}`", missing.name),
                "Add the attribute.",
            ),
            None => Ok(()),
        }
    }

    fn check_sequence<'a>(
        &self,
        declared: &[Self],
        element: Node<'a, 'a>,
        service: &str,
    ) -> Result<(), Violation<'a>> {
        let mut children = xml::elements(element).peekable();
        for slot in declared {
            let mut count = 0;
            while let Some((child, matched)) = children
                .peek()
                .and_then(|&child| Some((child, slot.matching(child, service)?)))
            {
                count += 1;
                if count > slot.most {
                    return violation(
                        child,
                        format!(
                            "is one too many: `{}` takes at most {}",
                            self.name, slot.most
                        ),
                        SEND_FEWER,
                    );
                }
                matched.check(child, service)?;
                children.next();
            }
            if count == 0 && slot.required {
                let is_present =
                    xml::elements(element).any(|child| slot.matching(child, service).is_some());
                return match children.next() {
                    Some(child) if is_present || !self.declares(child, service) => {
                        Err(self.stray(child, service))
                    }
                    _ => violation(
                        element,
                        format!("lacks `{}`: it takes {}", slot.label(), self.outline()),
                        "Add the element at that place.",
                    ),
                };
            }
        }
        children
            .next()
            .map_or(Ok(()), |child| Err(self.stray(child, service)))
    }

    fn check_all<'a>(
        &self,
        declared: &[Self],
        element: Node<'a, 'a>,
        service: &str,
    ) -> Result<(), Violation<'a>> {
        let mut seen = Vec::new();
        for child in xml::elements(element) {
            let matched = declared
                .iter()
                .find_map(|slot| slot.matching(child, service));
            let matched = matched.ok_or_else(|| self.stray(child, service))?;
            if seen.contains(&matched.name) {
                return violation(
                    child,
                    format!("is one too many: `{}` takes at most 1", self.name),
                    SEND_FEWER,
                );
            }
            seen.push(matched.name);
            matched.check(child, service)?;
        }
        Ok(())
    }

    /// Says why `child` cannot stand where it does.
    fn stray<'a>(&self, child: Node<'a, 'a>, service: &str) -> Violation<'a> {
        let (name, parent, outline) = (child.tag_name().name(), self.name, self.outline());
        let (problem, fix) = match self.children().find(|declared| declared.name == name) {
            Some(_) if self.declares(child, service) => (
                format!("is out of order: `{parent}` takes {outline}"),
                "Send the elements in that order.",
            ),
            Some(declared) => {
                let given = child.tag_name().namespace().filter(|uri| !uri.is_empty());
                let given = given.map_or_else(
                    || "no namespace".to_owned(),
                    |uri| format!("the namespace {}", quote(uri)),
                );
                (
                    format!("is in {given}, but belongs in `{}`", declared.uri(service)),
                    "Put the element into that namespace.",
                )
            }
            None => {
                let hint = did_you_mean(name, self.children().map(|declared| declared.name));
                let hint = if hint.is_empty() {
                    hint
                } else {
                    format!(".{hint}")
                };
                (
                    format!("is unknown in `{parent}`, which takes {outline}{hint}"),
                    "Remove the element, or correct its name or its place.",
                )
            }
        };
        Violation {
            element: child,
            problem,
            fix,
        }
    }

    fn declares(&self, child: Node<'_, '_>, service: &str) -> bool {
        self.children()
            .any(|declared| child.has_tag_name((declared.uri(service), declared.name)))
    }

    fn matching(&self, child: Node<'_, '_>, service: &str) -> Option<&Self> {
        self.choices()
            .find(|choice| child.has_tag_name((choice.uri(service), choice.name)))
    }

    fn uri<'a>(&self, service: &'a str) -> &'a str {
        self.namespace.map_or(service, |namespace| namespace.uri)
    }

    fn choices(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |element| element.alternative)
    }

    fn slots(&self) -> &'static [Self] {
        match self.content {
            Content::Sequence(slots) | Content::All(slots) => slots,
            Content::Text(_) | Content::Unchecked => &[],
        }
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        self.slots().iter().flat_map(Self::choices)
    }

    fn label(&self) -> String {
        let names: Vec<_> = self.choices().map(|choice| choice.name).collect();
        names.join("|")
    }

    /// The children in order, such as `(Context, CtId?, SignRequest+)`.
    fn outline(&self) -> String {
        let slots = self
            .slots()
            .iter()
            .map(|slot| match (slot.required, slot.most) {
                (false, _) => slot.label() + "?",
                (true, 1) => slot.label(),
                (true, _) => slot.label() + "+",
            });
        format!("({})", slots.collect::<Vec<_>>().join(", "))
    }
}

impl Violation<'_> {
    /// The whole sentence, with the element's name and line.
    pub(crate) fn describe(&self) -> String {
        let name = quote(self.element.tag_name().name());
        let end = if self.problem.ends_with('?') { "" } else { "." };
        format!(
            "{name} on line {} {}{end}",
            xml::line(self.element),
            self.problem
        )
    }
}

fn violation<'a>(
    element: Node<'a, 'a>,
    problem: String,
    fix: &'static str,
) -> Result<(), Violation<'a>> {
    Err(Violation {
        element,
        problem,
        fix,
    })
}
