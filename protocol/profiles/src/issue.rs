//! One thing that is wrong with a resource, as production says it and as we explain it.

use mock_ti_fhir::Element;

/// A departure from a profile.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Issue {
    pub kind: Kind,
    /// The element at fault, such as `Bundle.entry[3].resource{Patient}.name[0]`. For a missing one, its parent.
    pub path: String,
    /// The byte at which that element starts in the document.
    pub position: usize,
    /// An invariant's key, or the kind of rule, such as `cardinality`.
    pub rule: String,
    /// The value that came, if the element has one.
    pub value: Option<String>,
    /// What the rule demands, and how the element departs from it.
    pub message: String,
    pub fix: String,
    /// Production's `details.text`, if it is the issue's own.
    pub text: Option<String>,
    /// Production's words for it in `diagnostics`.
    pub diagnostics: String,
    /// It concerns an element that another issue has found at fault, and may go when that one is mended.
    pub is_consequence: bool,
}

/// What an [`Issue`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The resource claims no profile, or one that the operation does not take.
    ProfileWrong,
    /// The claimed version has ended.
    ProfileOutdated,
    /// The claimed version has not begun.
    ProfilePremature,
    /// The claimed version ends soon. This kind alone is a warning.
    ProfileEnding,
    /// An element is missing, or occurs too often.
    Count,
    UndeclaredExtension,
    /// A `urn:uuid:` is malformed.
    Uuid,
    /// A `system` is one that production no longer knows.
    RetiredSystem,
    /// A value, a type or a code is not allowed.
    Value,
    Reference,
    Invariant,
    /// The dosage text is not what the structured dosage gives.
    DosageText,
}

impl Kind {
    /// Whether production refuses it before it validates the content.
    pub fn is_about_claim(self) -> bool {
        matches!(
            self,
            Self::ProfileWrong | Self::ProfileOutdated | Self::ProfilePremature
        )
    }
}

impl Issue {
    /// An issue at `element`, without production's words.
    pub(crate) fn new(
        kind: Kind,
        rule: &str,
        path: String,
        element: &Element,
        message: String,
        fix: impl Into<String>,
    ) -> Self {
        Self {
            kind,
            path,
            position: element.position(),
            rule: rule.to_owned(),
            value: element.value().map(excerpt),
            message,
            fix: fix.into(),
            text: None,
            diagnostics: String::new(),
            is_consequence: false,
        }
    }
}

/// The start of a value that may be as long as a request.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 200;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
