//! Why a document is no FHIR resource, and where.

use std::fmt;

use crate::MAX_DEPTH;

/// A document's first departure from base R4.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    /// What is wrong.
    pub problem: Problem,
    /// The element, as in `Bundle.entry[1].resource.status`; empty if the document did not get that far.
    pub path: String,
    /// The line, counted from 1.
    pub line: Option<u32>,
}

/// What is wrong with a document. Text that it quotes is cut to a readable length.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// It is not XML or JSON at all, or passes a limit of the parser.
    #[error("{0}")]
    Syntax(String),
    #[error("elements are nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("{found:?} is not a resource type of the E-Rezept{}", hint(*suggestion))]
    UnknownResource {
        found: String,
        suggestion: Option<&'static str>,
    },
    #[error("the namespace is {found:?}, not {expected:?}")]
    Namespace {
        found: String,
        expected: &'static str,
    },
    #[error("{parent} has no element {found:?}{}", hint(*suggestion))]
    UnknownElement {
        parent: &'static str,
        found: String,
        suggestion: Option<&'static str>,
    },
    #[error("there is no attribute {0:?} here")]
    UnknownAttribute(String),
    #[error("`{element}` must come before `{before}`")]
    Order {
        element: &'static str,
        before: &'static str,
    },
    #[error("`{0}` may occur only once")]
    Repeated(&'static str),
    #[error("`{0}` is required")]
    Missing(&'static str),
    #[error("{found:?} is not a valid {type_name}, which is {form}")]
    Value {
        found: String,
        type_name: &'static str,
        form: &'static str,
    },
    #[error("{found:?} is none of the codes {}", allowed.join(", "))]
    Code {
        found: String,
        allowed: &'static [&'static str],
    },
    /// The content is of another kind than the element takes, such as a string in place of an array.
    #[error("expected {expected}, found {found}")]
    Shape {
        expected: &'static str,
        found: &'static str,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.path.as_str(), self.line) {
            ("", _) => self.problem.fmt(f),
            (path, None) => write!(f, "{path}: {}", self.problem),
            (path, Some(line)) => write!(f, "{path}, line {line}: {}", self.problem),
        }
    }
}

impl Error {
    pub(crate) fn at(line: impl Into<Option<u32>>, problem: Problem) -> Self {
        let (path, line) = (String::new(), line.into());
        Self {
            problem,
            path,
            line,
        }
    }

    /// Puts one step in front of the path, so that only a failed read pays for paths.
    pub(crate) fn inside(mut self, name: &str, index: Option<usize>) -> Self {
        let index = index.map(|index| format!("[{index}]")).unwrap_or_default();
        let dot = if self.path.is_empty() { "" } else { "." };
        self.path = format!("{name}{index}{dot}{}", self.path);
        self
    }
}

/// The start of a stranger's text, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The name that `found` most likely is a slip for.
pub(crate) fn nearest(
    found: &str,
    names: impl Iterator<Item = &'static str>,
) -> Option<&'static str> {
    let found = excerpt(found).to_lowercase();
    let rated = names.map(|name| (strsim::osa_distance(&found, &name.to_lowercase()), name));
    let close = rated.filter(|(distance, name)| *distance <= name.len() / 3);
    close.min().map(|(_, name)| name)
}

fn hint(suggestion: Option<&str>) -> String {
    let hint = suggestion.map(|name| format!("; did you mean `{name}`?"));
    hint.unwrap_or_default()
}
