//! Strong convexity that follows from the quadratic terms of a function.

use crate::model::Problem;
use epicut_graph::{Form, Graph, Polynomial, simd};

/// The most variables for which a dense Hessian is examined.
const DENSE_ORDER: usize = 300;

/// How many shares of its diagonal are tried, at a factorization each.
const SHARES: i32 = 12;

/// A smaller relative pivot may be rounding, and does not show that a matrix is definite.
const LEAST_PIVOT: f64 = 1e-12;

/// Numbers whose diagonal matrix the Hessian of a convex form exceeds.
fn moduli(graph: &Graph, form: Form) -> Vec<f64> {
    let mut moduli = vec![0.0; graph.variables()];
    let polynomials = || {
        graph
            .atoms_of(form)
            .filter(|atom| graph.is_polynomial(atom.0))
    };
    let size: usize = polynomials()
        .map(|(node, _)| graph.expansion_size(node))
        .fold(0, usize::saturating_add);
    let all_convex =
        polynomials().all(|(node, weight)| weight > 0.0 && graph.atom(node).is_convex());
    let is_small = size <= 20 * DENSE_ORDER * DENSE_ORDER;
    let mut separable = Polynomial::default();
    let mut whole = Polynomial::default();
    for (node, weight) in polynomials() {
        if all_convex && graph.expansion_size(node) == 1 {
            separable.add_node(graph, node, weight);
        }
        if is_small {
            whole.add_node(graph, node, weight);
        }
    }
    for &(j, _, entry) in separable.entries.iter() {
        moduli[j] += 2.0 * entry;
    }
    if whole.entries.len() == separable.entries.len() {
        return moduli;
    }
    let (matrix, variables) = whole.compact_matrix();
    let n = variables.len();
    if n > DENSE_ORDER || variables.iter().all(|&j| moduli[j] > 0.0) {
        return moduli;
    }
    let dense = matrix.to_dense();
    let exceeds = |share: f64| {
        let mut work = dense.stored().to_vec();
        for entry in work.iter_mut().step_by(n + 1) {
            *entry *= 1.0 - share;
        }
        simd::cholesky(&mut work, n, LEAST_PIVOT)
    };
    // The least share goes second, since it fails too if the Hessian is singular.
    let share = |k: i32| 0.5 * 0.125_f64.powi(k);
    let found = if exceeds(share(0)) {
        Some(share(0))
    } else if exceeds(share(SHARES - 1)) {
        (1..SHARES).map(share).find(|&share| exceeds(share))
    } else {
        None
    };
    if let Some(share) = found {
        for (i, &j) in variables.iter().enumerate() {
            moduli[j] = 2.0 * share * dense.at(i, i);
        }
    }
    moduli
}

impl Problem {
    pub(crate) fn objective_moduli(&self) -> &[f64] {
        self.moduli
            .get_or_init(|| moduli(self.graph(), self.objective.form))
    }

    /// The least of some moduli, in the user's variables.
    fn least(&self, moduli: &[f64]) -> f64 {
        let unscaled = |(j, sigma): (usize, &f64)| {
            sigma / self.scales.get(j).map_or(1.0, |scale| scale * scale)
        };
        moduli
            .iter()
            .enumerate()
            .map(unscaled)
            .fold(f64::INFINITY, f64::min)
    }

    /// A number that the objective's Hessian exceeds, in the user's units, or 0.
    pub fn objective_modulus(&self) -> f64 {
        self.least(self.objective_moduli()) * self.unit.abs()
    }

    /// The same for every nonlinear constraint.
    pub(crate) fn constraint_modulus(&self) -> f64 {
        let each = self.nonlinear.iter().enumerate().map(|(j, constraint)| {
            self.least(&moduli(self.graph(), constraint.form)) * self.nonlinear_unit(j)
        });
        each.reduce(f64::min).unwrap_or(0.0)
    }
}
