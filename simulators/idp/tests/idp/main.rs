//! The IDP as its clients meet it.
#![allow(clippy::unwrap_used)]

mod client;
mod login;
