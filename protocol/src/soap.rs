//! The Konnektor's SOAP messages.
