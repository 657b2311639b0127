//! FHIR profile validation as the E-Rezept-Fachdienst does it.
//!
//! [`validate`] takes a resource, its reference day and options, and gives a list of [`Issue`]s. Each has the words
//! of production and an explanation. The rules come from tables that are derived from the official packages, and from
//! invariants of our own; [`Rules::with_packages`] loads official packages into the same engine.
//!
//! ```
//! use jiff::civil::date;
//! use mock_ti_fhir::erp::{Prescription, Profile};
//! use mock_ti_profiles::{Expected, Options, ReferenceDay, Rules, validate};
//!
//! let day = date(2027, 1, 5);
//! let mut bundle = Prescription::new("160.000.000.000.001.54".parse()?, day).bundle();
//! bundle.entry_mut("Patient").unwrap().remove("birthDate");
//!
//! let options = Options { rules: &Rules::default(), expected: Expected::Profiles(&[Profile::KBV_BUNDLE]) };
//! let issues = validate(&bundle, ReferenceDay::given(day), options);
//! let cause = issues.iter().find(|it| !it.is_consequence).unwrap();
//! assert_eq!(cause.message, "`birthDate` is required in `Patient`, but is missing.");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod claim;
mod day;
mod dosage_text;
mod explain;
pub mod generate;
mod invariant;
mod issue;
mod load;
mod package;
mod rules;
mod structure;
mod terminology;
#[cfg(test)]
mod tests;
mod view;

use jiff::civil::{Date, date};
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::{Element, Tree};

pub use self::claim::ENDING_DAYS;
pub use self::day::ReferenceDay;
pub use self::dosage_text::dosage_text;
pub use self::explain::MAX_ISSUES;
pub use self::issue::{Issue, Kind};
pub use self::load::PackageError;
pub use self::package::archive::{MAX_DEFINITION_BYTES, MAX_PACKAGE_BYTES};
pub use self::rules::Rules;

/// The first reference day on which undeclared extensions are refused outside prescriptions too.
const EXTENSIONS_CLOSED_FROM: Date = date(2026, 4, 1);

/// What a resource is validated against.
#[derive(Debug, Clone, Copy)]
pub struct Options<'a> {
    pub rules: &'a Rules,
    pub expected: Expected<'a>,
}

/// What an operation takes.
#[derive(Debug, Clone, Copy)]
pub enum Expected<'a> {
    /// A resource that claims one of these profiles.
    Profiles(&'a [Profile]),
    /// A resource of this type that claims no profile, or R4's own.
    Type(&'a str),
}

/// What is wrong with `resource`: first with the profile that it claims, then with its content, in document order.
///
/// Content is validated whenever there are rules for the claimed version, also if that is not valid on `day`.
pub fn validate(resource: &Element, day: ReferenceDay, options: Options<'_>) -> Vec<Issue> {
    let claim = claim::judge(resource, day, options);
    let mut issues: Vec<_> = claim.issue.into_iter().collect();
    if let (Some(home), Some(tree)) = (claim.home, Tree::new(resource)) {
        let is_prescription = matches!(
            Profile::of(resource),
            Some(Profile::KBV_BUNDLE | Profile::EVDGA_BUNDLE)
        );
        let terms = check::Terms {
            view: &options.rules.view(home.package(), day.day),
            day: day.day,
            is_prescription,
            closes_extensions: is_prescription || day.day >= EXTENSIONS_CLOSED_FROM,
        };
        issues.extend(explain::issues(
            check::breaches(tree.root(), terms),
            terms.view,
        ));
    }
    issues
}
