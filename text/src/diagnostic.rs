//! An error as a compiler shows it: title, place, the line with a marker, and notes.

use std::fmt;

use crate::printable;

/// The most characters of a source line that are shown.
const LINE_WIDTH: usize = 120;

/// The most characters of a title, label or note that are shown.
const TEXT_WIDTH: usize = 2_000;

/// A place in a file. Lines and columns count characters from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    /// Characters to mark. The marker ends with the line at the latest.
    pub length: usize,
}

/// An error in a file. `Display` gives several lines, starts with `error: ` and has no control characters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Parts>);

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Parts {
    title: String,
    place: Option<Place>,
    label: String,
    notes: Vec<(String, String)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Place {
    file: String,
    span: Span,
    line: String,
}

impl Diagnostic {
    /// An error without a place.
    pub fn new(title: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            title: title.into(),
            ..Parts::default()
        }))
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

    /// Points at `span` in `text`, the content of `file`.
    #[must_use]
    pub fn at(mut self, file: &str, text: &str, span: Span) -> Self {
        let line = text.lines().nth(span.line.saturating_sub(1));
        self.0.place = Some(Place {
            file: file.to_owned(),
            span,
            line: line.unwrap_or_default().to_owned(),
        });
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = &*self.0;
        write!(f, "error: {}", shortened(&parts.title))?;
        let number = parts.place.as_ref().map(|place| place.span.line);
        let gutter = " ".repeat(number.unwrap_or(0).to_string().len());
        if let Some(place) = &parts.place {
            let Span { line, column, .. } = place.span;
            let (excerpt, marker) = place.excerpt();
            let marker = format!("{marker} {}", shortened(&parts.label));
            write!(
                f,
                "\n{gutter}--> {}:{line}:{column}",
                printable(&place.file)
            )?;
            write!(f, "\n{gutter} |\n{line} | {excerpt}")?;
            write!(f, "\n{gutter} | {}", marker.trim_end())?;
        }
        for (kind, text) in &parts.notes {
            write!(f, "\n{gutter} = {}: {}", printable(kind), shortened(text))?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostic {}

impl Place {
    /// The part of the line around the span, and the marker to put under it.
    fn excerpt(&self) -> (String, String) {
        let start = self.span.column.saturating_sub(1);
        let skipped = if start < LINE_WIDTH - 20 {
            0
        } else {
            start - 20
        };
        let one_cell = |character: char| match character {
            '\t' => ' ',
            _ if printable(character.encode_utf8(&mut [0; 4])).len() == character.len_utf8() => {
                character
            }
            _ => char::REPLACEMENT_CHARACTER,
        };
        let mut rest = self.line.chars().skip(skipped).map(one_cell);
        let shown: String = rest.by_ref().take(LINE_WIDTH).collect();
        let before = if skipped > 0 { "…" } else { "" };
        let after = if rest.next().is_some() { "…" } else { "" };
        let indent = start - skipped;
        let room = shown.trim_end().chars().count().saturating_sub(indent);
        let marker = " ".repeat(indent + before.chars().count())
            + &"^".repeat(self.span.length.min(room).max(1));
        (format!("{before}{shown}{after}"), marker)
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(TEXT_WIDTH) {
        Some((end, _)) => format!("{}…", printable(&text[..end])),
        None => printable(text).into_owned(),
    }
}
