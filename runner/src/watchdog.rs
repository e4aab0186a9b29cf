//! Ends the command when its time is up inside a step that cannot look at the clock: reading, binding or a factorization.

use crate::{json, output, report};
use epicut::Iteration;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a solve that must stop has to give its own result.
const GRACE: Duration = Duration::from_millis(700);

const POLL: Duration = Duration::from_millis(50);

/// Reading and binding count against the limit only past this time, so that a short limit still leaves a solve its own.
const FREE_SECONDS: f64 = 0.25;

/// What is known of a solve that has no point yet.
pub struct Unfinished {
    pub method: String,
    pub lower: f64,
    pub upper: f64,
    pub iterations: usize,
    pub nodes: usize,
    pub seconds: f64,
}

struct Watch {
    limit: Option<f64>,
    /// There is none once a result is in hand, or a feasible point, which is worth the wait.
    known: Option<Unfinished>,
}

pub struct Watchdog {
    began: Instant,
    watch: Arc<Mutex<Watch>>,
}

fn lock(watch: &Mutex<Watch>) -> MutexGuard<'_, Watch> {
    watch.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watchdog {
    pub fn start(args: &crate::args::Solve, interrupt: Arc<AtomicBool>) -> Self {
        let began = Instant::now();
        let watch = Arc::new(Mutex::new(Watch {
            limit: args.stopping.seconds,
            known: Some(Unfinished {
                method: args.method.clone().unwrap_or_else(|| "auto".into()),
                lower: f64::NEG_INFINITY,
                upper: f64::INFINITY,
                iterations: 0,
                nodes: 0,
                seconds: 0.0,
            }),
        }));
        let (shared, wants_json) = (watch.clone(), args.input.json);
        // With no thread the limits still hold, only later.
        let _ = std::thread::Builder::new().spawn(move || {
            let is_due = |limit| began.elapsed().as_secs_f64() >= limit;
            while !(interrupt.load(Ordering::Relaxed) || lock(&shared).limit.is_some_and(is_due)) {
                std::thread::sleep(POLL);
            }
            std::thread::sleep(GRACE);
            // The lock is held to the end, so that no second result is printed.
            if let Some(known) = &mut lock(&shared).known {
                known.seconds = began.elapsed().as_secs_f64();
                let _ = output::print(&match wants_json {
                    true => format!("{}\n", json::unfinished(known)),
                    false => report::unfinished(known),
                });
                std::process::exit(crate::solve::OPEN.into());
            }
        });
        Self { began, watch }
    }

    /// Takes the model's own limit, unless the command line has given one.
    pub fn limit_to(&self, seconds: Option<f64>) {
        let mut watch = lock(&self.watch);
        watch.limit = watch.limit.or(seconds);
    }

    pub fn seconds_left(&self) -> Option<f64> {
        let spent = (self.began.elapsed().as_secs_f64() - FREE_SECONDS).max(0.0);
        lock(&self.watch)
            .limit
            .map(|limit| (limit - spent).max(0.0))
    }

    /// `has_point` says whether the side of the bracket that a feasible point gives is finite.
    pub fn note(&self, iteration: &Iteration, has_point: bool) {
        let mut watch = lock(&self.watch);
        watch.known.take_if(|_| has_point);
        if let Some(known) = &mut watch.known {
            (known.lower, known.upper) = (iteration.lower(), iteration.upper());
            (known.iterations, known.nodes) = (iteration.number(), iteration.nodes());
        }
    }

    pub fn disarm(&self) {
        lock(&self.watch).known = None;
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.disarm();
    }
}
