//! A bounded memory for the results of pure functions.

use std::collections::HashMap;
use std::hash::Hash;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Keeps the `capacity` most recently used values, and at most as many again.
#[derive(Debug)]
pub struct Memo<K, V> {
    capacity: usize,
    entries: Mutex<Entries<K, V>>,
}

#[derive(Debug)]
struct Entries<K, V> {
    recent: HashMap<K, Arc<OnceLock<V>>>,
    older: HashMap<K, Arc<OnceLock<V>>>,
}

impl<K: Clone + Eq + Hash, V: Clone> Memo<K, V> {
    /// An empty memory, which allocates nothing yet.
    pub fn new(capacity: usize) -> Self {
        let (recent, older) = (HashMap::new(), HashMap::new());
        let entries = Mutex::new(Entries { recent, older });
        Self { capacity, entries }
    }

    /// The value of `key`. While `compute` runs, only those who want the same key wait, and
    /// `compute` may itself ask for other keys.
    pub fn get(&self, key: K, compute: impl FnOnce(&K) -> V) -> V {
        let (cell, is_new) = self.cell(&key);
        let value = || cell.get_or_init(|| compute(&key)).clone();
        if is_new || cell.get().is_some() {
            value()
        } else {
            // Another thread is computing it, perhaps for long.
            crate::blocking(value)
        }
    }

    pub(crate) fn contains(&self, key: &K) -> bool {
        let entries = self.entries();
        entries.recent.contains_key(key) || entries.older.contains_key(key)
    }

    fn entries(&self) -> MutexGuard<'_, Entries<K, V>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cell of `key`, and whether this call made it.
    fn cell(&self, key: &K) -> (Arc<OnceLock<V>>, bool) {
        let mut entries = self.entries();
        if let Some(cell) = entries.recent.get(key) {
            return (Arc::clone(cell), false);
        }
        let older = entries.older.remove(key);
        let is_new = older.is_none();
        let cell = older.unwrap_or_default();
        if entries.recent.len() >= self.capacity {
            entries.older = mem::take(&mut entries.recent);
        }
        entries.recent.insert(key.clone(), Arc::clone(&cell));
        (cell, is_new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_in_use_outlives_a_flood_of_others_which_are_forgotten() {
        let memo = Memo::new(4);
        memo.get(0, |_| "first");

        for key in 1..100 {
            memo.get(key, |_| "first");
            assert_eq!(memo.get(0, |_| "again"), "first");
        }

        assert_eq!(memo.get(1, |_| "again"), "again");
    }

    #[test]
    fn a_value_may_be_computed_from_another() {
        let memo = Memo::new(1);
        assert_eq!(memo.get(1, |_| memo.get(2, |_| 20) + 1), 21);
    }
}
