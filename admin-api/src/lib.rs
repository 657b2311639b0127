//! The wire format of mock-ti's admin API.
