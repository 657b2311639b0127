//! The trust list.
