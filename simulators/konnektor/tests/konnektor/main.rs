//! The Konnektor as its clients meet it.

#![allow(clippy::unwrap_used)]

mod access;
mod cards;
mod events;
mod insured_data;
mod pins;
mod refusals;
mod signing;
#[path = "../support/mod.rs"]
mod support;
