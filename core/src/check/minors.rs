//! A second test of a matrix constraint, by its 2×2 minors.
//!
//! The least eigenvalue of `[[0, x], [x, y]]` tends to 0 as `y` grows, though only `x = 0` is feasible. So beside a large
//! diagonal entry, a slight violation can hide a large error off the diagonal, and with it a duality gap.

use crate::model::Problem;
use crate::transform::cones::matrix_constraint;
use epicut_graph::{Form, Graph, symmetric};

/// Whether some matrix constraint has an entry far past `|M[i, j]| <= √(M[i, i]·M[j, j])`.
pub(super) fn are_violated(problem: &Problem, point: &[f64], tolerance: f64) -> bool {
    let graph = problem.graph();
    problem.nonlinear.iter().any(|function| {
        matrix_constraint(graph, function.form).is_some_and(|(node, weight)| {
            let shift = function.form.constant / weight;
            has_violated_minor(graph, graph.arguments(node), shift, point, tolerance)
        })
    })
}

/// `M` is minus the matrix of the triangle, less `shift` times the identity.
fn has_violated_minor(
    graph: &Graph,
    triangle: &[Form],
    shift: f64,
    point: &[f64],
    tolerance: f64,
) -> bool {
    let entries = || symmetric::positions(symmetric::order(triangle.len())).zip(triangle);
    let roots: Vec<f64> = entries()
        .filter(|((i, j), _)| i == j)
        .map(|(_, &form)| (-graph.value(form, point) - shift).max(0.0).sqrt())
        .collect();
    let size = (triangle.iter())
        .map(|&form| graph.largest_coefficient(form).max(form.constant.abs()))
        .fold(shift.abs(), f64::max);
    // In a matrix of this size, an eigenvalue within the tolerance allows an excess of its square root.
    let share = tolerance.max(f64::EPSILON).sqrt();
    entries().any(|((i, j), &form)| {
        let entry = graph.value(form, point).abs();
        i != j && entry - roots[i] * roots[j] > share * size.max(entry)
    })
}
