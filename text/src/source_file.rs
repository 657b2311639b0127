//! A file that errors point into.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A place in a file. Lines and columns count characters from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    /// Characters to mark. The marker ends with the line at the latest.
    pub length: usize,
}

/// A file's name and text. Cheap to clone. The first error finds the lines, and later ones reuse them.
#[derive(Debug, Clone)]
pub struct SourceFile(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl SourceFile {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self(Arc::new(Parts {
            name: name.into(),
            text: text.into(),
            line_starts: OnceLock::new(),
        }))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The place of these bytes of the text.
    pub fn span(&self, bytes: Range<usize>) -> Span {
        let (text, starts) = (self.text(), self.line_starts());
        let start = text.floor_char_boundary(bytes.start);
        let end = text.floor_char_boundary(bytes.end).max(start);
        let line = starts.partition_point(|&line_start| line_start <= start);
        Span {
            line,
            column: text[starts[line - 1]..start].chars().count() + 1,
            length: text[start..end].chars().count(),
        }
    }

    /// A line without its line end. Empty if the file has no such line.
    pub(crate) fn line(&self, number: usize) -> &str {
        let starts = self.line_starts();
        let at = |index: usize| starts.get(index).copied().unwrap_or(self.text().len());
        self.text()[at(number.saturating_sub(1))..at(number)].trim_end_matches(['\r', '\n'])
    }

    fn line_starts(&self) -> &[usize] {
        self.0.line_starts.get_or_init(|| {
            let later = self.text().match_indices('\n').map(|(at, _)| at + 1);
            [0].into_iter().chain(later).collect()
        })
    }
}
