//! The methods that take a model of a given form whole.

use crate::method::conic::{self, Backend};
use crate::method::smooth::{active_set, newton};

/// Solves a small or medium linear or quadratic program directly, by the dense dual active-set master.
///
/// Maxima and absolute values become inequalities. A semidefinite Hessian takes a few proximal rounds. A warm start
/// resumes from the earlier working set, and from the earlier factors if the matrices are unchanged.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct ActiveSet;
describe!(ActiveSet, "active_set", Quadratic, |self, run| {
    active_set::solve(run)
});

/// Solves a small nonlinear model by Newton steps over the dense master: sequential quadratic programming.
///
/// Maxima and absolute values become inequalities. It may stall at the tip of a norm.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Newton;
describe!(Newton, "newton", ScalarFormulas, |self, run| newton::solve(
    run,
    newton::MOST_STEPS
));

/// Rewrites a model in cones for Clarabel, and checks the answer against the model. It suits large sparse models.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Conic;
describe!(Conic, "conic", ScalarFormulas, |self, run| conic::solve(
    run,
    Backend::Clarabel
));

/// Solves a linear program through good_lp: by Clarabel, or by HiGHS under the `highs` feature.
///
/// With integer variables it is microlp or HiGHS. They give no multipliers, so the bound is taken on their word.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Linear;
describe!(Linear, "linear", Linear, |self, run| {
    if run.problem.integers.is_empty() {
        conic::solve(run, Backend::GoodLp)
    } else {
        super::outside_integer::solve(run)
    }
});
