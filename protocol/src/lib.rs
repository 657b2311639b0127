//! The TI's wire formats as plain functions of bytes, keys and time.
//!
//! Nothing here opens a socket, reads a clock or keeps state, so the simulators and the client share it.

pub mod cms;
pub mod encoding;
pub mod ids;
pub mod inner_http;
pub mod jose;
pub mod ocsp;
pub mod oid;
pub mod push;
pub mod soap;
pub mod time;
pub mod tsl;
pub mod vau;
pub mod vsd;
pub mod x509;
pub mod xml;

pub use mock_ti_crypto as crypto;
