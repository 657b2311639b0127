//! The Fachdienst's tables.

use mock_ti_runtime::Migration;

/// The Fachdienst's schema, step by step.
pub const MIGRATIONS: &[Migration] = &[crate::rate_limit::MIGRATION];
