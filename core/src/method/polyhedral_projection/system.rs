//! The polyhedron as rows `a·u >= b` of length 1, where `u` is measured from the given point.

use crate::method::policy::Variant;
use crate::model::Problem;
use epicut_graph::{Distance, Matrix, simd};

/// What a row is a side of.
#[derive(Clone, Copy)]
enum Owner {
    Row(usize),
    Bounds(usize),
}

pub struct System {
    pub rows: Matrix,
    pub levels: Vec<f64>,
    /// Whether each row is an equation, whose weight has either sign.
    pub is_equation: Vec<bool>,
    /// The box to which `u` is clipped. It is all of space where the bounds are rows.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Each row's owner, and what the owner was multiplied by.
    owners: Vec<(Owner, f64)>,
    distance: Distance,
}

/// What a set of weights says of the problem.
pub struct Interpretation {
    pub point: Vec<f64>,
    pub length: f64,

    pub multipliers: Vec<f64>,
    pub reduced_costs: Vec<f64>,
}

impl System {
    pub fn new(problem: &Problem, distance: Distance, variant: Variant) -> Self {
        let graph = problem.graph();
        let program = &problem.program;
        let p = &distance.point;
        let n = problem.variables();
        let mut entries = Vec::new();
        let mut levels = Vec::new();
        let mut is_equation = Vec::new();
        let mut owners = Vec::new();
        let mut add = |owner: Owner, terms: &[(usize, f64)], lower: f64, upper: f64| {
            let norm = terms.iter().map(|term| term.1.powi(2)).sum::<f64>().sqrt();
            let at_p = terms.iter().map(|&(j, a)| a * p[j]).sum::<f64>();
            // Two groups tell rows apart by the sign of their weights, so there an equation is two rows.
            let is_one = lower == upper && variant != Variant::TwoGroups;
            for (level, sign) in [(lower, 1.0), (upper, -1.0)]
                .into_iter()
                .take(if is_one { 1 } else { 2 })
                .filter(|side| side.0.is_finite())
            {
                entries.extend(
                    terms
                        .iter()
                        .map(|&(j, a)| (levels.len(), j, sign * a / norm)),
                );
                levels.push(sign * (level - at_p) / norm);
                is_equation.push(is_one);
                owners.push((owner, sign / norm));
            }
        };
        for (i, row) in problem.rows().iter().enumerate() {
            add(
                Owner::Row(i),
                &graph.terms(row.form).collect::<Vec<_>>(),
                row.lower,
                row.upper,
            );
        }
        let mut lower = vec![f64::NEG_INFINITY; n];
        let mut upper = vec![f64::INFINITY; n];
        for j in 0..n {
            if variant == Variant::Nonnegative {
                (lower[j], upper[j]) = (program.lower[j] - p[j], program.upper[j] - p[j]);
            } else {
                add(
                    Owner::Bounds(j),
                    &[(j, 1.0)],
                    program.lower[j],
                    program.upper[j],
                );
            }
        }
        let rows = Matrix::sparse(levels.len(), n, &entries);
        let rows = if 2 * entries.len() > rows.size() {
            rows.to_dense()
        } else {
            rows
        };
        Self {
            rows,
            levels,
            is_equation,
            lower,
            upper,
            owners,
            distance,
        }
    }

    /// The sum of the rows with these weights.
    pub fn combination(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.cols()];
        for (i, &weight) in weights.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            self.rows.row(i).add_to(weight, &mut sum);
        }
        sum
    }

    /// The `u` that minimizes `‖u‖² + 2 Σ w (b - a·u)`, with the weights as multipliers of the objective.
    pub fn interpret(&self, problem: &Problem, weights: &[f64]) -> Interpretation {
        let sum = self.combination(weights);
        let u: Vec<f64> = (0..sum.len())
            .map(|j| sum[j].clamp(self.lower[j], self.upper[j]))
            .collect();
        let squares = simd::dot(&u, &u);

        let scale = 2.0 * self.distance.slope(squares);
        let mut multipliers = vec![0.0; problem.linear];
        let mut reduced_costs = u
            .iter()
            .zip(&sum)
            .map(|(u, sum)| scale * (u - sum))
            .collect::<Vec<_>>();
        for (&(owner, factor), weight) in self.owners.iter().zip(weights) {
            match owner {
                Owner::Row(i) => multipliers[i] -= scale * factor * weight,
                Owner::Bounds(j) => reduced_costs[j] += scale * factor * weight,
            }
        }
        let point = u
            .iter()
            .zip(&self.distance.point)
            .map(|(u, p)| p + u)
            .collect();

        Interpretation {
            point,
            length: squares.sqrt(),
            multipliers,
            reduced_costs,
        }
    }
}
