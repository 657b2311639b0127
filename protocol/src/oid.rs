//! Object identifiers of the TI.
