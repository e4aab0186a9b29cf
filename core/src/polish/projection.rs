//! The nearest point that holds the rows and the tangents of the nonlinear constraints.
//!
//! Between nearly dependent rows a tiny violation can be a long way, and multipliers found at the point do not show it.

use super::step::Linearized;
use crate::base::Clock;
use crate::model::oracle::Oracle;
use epicut_graph::{Program, simd};

/// The most times that the constraints are linearized. Newton's method needs few, unless they have no multipliers.
const ROUNDS: usize = 8;

/// A step of this relative length leaves a violation of its square, which is rounding.
const SHORT_STEP: f64 = 1e-9;

pub(crate) struct Projection {
    pub point: Vec<f64>,
    /// Whether the violations are gone. They stay between planes that depend on each other to twelve digits.
    pub is_exact: bool,
}

/// There is none if no constraint is violated, even in twice the precision.
pub(crate) fn project(oracle: &mut Oracle, x: &[f64], clock: &Clock) -> Option<Projection> {
    let problem = oracle.problem;
    let graph = problem.graph();
    let mut found: Option<Projection> = None;
    for _ in 0..ROUNDS {
        let x = found.as_ref().map_or(x, |found| &found.point);
        let mut planes = Linearized::new(&problem.program, x);
        if !problem.nonlinear.is_empty() {
            oracle.tape.visit(x);
        }
        for function in &problem.nonlinear {
            oracle.tape.forward(graph, function.nodes(), oracle.externs);
            let value = graph.value(function.form, &oracle.tape.values);
            planes.add_tangent(value, &oracle.tape.sparse_gradient(graph, function));
        }
        let Some((projection, length)) = planes.project(clock) else {
            break;
        };
        let is_done = length <= SHORT_STEP || problem.nonlinear.is_empty() && length <= 1.0;
        if !simd::all_finite(&projection.point) {
            break;
        }
        found = Some(projection);
        if is_done || clock.has_run_out() {
            break;
        }
    }
    found
}

/// The same on the bounds and linear rows alone.
pub(crate) fn project_on_rows(program: &Program, x: &[f64], clock: &Clock) -> Option<Projection> {
    Some(Linearized::new(program, x).project(clock)?.0)
}
