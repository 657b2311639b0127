//! The Konnektor as its clients meet it.

#![allow(clippy::unwrap_used)]

mod access;
mod cards;
mod device_faults;
mod events;
mod insured_data;
mod pin_management;
mod pins;
mod product_types;
mod refusals;
mod signing;
mod signing_refusals;
#[path = "../support/mod.rs"]
mod support;
mod terminals;
