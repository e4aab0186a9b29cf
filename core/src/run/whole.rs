//! Points and bounds of a problem with whole variables.
//!
//! A point counts only as the checked answer of the continuous problem that its whole values leave.

use super::{Credited, Purpose, Run};
use crate::base::{Fault, Flow, Halt, Stop};
use crate::check::{Evidence, NodeBound, WholeBound};
use crate::transform::fix::{Restricted, restrict};

/// The share of the gap that a restricted problem may leave.
const GAP_SHARE: f64 = 0.1;

/// The duals of the best point's fixed problem.
#[derive(Default)]
pub(super) struct FixedDuals {
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
}

/// What the solve of a continuous restriction has shown.
pub(crate) struct Restriction {
    pub bound: NodeBound,
    /// A feasible point of it.
    pub point: Option<Vec<f64>>,
}

/// Whether to look for a proof when a restriction seems infeasible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    Leave,
    Settle,
}

impl Run<'_> {
    /// Rounds the whole variables of a point, solves for the others, and considers what that gives.
    pub(crate) fn offer_whole(&mut self, x: &[f64]) -> Flow<Restriction> {
        let rounded: Vec<f64> = x.iter().map(|x| x.round()).collect();
        let program = &self.problem.program;
        let slack = |x: f64| crate::base::tolerance::SAME_ON_PAPER * x.abs();
        let is_within = |&j: &usize| {
            rounded[j] + slack(rounded[j]) >= program.lower[j]
                && rounded[j] - slack(rounded[j]) <= program.upper[j]
        };
        if !self.problem.integers.iter().all(is_within) {
            return Ok(Restriction {
                bound: NodeBound::EMPTY,
                point: None,
            });
        }
        self.solve_restriction([&rounded, &rounded], x, Doubt::Leave)
    }

    /// Solves the continuous problem with each whole variable between two bounds, from the point `x`. If they are all
    /// fixed, its point may become the best.
    pub(crate) fn solve_restriction(
        &mut self,
        [lower, upper]: [&[f64]; 2],
        x: &[f64],
        doubt: Doubt,
    ) -> Flow<Restriction> {
        let Some(Restricted { program, embedding }) = restrict(&mut self.oracle, lower, upper, x)
        else {
            self.poll()?;
            return Ok(Restriction {
                bound: NodeBound::EMPTY,
                point: None,
            });
        };
        let (gap, share) = self.gap_parts();
        let stop = Stop {
            violation: self.stop.violation,
            ..Stop::gaps(GAP_SHARE * gap, GAP_SHARE * share)
        };
        let solver = self.solver;
        let solved = self.solve_inner_by(program, stop, Purpose::Rescaled, |inner| {
            inner.offer_point_of(solver, &inner.start.clone());
            inner.delegate()
        });
        let outcome = solved.map_err(|mut halt| {
            if let Halt::Failed(fault) = &mut halt
                && let Fault::BrokenPromise { below, cut_at, .. } = &mut **fault
            {
                *below = embedding.point(below);
                *cut_at = embedding.point(cut_at);
            }
            halt
        })?;
        let mut bound = NodeBound::of_relaxation(&outcome.proved);
        if outcome.point_by.is_none() || !outcome.upper.is_finite() {
            if doubt == Doubt::Settle
                && let Some(again) = restrict(&mut self.oracle, lower, upper, x)
                && self.subsolver.refutes(self, again.program)?
            {
                bound = NodeBound::EMPTY;
            }
            return Ok(Restriction { bound, point: None });
        }
        let point = embedding.point(&outcome.warm.point);
        let is_whole = self.problem.integers.iter().all(|&j| lower[j] == upper[j]);
        if is_whole
            && outcome.upper < self.upper()
            && let Some(checked) = self
                .describe(&point)
                .confirmed_by_fixed_problem(outcome.upper, outcome.violation)
            && checked.value < self.upper()
        {
            self.best = Some(Credited { checked, solver });
            self.fixed = FixedDuals {
                multipliers: outcome.proved.multipliers().to_vec(),
                reduced_costs: embedding.gradient(outcome.proved.reduced_costs()),
            };
            self.offer_whole_bound(self.whole_bound);
        }
        Ok(Restriction {
            bound,
            point: Some(point),
        })
    }

    /// Offers a bound on all whole points.
    pub(crate) fn offer_whole_bound(&mut self, bound: NodeBound) {
        self.whole_bound = self.whole_bound.or(bound);
        let FixedDuals {
            multipliers,
            reduced_costs,
        } = &self.fixed;
        let evidence = WholeBound {
            bound: self.whole_bound,
            multipliers: multipliers.clone(),
            reduced_costs: reduced_costs.clone(),
        };
        self.offer_unpolished_evidence(Evidence::Whole(evidence));
    }
}
