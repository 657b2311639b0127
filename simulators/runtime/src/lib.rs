//! The sandbox: store, clock, settings, cards, certificate status, faults, journal and ledger.
