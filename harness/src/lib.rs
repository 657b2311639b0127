//! What drives a TI for a person: exam, demo and reports.

pub mod demo;
pub mod exam;
pub mod findings;
mod journal;
pub mod known;
pub mod report;
pub mod suite;
