//! Text that people write or read: quoting, suggestions, decoding, YAML and source excerpts.

mod diagnostic;
mod quoting;
pub mod yaml;

pub use diagnostic::{Diagnostic, Span};
pub use quoting::{did_you_mean, printable, quote, suggest};
