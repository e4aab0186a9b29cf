//! The deadline and the interrupt.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The deadline and the interrupt flag, which every inner solver polls.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clock {
    deadline: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Clock {
    pub fn new(seconds: Option<f64>, interrupt: Option<Arc<AtomicBool>>) -> Self {
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
        Self {
            deadline: limit.and_then(|limit| Instant::now().checked_add(limit)),
            interrupt,
        }
    }

    #[inline]
    pub fn has_run_out(&self) -> bool {
        self.interrupt
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// This clock, or a short new one if it has next to no time left, for a check that a result cannot do without.
    pub fn with_grace(&self) -> Self {
        const GRACE_SECONDS: f64 = 0.1;
        let left = if self.has_run_out() {
            0.0
        } else {
            self.seconds_left()
        };
        if left < GRACE_SECONDS {
            Self::new(Some(GRACE_SECONDS), None)
        } else {
            self.clone()
        }
    }

    pub fn can_run_out(&self) -> bool {
        self.interrupt.is_some() || self.deadline.is_some()
    }

    pub fn seconds_left(&self) -> f64 {
        self.deadline.map_or(f64::INFINITY, |deadline| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        })
    }
}
