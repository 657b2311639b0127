//! The test PKI, minted from a seed.
