//! Noticing values that should be random for each message and are not.

use std::hash::{BuildHasher, RandomState};

use mock_ti_certs::Memo;

use super::findings::RANDOM_VALUE_REUSED;
use crate::Exchange;

/// So many of the latest values are remembered at least.
const REMEMBERED: usize = 16_384;

/// The message that each value was first seen in, both as hashes. Each process has its own, which costs a request no
/// database call; a client that reuses a value sends it to the same replica again soon.
#[derive(Debug)]
pub(crate) struct Sightings {
    hasher: RandomState,
    first: Memo<u64, u64>,
}

impl Default for Sightings {
    fn default() -> Self {
        Self {
            hasher: RandomState::new(),
            first: Memo::new(REMEMBERED),
        }
    }
}

impl Exchange {
    /// Warns about each of the named values that an earlier message had too. `tag` is the message's GCM tag: sending
    /// the very same message again reuses nothing.
    pub fn check_fresh(&self, tag: &[u8], values: &[(&str, &[u8])]) {
        let Sightings { hasher, first } = &self.sandbox.runtime().sightings;
        let message = hasher.hash_one(tag);
        for &(name, value) in values {
            let key = hasher.hash_one((self.sandbox.id(), name, value));
            if first.get(key, |_| message) != message {
                let text = format!("The {name} is the same as in an earlier message.");
                self.warn(RANDOM_VALUE_REUSED.because(text));
            }
        }
    }
}
