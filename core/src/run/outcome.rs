//! How a solve ends.

use crate::base::{Counts, Culprit};
use crate::engine::master::Master;
use std::{fmt, sync::Arc};

/// How a solve ended. The bracket is true under every status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible, and the bracket is within the gap.
    Optimal,
    /// The method's own stopping test holds, but the bracket is not closed.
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
    /// The same for each variable's bounds.
    pub(crate) bound_duals: Vec<f64>,
    pub counts: Counts,
    pub conflict: Vec<Culprit>,
    /// A direction in which the objective has no bound.
    pub direction: Vec<f64>,
    /// The methods that `auto` ran, in order.
    pub route: Vec<crate::solve::auto::Choice>,
}
