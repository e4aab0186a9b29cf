//! What an observer sees.

use crate::Cut;
use crate::instance::Instance;
use std::borrow::Cow;

/// The state of a solve after one iteration, in the user's units and sense.
pub struct Iteration<'a> {
    inner: &'a epicut_core::Iteration<'a>,
    instance: &'a Instance,
    externs: &'a dyn epicut_core::Externs,
    /// The iterations of the solves before this one, where one answer takes several.
    earlier: usize,
    point: Cow<'a, [f64]>,
}

impl<'a> Iteration<'a> {
    pub(crate) fn new(
        inner: &'a epicut_core::Iteration<'a>,
        instance: &'a Instance,
        externs: &'a dyn epicut_core::Externs,
        earlier: usize,
    ) -> Self {
        Self {
            inner,
            instance,
            externs,
            earlier,
            point: instance.own_point(inner.point()),
        }
    }

    fn bracket(&self) -> (f64, f64) {
        self.instance
            .own_bracket(self.inner.lower(), self.inner.upper())
    }

    /// The count of iterations so far, from 1.
    pub fn number(&self) -> usize {
        self.earlier + self.inner.number()
    }

    /// The nodes of the search tree that have been solved. It is 0 for a continuous model.
    pub fn nodes(&self) -> usize {
        self.inner.nodes()
    }

    /// The lower side of the bracket.
    pub fn lower(&self) -> f64 {
        self.bracket().0
    }

    /// The upper side of the bracket.
    pub fn upper(&self) -> f64 {
        self.bracket().1
    }

    /// The guess that `primal_dual` makes at the gap, since it checks a bracket only near the end. It proves nothing.
    pub fn estimated_gap(&self) -> Option<f64> {
        self.inner
            .estimated_gap()
            .filter(|_| self.instance.geometric.is_none())
    }

    /// The method's present point, which need not be feasible: every scalar variable, in the order of a solution's.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The method's present estimate of the dual of each scalar constraint.
    pub fn duals(&self) -> Vec<f64> {
        let mut duals = self.inner.duals();
        self.instance
            .restore_duals(&mut duals, self.inner.point(), self.externs);
        (0..duals.len())
            .filter(|&row| self.instance.is_own_row(row))
            .map(|row| duals[row])
            .collect()
    }

    /// The number of points at which the model's functions have been evaluated.
    pub fn oracle_calls(&self) -> usize {
        self.inner.oracle_calls()
    }

    /// The number of cuts held.
    pub fn cuts_held(&self) -> usize {
        self.inner.cuts_held()
    }

    /// The cuts held, oldest first. A geometric program shows none, since its cuts are not planes in its variables.
    pub fn cuts(&self) -> Vec<Cut> {
        if self.instance.geometric.is_some() {
            return Vec::new();
        }
        let mut cuts = self.inner.cuts();
        for cut in &mut cuts {
            cut.constant += self.instance.eliminate_auxiliaries(&mut cut.slope);
            cut.slope.truncate(self.instance.variables());
        }
        cuts
    }

    /// How far the cuts are from the truth at the present point: the papers' F(y), f(y) − γ, or the larger.
    ///
    /// In a geometric program it is a difference of logarithms.
    pub fn measure(&self) -> Option<f64> {
        self.inner.measure()
    }

    /// Whether the present point is recorded, so that cuts may now be dropped.
    pub fn is_recorded(&self) -> bool {
        self.inner.is_recorded()
    }

    /// A bound on the distance from the present point to the optimal one, where the constraints are strongly convex.
    ///
    /// The objective there is within its Lipschitz constant times this of the optimum.
    pub fn distance(&self) -> Option<f64> {
        self.inner
            .distance()
            .filter(|_| self.instance.geometric.is_none())
    }
}
