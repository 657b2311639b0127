//! FHIR R4 in XML and JSON, and the E-Rezept's resources.
