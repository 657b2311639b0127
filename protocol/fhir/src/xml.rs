//! FHIR's XML format.

mod read;
mod write;

pub(crate) use read::{check_namespace, read};
pub(crate) use write::write;

const NAMESPACE: &str = "http://hl7.org/fhir";
