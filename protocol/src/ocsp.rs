//! OCSP requests and responses.
