//! The whole simulated TI behind HTTP and TLS.
