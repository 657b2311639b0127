//! The IDP's dialect of JOSE.
