//! FHIRPath, as far as profiles use it, with the Fachdienst's semantics.
//!
//! These differ from the standard: `matches()` must match the whole string; `length()`, `substring()` and `indexOf()`
//! count bytes of UTF-8; `as` filters a collection as `ofType()` does; `htmlChecks()` is always true.
//!
//! ```
//! use mock_ti_fhir::fhirpath::{Evaluator, Expression};
//! use mock_ti_fhir::{Element, Tree};
//!
//! let patient = Element::resource("Patient").with("name.family", "Öz");
//! let tree = Tree::new(&patient).unwrap();
//! let expression = Expression::parse("name.all(family.length() = 3)")?;
//! assert_eq!(Evaluator::default().test(&expression, tree.root()), Ok(Some(true)));
//! # Ok::<(), mock_ti_fhir::fhirpath::SyntaxError>(())
//! ```

mod evaluate;
mod functions;
mod item;
mod operators;
mod parse;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;

pub use self::evaluate::{Evaluator, Reading};
pub use self::item::Item;
pub use self::syntax::Expression;

/// The most bytes of one expression. The longest in the E-Rezept's packages has about 10,000.
pub const MAX_EXPRESSION_BYTES: usize = 64 * 1024;

/// The deepest nesting of brackets, arguments and operators in one expression.
pub const MAX_EXPRESSION_DEPTH: usize = 64;

/// Why a text is no expression that we can evaluate.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SyntaxError {
    #[error("the expression is longer than the limit of {MAX_EXPRESSION_BYTES} bytes")]
    TooLong,
    #[error("the expression is nested deeper than the limit of {MAX_EXPRESSION_DEPTH} levels")]
    TooDeep,
    #[error("expected {expected} at byte {at}")]
    Expected { expected: &'static str, at: usize },
    #[error("mock-ti lacks the FHIRPath function `{0}()`")]
    UnknownFunction(String),
    #[error("mock-ti lacks the FHIRPath variable `{0}`")]
    UnknownVariable(String),
    #[error("`{0}()` has the wrong number or kind of arguments")]
    Arguments(String),
    #[error("mock-ti cannot use the regular expression `{pattern}`: {reason}")]
    Pattern { pattern: String, reason: String },
}

/// Why an expression has no result for an element. The text ends the sentence "The rule cannot be evaluated, because".
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    #[error("there are several values where it expects one")]
    Several,
    #[error("a value is not of the type that it expects")]
    WrongType,
    #[error("a number is out of range")]
    OutOfRange,
}
