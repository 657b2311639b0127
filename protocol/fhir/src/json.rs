//! FHIR's JSON format.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::{Style, write};

const RESOURCE_TYPE: &str = "resourceType";
