//! Private billing: the ChargeItems that a patient's Consent allows.

pub(crate) mod charge_item;
pub(crate) mod create;
mod dispense_data;
pub(crate) mod findings;
pub(crate) mod read;
#[cfg(test)]
mod tests;
pub(crate) mod update;
