//! A Konnektor with virtual cards.
