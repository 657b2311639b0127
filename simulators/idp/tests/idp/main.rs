//! The IDP as its clients meet it.
#![allow(clippy::unwrap_used)]

mod causes;
mod client;
mod corruption;
mod encryption;
mod faults;
mod federation;
mod login;
mod mix_ups;
mod pairing;
mod refusals;
mod signatures;
mod tokens;
