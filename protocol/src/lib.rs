//! The TI's wire formats as plain functions of bytes, keys and time.
