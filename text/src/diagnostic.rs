//! An error as a compiler shows it: title, place, the line with a marker, and notes.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::quoting::is_hostile;
use crate::{SourceFile, Span, printable};

/// The most characters of a source line that are shown.
const LINE_WIDTH: usize = 120;

/// The most characters of a title, label or note that are shown.
const TEXT_WIDTH: usize = 2_000;

/// An error or a warning about a file.
///
/// `Display` gives several lines without control characters, and `{:#}` gives them in colour.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Parts>);

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Parts {
    is_warning: bool,
    code: Option<String>,
    title: String,
    place: Option<Place>,
    label: String,
    notes: Vec<(String, String)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Place {
    file: String,
    span: Span,
    /// Only the part of the line that is shown, so that a file on one line is not copied for each error.
    excerpt: String,
    marked: std::ops::Range<usize>,
}

impl Diagnostic {
    /// An error without a place.
    pub fn new(title: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            title: title.into(),
            ..Parts::default()
        }))
    }

    /// A warning without a place.
    pub fn warning(title: impl Into<String>) -> Self {
        let mut warning = Self::new(title);
        warning.0.is_warning = true;
        warning
    }

    /// Sets the code in `error[code]: title`.
    #[must_use]
    pub fn code(mut self, code: impl Into<String>) -> Self {
        self.0.code = Some(code.into());
        self
    }

    /// Sets the words beside the marker.
    #[must_use]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.0.label = label.into();
        self
    }

    /// Adds a line such as `= expected: 200`.
    #[must_use]
    pub fn note(mut self, kind: impl Into<String>, text: impl Into<String>) -> Self {
        self.0.notes.push((kind.into(), text.into()));
        self
    }

    /// Adds a line of advice.
    #[must_use]
    pub fn help(self, text: impl Into<String>) -> Self {
        self.note("help", text)
    }

    /// Adds the candidate that `given` was probably meant to be, or else all of them.
    #[must_use]
    pub fn suggest<'a>(self, given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let candidates: Vec<&str> = candidates.into_iter().collect();
        match crate::suggest(given, candidates.iter().copied()) {
            Some(meant) => self.help(format!("did you mean `{meant}`?")),
            None if candidates.is_empty() => self,
            None => self.help(format!("use one of `{}`", candidates.join("`, `"))),
        }
    }

    /// The first line, without `error: `.
    pub fn title(&self) -> &str {
        &self.0.title
    }

    /// Where the error is, if it has a place.
    pub fn span(&self) -> Option<Span> {
        self.0.place.as_ref().map(|place| place.span)
    }

    /// Points at `span` in `file`.
    #[must_use]
    pub fn at(mut self, file: &SourceFile, span: Span) -> Self {
        self.0.place = Some(Place::new(file, span));
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = &*self.0;
        let level = if parts.is_warning {
            Level::WARNING
        } else {
            Level::ERROR
        };
        let mut title = level.primary_title(shortened(&parts.title));
        if let Some(code) = &parts.code {
            title = title.id(shortened(code));
        }
        let mut group = Group::with_title(title);
        if let Some(place) = &parts.place {
            let label = (!parts.label.is_empty()).then(|| shortened(&parts.label));
            let marker = AnnotationKind::Primary.span(place.marked.clone());
            let snippet = Snippet::source(&place.excerpt)
                .path(printable(&place.file))
                .line_start(place.span.line);
            group = group.element(snippet.annotation(marker.label(label)));
        }
        let notes = parts.notes.iter();
        let notes = notes.map(|(kind, text)| {
            Level::NOTE
                .with_name(printable(kind))
                .message(shortened(text))
        });
        let renderer = if f.alternate() {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let text = renderer.render(&[group.elements(notes)]);
        let (Some(place), Some((title, rest))) = (&parts.place, text.split_once('\n')) else {
            return f.write_str(&text);
        };
        // The renderer has counted the column within the excerpt.
        let counted = place.excerpt[..place.marked.start].chars().count() + 1;
        let origin = |column| format!(":{}:{column}\n", place.span.line);
        write!(
            f,
            "{title}\n{}",
            rest.replacen(&origin(counted), &origin(place.span.column), 1)
        )
    }
}

impl std::error::Error for Diagnostic {}

impl Place {
    fn new(file: &SourceFile, span: Span) -> Self {
        let start = span.column.saturating_sub(1);
        let skipped = if start < LINE_WIDTH - 20 {
            0
        } else {
            start - 20
        };
        let visible = |character: char| match character {
            '\t' => ' ',
            _ if is_hostile(character) => char::REPLACEMENT_CHARACTER,
            _ => character,
        };
        let mut rest = file.line(span.line).chars().skip(skipped).map(visible);
        let shown: String = rest.by_ref().take(LINE_WIDTH).collect();
        let before = if skipped > 0 { "…" } else { "" };
        let after = if rest.next().is_some() { "…" } else { "" };
        let shown = shown.trim_end();
        let offset = |characters: usize| {
            let found = shown.char_indices().nth(characters);
            before.len() + found.map_or(shown.len(), |(at, _)| at)
        };
        let indent = start - skipped;
        Self {
            file: file.name().to_owned(),
            span,
            excerpt: format!("{before}{shown}{after}"),
            marked: offset(indent)..offset(indent.saturating_add(span.length)),
        }
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(TEXT_WIDTH) {
        Some((end, _)) => format!("{}…", printable(&text[..end])),
        None => printable(text).into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_warning_on_a_long_line_has_its_code_its_true_column_and_a_short_excerpt() {
        let text = format!("{{\r\n{0}\"id\": 7{0}\r\n}}", "ü, ".repeat(50_000));
        let start = text.find('7').unwrap();
        let file = SourceFile::new("bundle.json", text);
        let warning = Diagnostic::warning("the id is a number")
            .code("id-1")
            .at(&file, file.span(start..start + 1))
            .label("here")
            .note("expected", "a string");

        insta::assert_snapshot!(warning);
        assert!(format!("{warning:#}").contains('\u{1b}'));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_place_in_any_text_is_shown_without_control_characters(
            text in "[a ü語\t\r\n\u{1b}\u{301}\u{202e}]{0,20}[a ü語]{0,300}",
            (line, column, length) in (0..6usize, 0..400usize, 0..400usize),
        ) {
            let file = SourceFile::new("a\u{1b}", &text);
            for span in [Span { line, column, length }, file.span(column..length)] {
                let shown = Diagnostic::new(&text).at(&file, span).label(&text).to_string();
                prop_assert!(!shown.replace('\n', "").contains(is_hostile));
            }
        }
    }
}
