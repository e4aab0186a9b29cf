//! What a slightly negative eigenvalue can hide.
//!
//! The least eigenvalue of `[[0, x], [x, y]]` tends to 0 as `y` grows, though only `x = 0` is feasible. In any basis, an
//! eigenvalue of `−δ` can hide an error of `√(δ‖M‖)` in an entry, and with it a duality gap.

use crate::model::Problem;
use crate::transform::cones::matrix_constraint;
use epicut_graph::{Form, Graph};

/// Whether that error, in some matrix constraint, is more than the tolerance allows at a point of ordinary size.
pub(super) fn hides_an_error(
    problem: &Problem,
    point: &[f64],
    nonlinear_values: &[f64],
    tolerance: f64,
) -> bool {
    let graph = problem.graph();
    let mut constraints = problem.nonlinear.iter().zip(nonlinear_values);
    constraints.any(|(function, value)| {
        matrix_constraint(graph, function.form).is_some_and(|(node, weight)| {
            let triangle = graph.arguments(node);
            let norm = frobenius_bound(graph, triangle, point);
            // An eigenvalue is known only to the rounding of the whole matrix.
            let violation = value / weight + f64::EPSILON * norm;
            let size = (triangle.iter())
                .map(|&form| graph.largest_coefficient(form).max(form.constant.abs()))
                .fold(function.form.constant.abs() / weight, f64::max);
            violation * norm > tolerance.max(f64::EPSILON) * size * size
        })
    })
}

fn frobenius_bound(graph: &Graph, triangle: &[Form], point: &[f64]) -> f64 {
    let squares = triangle.iter().map(|&u| graph.value(u, point).powi(2));
    (2.0 * squares.sum::<f64>()).sqrt()
}
