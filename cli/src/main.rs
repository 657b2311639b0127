//! The `mock-ti` binary.

fn main() {}
