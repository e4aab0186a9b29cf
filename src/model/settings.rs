//! The settings of a model that stays.

use crate::Problem;
use epicut_core::Stop;
use std::sync::{Arc, atomic::AtomicBool};

/// The stopping rules of every later solve, over those that the model states. A solve reports a faulty one.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(super) stop: Stop,
    pub(super) interrupt: Option<Arc<AtomicBool>>,
    is_relaxed: bool,
}

impl Settings {
    /// As [`Problem::gap`].
    pub fn gap(&mut self, gap: f64) -> &mut Self {
        self.stop.gap = Some(gap);
        self
    }

    /// As [`Problem::relative_gap`].
    pub fn relative_gap(&mut self, share: f64) -> &mut Self {
        self.stop.relative_gap = Some(share);
        self
    }

    /// As [`Problem::violation`].
    pub fn violation(&mut self, violation: f64) -> &mut Self {
        self.stop.violation = Some(violation);
        self
    }

    /// Stops each solve after this many iterations.
    pub fn iterations(&mut self, limit: usize) -> &mut Self {
        self.stop.iterations = Some(limit);
        self
    }

    /// Stops each solve after this many seconds.
    pub fn seconds(&mut self, limit: f64) -> &mut Self {
        self.stop.seconds = Some(limit);
        self
    }

    /// Stops a solve while this flag is set.
    pub fn interrupt(&mut self, flag: Arc<AtomicBool>) -> &mut Self {
        self.interrupt = Some(flag);
        self
    }

    /// As [`Problem::relax`].
    pub fn relax(&mut self) -> &mut Self {
        self.is_relaxed = true;
        self
    }

    pub(super) fn are_sound(&self) -> bool {
        let Stop {
            gap,
            relative_gap,
            violation,
            seconds,
            ..
        } = self.stop;
        [gap, relative_gap, violation, seconds]
            .into_iter()
            .flatten()
            .all(|value| value >= 0.0)
    }

    pub(super) fn apply<'a>(&self, mut problem: Problem<'a>) -> Problem<'a> {
        problem = self.stop.gap.into_iter().fold(problem, Problem::gap);
        problem = self
            .stop
            .relative_gap
            .into_iter()
            .fold(problem, Problem::relative_gap);
        problem = self
            .stop
            .violation
            .into_iter()
            .fold(problem, Problem::violation);
        problem = self
            .stop
            .iterations
            .into_iter()
            .fold(problem, Problem::iterations);
        problem = self
            .stop
            .seconds
            .into_iter()
            .fold(problem, Problem::seconds);
        problem = self
            .interrupt
            .iter()
            .cloned()
            .fold(problem, Problem::interrupt);
        if self.is_relaxed {
            problem.relax()
        } else {
            problem
        }
    }
}
