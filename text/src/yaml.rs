//! YAML files as people save them, with errors that point into them as a compiler's do.
//!
//! ```
//! use mock_ti_text::yaml::Source;
//!
//! #[derive(Debug, serde::Deserialize)]
//! #[serde(deny_unknown_fields)]
//! struct Config {
//!     port: u16,
//! }
//!
//! let source = Source::from_bytes("ti.yaml", b"prot: 7080\n")?;
//! let error = source.parse::<Config>().unwrap_err().to_string();
//! assert!(error.contains("ti.yaml:1:1") && error.contains("did you mean `port`?"));
//! # Ok::<(), mock_ti_text::Diagnostic>(())
//! ```

mod explain;
mod tree;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::{Diagnostic, SourceFile, Span, decode};
pub use tree::{Content, Node};

/// The largest file that is read, in bytes.
pub const MAX_BYTES: usize = 2 * 1024 * 1024;

/// The deepest nesting of lists and mappings.
pub const MAX_DEPTH: usize = 32;

/// The most aliases in one file.
pub const MAX_ALIASES: usize = 5_000;

/// The most values in one file, counting each alias as what it stands for.
pub const MAX_VALUES: usize = 200_000;

/// The most text in one file, in bytes, counting each alias as what it stands for.
pub const MAX_EXPANDED_BYTES: usize = 8 * MAX_BYTES;

/// A well-formed YAML file within the limits. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Source {
    file: SourceFile,
    root: Node,
}

impl Source {
    /// Reads a file in UTF-8 or UTF-16, with or without a byte order mark, with any line ends.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Diagnostic::new(format!("cannot read {name}: {error}")))?;
        Self::from_bytes(&name, &bytes)
    }

    /// Like [`Source::read`], for bytes from elsewhere. Errors call them `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        if bytes.len() > MAX_BYTES {
            let title = format!("{name} is larger than the limit of {MAX_BYTES} bytes");
            return Err(Diagnostic::new(title));
        }
        let file = source_file(name, bytes)?;
        let root = tree::read(file.text()).map_err(|flaw| flaw.located(&file))?;
        Ok(Self { file, root })
    }

    /// The file's name, as errors give it.
    pub fn name(&self) -> &str {
        self.file.name()
    }

    /// The content with its positions, every scalar as the text that was written.
    pub fn root(&self) -> &Node {
        &self.root
    }

    /// The content as a `T`. Give its structs `deny_unknown_fields`, and avoid `flatten` and `untagged`,
    /// which lose misspelt keys and positions. A `String` gets the text as written, leading zeros included.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        // The limits were enforced when the tree was built.
        let options = serde_saphyr::options! {
            budget: None,
            leading_zero_numbers_as_strings: true,
            with_snippet: false,
        };
        serde_saphyr::from_str_with_options(self.file.text(), options)
            .map_err(|error| explain::explain(self, &error))
    }

    /// An error that points at `span`.
    pub fn error(&self, span: Span, title: impl Into<String>) -> Diagnostic {
        Diagnostic::new(title).at(&self.file, span)
    }

    /// An error that points at the value under `path`, such as `["cards", "0", "type"]`,
    /// or at the nearest part of the path that exists.
    pub fn error_at(&self, path: &[&str], title: impl Into<String>) -> Diagnostic {
        self.error(self.root.nearest(path).span, title)
    }
}

/// The file with `\n` for every line end.
fn source_file(name: &str, bytes: &[u8]) -> Result<SourceFile, Diagnostic> {
    // YAML 1.2, section 5.2.
    let charset = match bytes {
        [_, 0, ..] => "UTF-16LE",
        [0, ..] => "UTF-16BE",
        _ => "UTF-8",
    };
    let file = |text: &str| SourceFile::new(name, text.replace("\r\n", "\n").replace('\r', "\n"));
    decode(bytes, Some(charset))
        .map(|text| file(&text))
        .map_err(|error| {
            let file = file(&error.text);
            let flaw = file.text().find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
            Diagnostic::new("the file is neither UTF-8 nor UTF-16")
                .at(&file, file.span(flaw..flaw))
                .label("this character is in another encoding, perhaps Windows-1252")
                .help("save the file as UTF-8")
        })
}

#[cfg(test)]
mod tests;
