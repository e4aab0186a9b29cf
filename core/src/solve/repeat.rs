//! Solves a small LP or QP again with new vectors, and allocates nothing.

use super::{auto, predict};
use crate::base::{Clock, Halt, Stop};
use crate::check::Proved;
use crate::method::smooth::resumed::Resumed;
use crate::run::{Memory, Outcome, Run};
use crate::transform::parametric::{Parametric, WithData};
use std::sync::{Arc, atomic::AtomicBool};

/// A problem with its factor, its last working set and the vectors of a run.
pub struct Repeat {
    parametric: Parametric,
    method: Resumed,
    start: Vec<f64>,
    memory: Memory,
    /// What a result holds in place of its evidence, since keeping that would allocate.
    no_evidence: Arc<Proved>,
}

impl Repeat {
    /// The method that it runs.
    pub const SOLVER: &str = "active_set";

    /// There is none unless the model is a small LP or QP whose matrices the data leave alone.
    pub fn new(given: WithData, data: &[f64]) -> Option<Self> {
        let parametric = Parametric::new(given, data)?;
        let problem = &parametric.problem;
        if problem.variables() == 0 || !predict::is_dense_quicker_from_a_start(problem) {
            return None;
        }
        Some(Self {
            method: Resumed::new(problem, parametric.has_moving_offsets())?,
            start: problem.first_point(),
            memory: Memory::of(problem),
            no_evidence: Arc::new(Proved::new(problem, None)),
            parametric,
        })
    }

    /// Forgets the last point and working set.
    pub fn forget(&mut self) {
        self.method.forget();
    }

    /// Returns whether the bracket closed. Only then is the result written over `outcome`, an earlier one of the
    /// same model. Any other ending is left to a fresh solve.
    pub fn solve(
        &mut self,
        data: &[f64],
        stop: Stop,
        interrupt: Option<Arc<AtomicBool>>,
        outcome: &mut Outcome,
    ) -> bool {
        if !self.parametric.refill(data) {
            return false;
        }
        let Parametric { problem, rows, .. } = &self.parametric;
        let clock = Clock::new(stop.seconds, interrupt);
        let memory = std::mem::take(&mut self.memory);
        let mut run = Run::resumed(problem, &self.start, memory, stop, clock, &auto::Inner);
        problem.clip(&mut run.start);
        let halt = run.carry_out(|run| run.as_solver(Self::SOLVER, |run| self.method.run(run)));
        let is_closed = matches!(halt, Halt::Optimal) && run.write_over(outcome, rows).is_some();
        self.memory = run.into_memory();
        if !is_closed {
            self.forget();
        } else if !Arc::ptr_eq(&outcome.proved, &self.no_evidence) {
            outcome.proved = self.no_evidence.clone();
        }
        is_closed
    }
}
