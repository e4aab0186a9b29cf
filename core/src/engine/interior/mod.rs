//! Primal-dual interior-point methods on a conic form: one for any cones, and a quicker one for matrix inequalities.

mod blocks;
mod cones;
mod conjugate;
mod embedding;
mod kkt;
mod lmi;
mod standard;

pub(crate) use embedding::Embedding;
pub(crate) use lmi::Lmi;

/// How near an iterate is to an optimum, in the form's units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub objective: f64,
    /// An estimate of the objective's error: the complementarity, and what the residuals are worth.
    pub error: f64,
    /// The largest residual, relative to the point and the duals.
    pub residual: f64,
    /// Whether the iterate is running out along a ray or a proof of infeasibility.
    pub diverges: bool,
}

/// An iterate that follows a central path. Points and duals are those of the form.
pub(crate) trait Path {
    /// After a check that leaves the bracket open, the error must fall to this share before the next.
    const NEXT_CHECK: f64;

    /// Takes a step, and returns whether it could. An error far under `gap` is not needed.
    fn advance(&mut self, gap: f64) -> bool;

    fn progress(&self) -> Progress;

    fn point(&self) -> Vec<f64>;

    fn duals(&self) -> Vec<f64>;

    /// A point and duals near the iterate that satisfy the equations as nearly as can be.
    fn without_residuals(&mut self) -> [Vec<f64>; 2];
}
