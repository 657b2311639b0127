//! Text that people write or read: quoting, suggestions, decoding, YAML and source excerpts.

mod decoding;
mod diagnostic;
mod quoting;
mod source_file;
pub mod yaml;

pub use decoding::{Undecodable, decode};
pub use diagnostic::Diagnostic;
pub use quoting::{did_you_mean, printable, quote, suggest};
pub use source_file::{SourceFile, Span};
