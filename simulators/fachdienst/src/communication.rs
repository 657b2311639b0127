//! Messages between patients, pharmacies and insurers.

pub(crate) mod findings;
pub(crate) mod inbox;
mod payload;
mod rules;
pub(crate) mod send;
#[cfg(test)]
mod tests;
