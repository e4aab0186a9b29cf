//! How a solve ends.

use super::{Purpose, Run};
use crate::base::{Counts, Culprit, Fault, Halt, Stop, Work};
use crate::check::Proved;
use crate::engine::master::Master;
use epicut_graph::simd;
use std::{fmt, sync::Arc};

/// How a solve ended. The bracket is true under every status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible, and the bracket is within the gap.
    Optimal,
    /// The optimality conditions or the method's own stopping test hold, but the bracket is not closed.
    Converged,
    /// Multipliers show that no point is feasible.
    Infeasible,
    /// A feasible point and a direction show that there is no bound.
    Unbounded,
    /// A limit, the observer or an interrupt ended the solve.
    Stopped,
    /// The method can make no more progress, as a rule because of rounding.
    Stalled,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Converged => "converged",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Stopped => "stopped",
            Self::Stalled => "stalled",
        })
    }
}

/// What a later solve of a like problem can start from.
#[derive(Clone, Debug, Default)]
pub struct Warm {
    pub point: Vec<f64>,
    /// Of the problem's own rows, scaled.
    pub(crate) multipliers: Vec<f64>,
    pub(crate) master: Option<Arc<Master>>,
}

/// The result, in the user's units and sense.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    pub warm: Warm,
    pub objective: f64,
    pub lower: f64,
    pub upper: f64,
    pub violation: f64,
    /// The shadow price of each constraint of the program.
    pub duals: Vec<f64>,
    /// For each matrix constraint, by its index in the program, the triangle of its semidefinite dual.
    pub matrix_duals: Vec<(usize, Vec<f64>)>,
    /// The bound, with the evidence for it.
    pub(crate) proved: Arc<Proved>,
    /// The solvers that proposed the point and the evidence for the bound.
    pub point_by: Option<&'static str>,
    pub bound_by: Option<&'static str>,
    pub work: Vec<Work>,
    /// For an infeasible problem, the least that the largest violation can be.
    pub least_violation: Option<f64>,
    pub counts: Counts,
    pub conflict: Vec<Culprit>,
    /// A direction in which the objective has no bound.
    pub direction: Vec<f64>,
    /// The methods that `auto` ran, in order.
    pub route: Vec<&'static str>,
}

/// Sides that cross by more than this many times their rounding cannot both be right.
const CROSSING: f64 = 256.0;

impl Run<'_> {
    pub(crate) fn finish(mut self, halt: Halt) -> Result<Outcome, Fault> {
        let problem = self.problem;
        let mut conflict = Vec::new();
        let mut direction = Vec::new();
        let has_converged = matches!(halt, Halt::Converged);
        let status = match halt {
            Halt::Failed(fault) => return Err(*fault),
            Halt::Optimal => Status::Optimal,
            Halt::Converged => Status::Converged,
            Halt::Stopped => Status::Stopped,
            Halt::Stalled if self.is_stationary() => Status::Converged,
            Halt::Stalled => Status::Stalled,
            Halt::Infeasible(culprits) => {
                conflict = culprits;
                self.best = None;
                self.certificate = None;
                Status::Infeasible
            }
            Halt::Unbounded(ray) => {
                let ray = problem.unscaled(&ray);
                let length = simd::norm_inf(&ray);
                direction = ray.iter().map(|rate| rate / length).collect();
                self.certificate = None;
                Status::Unbounded
            }
        };
        let is_open = matches!(
            status,
            Status::Converged | Status::Stopped | Status::Stalled
        );
        let upper = if is_open && self.purpose != Purpose::Auxiliary {
            self.upper_without_multipliers()
        } else {
            self.upper()
        };
        self.refuse_a_crossing(upper)?;
        let (lower, upper) = self.bracket(upper);
        let last = std::mem::take(if self.last.is_empty() {
            &mut self.start
        } else {
            &mut self.last
        });
        let point_by = self.best.as_ref().map(|best| best.solver);
        let answer = match self.best.take().map(|best| best.checked) {
            // A method that has converged answers with its own point, unless a feasible one is as good.
            Some(best) if has_converged => {
                let own = self.describe(&last);
                if own.value + self.gap_at(own.value) < best.value {
                    own
                } else {
                    best
                }
            }
            Some(best) => best,
            None => self.describe(&last),
        };
        let multipliers = self.multipliers().to_vec();
        let proving = self
            .certificate
            .as_ref()
            .filter(|_| problem.structure.has_matrices && self.purpose == Purpose::Whole);
        let matrix_duals = proving.map_or_else(Vec::new, |own| {
            own.checked.matrix_duals(&mut self.oracle, &answer.point)
        });
        Ok(Outcome {
            status,
            objective: problem.unit * answer.value + 0.0,
            lower,
            upper,
            violation: answer.worst,
            duals: problem.shadow_prices(&multipliers, self.reduced_costs()),
            warm: Warm {
                point: problem.unscaled(&answer.point).into_owned(),
                multipliers,
                master: self.master.map(Arc::new),
            },
            counts: Counts {
                oracle_calls: self.counts.oracle_calls + self.oracle.tape.visits,
                ..self.counts
            },
            matrix_duals,
            point_by,
            bound_by: self
                .certificate
                .as_ref()
                .filter(|own| own.checked.bound().is_finite())
                .map(|own| own.solver),
            proved: Arc::new(Proved::new(
                problem,
                self.certificate.map(|own| own.checked),
            )),
            work: self.ledger.0,
            least_violation: None,
            conflict,
            direction,
            route: self.route,
        })
    }

    pub(super) fn refuse_a_crossing(&mut self, upper: f64) -> Result<(), Fault> {
        let lower = self.lower();
        let Some(own) = self.certificate.as_ref().filter(|_| lower > upper) else {
            return Ok(());
        };
        let rounding =
            CROSSING * own.checked.rounding() + Stop::GAP + Stop::RELATIVE_GAP * upper.abs();
        if lower - upper <= rounding.max(self.gap_at(upper)) {
            return Ok(());
        }
        let unit = self.problem.unit;
        Err(Fault::CrossedBracket {
            lower: (unit * lower).max(unit * upper),
            upper: (unit * lower).min(unit * upper),
        })
    }
}
