//! X.509 certificates of the TI.
