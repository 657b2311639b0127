//! The guided tour: a lesson's notes, tied to the exchanges that it made.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What the inspector's tour shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tour {
    pub title: Wording,
    /// It may be empty.
    pub introduction: Wording,
    /// The steps that have been played so far.
    pub steps: Vec<TourStep>,
}

/// One step of a lesson.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TourStep {
    /// The step in one line, as its file has it.
    pub action: String,
    /// The step's heading for learners.
    #[serde(default)]
    pub title: Option<Wording>,
    /// Whose software sends the step's requests.
    #[serde(default)]
    pub party: Option<Party>,
    pub note: Option<Wording>,
    pub exchanges: Vec<TourExchange>,
}

/// A client with a lane of its own in the tour's diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Party {
    Practice,
    App,
    Pharmacy,
}

/// A lesson that the server can play.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Lesson {
    pub id: String,
    pub title: Wording,
    pub introduction: Wording,
}

/// An exchange that a step made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TourExchange {
    /// Its `seq` in the journal.
    pub seq: u64,
    /// The tour stops at the exchanges that have one.
    pub explanation: Option<Explanation>,
}

/// An operation, explained for a learner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Explanation {
    /// Who sends what.
    pub what: Wording,
    /// What protects it.
    pub protection: Wording,
    pub why: Wording,
}

/// A text in English and in German. Backticks mark code.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wording {
    pub en: String,
    pub de: String,
}
