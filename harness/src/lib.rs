//! What drives a TI for a person: exam, demo and reports.

pub mod exam;
mod journal;
pub mod report;
mod requirements;
