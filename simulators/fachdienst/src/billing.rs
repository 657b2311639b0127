//! Private billing: the ChargeItems that a patient's Consent allows.

pub(crate) mod charge_item;
pub(crate) mod create;
pub(crate) mod delete;
pub(crate) mod dispense_data;
pub(crate) mod findings;
pub(crate) mod mark;
pub(crate) mod read;
pub(crate) mod replace;
#[cfg(test)]
mod tests;
