//! Tests of the token layer.
