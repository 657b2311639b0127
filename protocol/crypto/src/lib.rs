//! Keys, signatures and ciphers of the TI, behind plain types.
