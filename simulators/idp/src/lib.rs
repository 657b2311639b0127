//! The central IDP of the TI.
