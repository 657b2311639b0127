//! Time, handed in: tests move it, and nobody has to wait.

use std::fmt::Debug;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;

/// What time the client believes it is.
pub trait Clock: Debug + Send + Sync {
    fn now(&self) -> Timestamp;
}

/// How the client waits between attempts.
pub trait Sleeper: Debug + Send + Sync {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>>;
}

/// The machine's time, and real waiting.
#[derive(Debug, Clone, Copy, Default)]
pub struct RealTime;

impl Clock for RealTime {
    fn now(&self) -> Timestamp {
        Timestamp::now()
    }
}

impl Sleeper for RealTime {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(tokio::time::sleep(duration))
    }
}

/// A clock that can be set, to follow a sandbox's.
#[derive(Debug)]
pub struct SettableClock(Mutex<Reading>);

#[derive(Debug, Clone, Copy)]
struct Reading {
    time: Timestamp,
    running_since: Option<Instant>,
}

impl SettableClock {
    /// A clock that reads `time`, and runs on from there unless it is frozen.
    pub fn new(time: Timestamp, frozen: bool) -> Self {
        Self(Mutex::new(Reading::new(time, frozen)))
    }

    /// Starts over as [`SettableClock::new`] does.
    pub fn set(&self, time: Timestamp, frozen: bool) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Reading::new(time, frozen);
    }
}

impl Reading {
    fn new(time: Timestamp, frozen: bool) -> Self {
        let running_since = (!frozen).then(Instant::now);
        Self {
            time,
            running_since,
        }
    }
}

impl Clock for SettableClock {
    fn now(&self) -> Timestamp {
        let reading = *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = reading.running_since.map(|start| start.elapsed());
        let now = reading.time.checked_add(elapsed.unwrap_or_default());
        now.unwrap_or(Timestamp::MAX)
    }
}
