//! Solves again after a change of variables, which keeps the optimum and gives back digits that the user's lose.

use crate::base::{Ending, Halt, Stop};
use crate::check::Evidence;
use crate::run::{Purpose, Run};
use crate::transform::orthogonal::Orthogonal;
use crate::transform::shift::shifted;
use epicut_graph::simd;

/// The share of the gap that the changed problem may leave. The rest is for the rounding of the way back.
const GAP_SHARE: f64 = 0.1;

pub(super) enum Change {
    Orthogonal(Orthogonal),
    Shift(Vec<f64>),
}

impl Change {
    /// Those that may help a run that has stalled, in the order in which to try them.
    pub fn candidates(run: &Run) -> Vec<Self> {
        let problem = run.problem;
        let mut origins = vec![
            problem.first_point(),
            run.best().map_or(&run.last, |best| &best.point).clone(),
        ];
        origins.dedup();
        let shifts = origins
            .into_iter()
            .filter(|origin| problem.is_worth_a_shift(origin))
            .map(Self::Shift);
        Orthogonal::of(problem)
            .map(Self::Orthogonal)
            .into_iter()
            .chain(shifts)
            .collect()
    }

    /// Solves each changed problem as `auto` would, and offers its evidence and its point.
    pub fn try_each(run: &mut Run) -> Ending {
        for change in Self::candidates(run) {
            let program = match &change {
                Self::Orthogonal(columns) => columns.program(&run.problem.program),
                Self::Shift(origin) => shifted(&run.problem.program, origin),
            };
            let (gap, share) = run.gap_parts();
            let stop = Stop {
                violation: run.stop.violation,
                ..Stop::gaps(GAP_SHARE * gap, GAP_SHARE * share)
            };
            let outcome = run.solve_inner(program, stop, Purpose::Rescaled)?;
            let mut point = outcome.warm.point;
            match &change {
                Self::Orthogonal(columns) => columns.undo(&mut point),
                Self::Shift(origin) => simd::axpy(1.0, origin, &mut point),
            }
            if let Some(solver) = outcome.bound_by {
                run.offer_evidence_of(solver, Evidence::Equivalent(outcome.proved));
            }
            if let Some(solver) = outcome.point_by {
                run.offer_equivalent_point(solver, &point, outcome.upper);
            }
            run.tick(&point)?;
        }
        Err(Halt::Stalled)
    }
}
