//! Checks of the image that `make image` builds, through crates that others wrote.

mod brainpool;
mod container;
mod login;

/// Any failure ends a check with its message.
type Result<T = (), E = Box<dyn std::error::Error>> = std::result::Result<T, E>;
