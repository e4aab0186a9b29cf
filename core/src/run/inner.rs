//! Solves within a solve. They share its clock and its `extern` functions, and their work is recorded with its own.

use super::{Outcome, Run};
use crate::base::{Ending, Flow, Stop};
use crate::model::oracle::Oracle;
use crate::transform::presolve::{Variables, prepare};
use epicut_graph::Program;

/// What a run is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The user's own problem.
    Whole,
    /// A problem in other variables, which are scaled afresh.
    Rescaled,
    /// A problem in the outer one's variables, whose multipliers that one may use.
    Auxiliary,
}

impl Run<'_> {
    /// Solves another program by the subsolver. Its status may be any but `stopped`.
    pub(crate) fn solve_inner(
        &mut self,
        program: Program,
        stop: Stop,
        purpose: Purpose,
    ) -> Flow<Outcome> {
        self.solve_inner_by(program, stop, purpose, |inner| inner.subsolver.solve(inner))
    }

    /// The same by a method of the caller's.
    pub(crate) fn solve_inner_by(
        &mut self,
        program: Program,
        stop: Stop,
        purpose: Purpose,
        method: impl FnOnce(&mut Run) -> Ending,
    ) -> Flow<Outcome> {
        let problem = prepare(
            program,
            if purpose == Purpose::Auxiliary {
                Variables::AsGiven
            } else {
                Variables::Scaled
            },
        );
        let oracle = Oracle::new(&problem, self.oracle.externs, None);
        let mut inner = Run::new(oracle, stop, self.clock.clone(), self.subsolver, None);
        inner.purpose = purpose;
        let halt = inner.carry_out(method);
        let outcome = inner.finish(halt)?;
        self.counts.oracle_calls += outcome.counts.oracle_calls;
        self.counts.cuts_made += outcome.counts.cuts_made;
        self.counts.cuts_peak = self.counts.cuts_peak.max(outcome.counts.cuts_peak);
        for work in &outcome.work {
            self.record(work.solver, work.solves, work.iterations);
        }
        self.poll().map(|()| outcome)
    }

    /// Hands this run's own problem to the subsolver.
    pub(crate) fn delegate(&mut self) -> Ending {
        self.subsolver.solve(self)
    }
}
