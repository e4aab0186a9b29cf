//! The dual matrix of each matrix constraint, which its one multiplier does not show.

use super::{Certificate, Evidence, Subject};
use crate::model::oracle::Oracle;
use crate::transform::cones::matrix_constraint;
use epicut_graph::{simd, symmetric};

impl Certificate {
    /// By given constraint, the triangle of its dual in the user's units.
    ///
    /// Cone duals hold it, and tangents sum to it. Other evidence gives only the eigenvector at `point`.
    pub fn matrix_duals(&self, oracle: &mut Oracle, point: &[f64]) -> Vec<(usize, Vec<f64>)> {
        let problem = oracle.problem;
        let graph = problem.graph();
        let mut duals = Vec::new();
        for (j, function) in problem.nonlinear.iter().enumerate() {
            let Some((node, weight)) = matrix_constraint(graph, function.form) else {
                continue;
            };
            let constraint = problem.linear + j;
            let mut dual = vec![0.0; graph.arguments(node).len()];
            let mut add_tangent = |weight: f64, point: &[f64]| {
                oracle.tape.visit(point);
                oracle.tape.forward(graph, function.nodes(), oracle.externs);
                simd::axpy(
                    weight,
                    &oracle.tape.slopes[graph.argument_range(node)],
                    &mut dual,
                );
            };
            match &self.evidence {
                Evidence::ConeDuals(given) if !given.form.matrices.is_empty() => {
                    let links = given
                        .form
                        .matrices
                        .iter()
                        .filter(|link| link.constraint == constraint);
                    dual = links.flat_map(|link| link.duals(&given.z)).collect();
                }
                Evidence::Tangents(given) => {
                    for (_, plane, weight) in given
                        .cuts
                        .iter()
                        .filter(|cut| cut.0 == Subject::Nonlinear(j))
                    {
                        add_tangent(*weight, &plane.point);
                    }
                }
                _ => add_tangent(self.multipliers[constraint], point),
            }
            for ((row, column), entry) in
                symmetric::positions(symmetric::order(dual.len())).zip(&mut dual)
            {
                *entry *= weight * problem.unit.abs() * if row == column { 1.0 } else { 0.5 };
            }
            duals.push((problem.sources[constraint].constraint, dual));
        }
        duals
    }
}
