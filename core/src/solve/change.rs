//! Changes of variables, which keep the optimum and give back digits that the user's variables lose.

use crate::transform::shift::{is_worth_a_shift, shifted};

use crate::base::{Ending, Halt, Stop};
use crate::run::{Run, Status};
use crate::solve::auto;
use crate::transform::orthogonal::Orthogonal;
use epicut_graph::simd;

pub(crate) enum Change {
    Orthogonal(Orthogonal),
    Shift(Vec<f64>),
}

impl Change {
    /// Those that may help a run that has stalled, in the order in which to try them.
    pub fn candidates(run: &Run) -> Vec<Self> {
        let mut origins = vec![
            run.problem.first_point(),
            run.best
                .as_ref()
                .map_or(&run.last, |best| &best.point)
                .clone(),
        ];
        origins.dedup();
        let shifts = origins
            .into_iter()
            .filter(|origin| is_worth_a_shift(origin))
            .map(Self::Shift);
        Orthogonal::of(run.problem)
            .map(Self::Orthogonal)
            .into_iter()
            .chain(shifts)
            .collect()
    }

    /// Solves each changed problem as `auto` would, and offers its bound and its point.
    pub fn try_each(run: &mut Run) -> Ending {
        for change in Self::candidates(run) {
            let program = match &change {
                Self::Orthogonal(columns) => columns.program(&run.problem.program),
                Self::Shift(origin) => shifted(&run.problem.program, origin),
            };
            let (gap, share) = run.gap_parts();
            let stop = Stop {
                violation: run.stop.violation,
                ..Stop::gaps(0.1 * gap, 0.1 * share)
            };
            let outcome = run.nested(program, stop, auto::nested)?;
            let negated = |duals: &[f64]| duals.iter().map(|dual| -dual).collect::<Vec<_>>();
            run.offer_bound(
                outcome.lower,
                &negated(&outcome.duals),
                &outcome.bound_duals,
            );
            let mut point = outcome.warm.point;
            match &change {
                Self::Orthogonal(columns) => columns.undo(&mut point),
                Self::Shift(origin) => simd::axpy(1.0, origin, &mut point),
            }
            run.offer(&point);
            // In the old variables the value is a difference of large terms, and rounding may put it under the optimum.
            if let Some(best) = run
                .best
                .as_mut()
                .filter(|_| outcome.status == Status::Optimal)
            {
                best.value = best.value.max(outcome.upper);
            }
            run.tick(&point)?;
        }
        Err(Halt::Stalled)
    }
}
