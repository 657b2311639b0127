//! What drives a TI for a person: exam, demo and reports.

pub mod demo;
pub mod exam;
mod journal;
pub mod report;
mod requirements;
pub mod suite;
