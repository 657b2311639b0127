//! What drives a TI for a person: exam, demo and reports.
