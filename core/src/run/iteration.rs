//! What an observer sees.

use crate::model::Problem;
use std::ops::ControlFlow;

pub type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// The cuts that a method holds.
pub(crate) trait CutPool {
    fn cut_count(&self) -> usize;

    /// In the user's units.
    fn cuts(&self, problem: &Problem) -> Vec<Cut>;
}

/// What a cutting method adds to the report of an iteration.
#[derive(Clone, Copy)]
pub(crate) struct CutReport<'a> {
    pub pool: &'a dyn CutPool,
    pub measure: f64,
    pub is_recorded: bool,
    pub distance: Option<f64>,
}

/// The state of a solve after one iteration, in the user's units and sense.
pub struct Iteration<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) number: usize,
    pub(crate) nodes: usize,
    pub(crate) bracket: (f64, f64),
    pub(crate) point: &'a [f64],
    pub(crate) multipliers: (&'a [f64], &'a [f64]),
    pub(crate) oracle_calls: usize,
    pub(crate) cuts: Option<CutReport<'a>>,
    pub(crate) estimated_gap: Option<f64>,
}

/// A plane `slope·x + constant` that a cutting method holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// How many cuts were made before it.
    pub id: usize,
    /// What it bounds.
    pub kind: CutKind,
    /// One coefficient for each scalar variable.
    pub slope: Vec<f64>,
    /// The plane's value at the origin.
    pub constant: f64,
}

/// What a [`Cut`] bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CutKind {
    /// The plane lies under a minimized objective, or over a maximized one.
    Objective,
    /// The same for one term of the objective, under `split`.
    Term,
    /// The plane is at most 0 at every optimal point.
    Region,
}

impl Iteration<'_> {
    /// The count of iterations so far, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The nodes of the search tree that have been solved.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The lower side of the bracket.
    pub fn lower(&self) -> f64 {
        self.bracket.0
    }

    /// The upper side of the bracket.
    pub fn upper(&self) -> f64 {
        self.bracket.1
    }

    /// The method's own guess at the gap, which is not checked.
    pub fn estimated_gap(&self) -> Option<f64> {
        self.estimated_gap
    }

    /// The method's present point, which need not be feasible: every scalar variable, in the order of a solution's.
    pub fn point(&self) -> &[f64] {
        self.point
    }

    /// The method's present estimate of the dual of each scalar constraint.
    pub fn duals(&self) -> Vec<f64> {
        self.problem
            .shadow_prices(self.multipliers.0, self.multipliers.1)
    }

    /// The number of points at which the model's functions have been evaluated.
    pub fn oracle_calls(&self) -> usize {
        self.oracle_calls
    }

    /// The number of cuts held.
    pub fn cuts_held(&self) -> usize {
        self.cuts.map_or(0, |report| report.pool.cut_count())
    }

    /// The cuts held, oldest first.
    pub fn cuts(&self) -> Vec<Cut> {
        self.cuts
            .map_or_else(Vec::new, |report| report.pool.cuts(self.problem))
    }

    /// How far the cuts are from the truth at the present point: the papers' F(y), f(y) − γ, or the larger.
    pub fn measure(&self) -> Option<f64> {
        self.cuts.map(|report| report.measure)
    }

    /// Whether the present point is recorded, so that cuts may now be dropped.
    pub fn is_recorded(&self) -> bool {
        self.cuts.is_some_and(|report| report.is_recorded)
    }

    /// A bound on the distance from the present point to the optimal one, where the constraints are strongly convex.
    ///
    /// The objective there is within its Lipschitz constant times this of the optimum.
    pub fn distance(&self) -> Option<f64> {
        self.cuts?.distance
    }
}
