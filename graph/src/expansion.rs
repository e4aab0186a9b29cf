//! Multiplies out polynomials, in no more memory than their Hessian takes.
//!
//! Term by term, `quad_form(F.T * w, S)` has k²n² products for an F of n by k, and they fall on only n² entries.

use crate::{Atom, Form, Graph, Polynomial, simd};

/// Up to this many products are simply listed.
const LISTED: usize = 1 << 20;
/// The most multiplications that go into a dense Hessian, which take some seconds.
const WORK: usize = 4_000_000_000;

/// A weighted sum of nodes for which [`Graph::is_polynomial`] holds.
pub struct Expansion {
    nodes: Vec<(usize, f64)>,
    /// The variables of a dense Hessian, if that is smaller than the list of products.
    variables: Option<Vec<usize>>,
    /// How many entries multiplying out makes, at most.
    pub size: usize,
}

impl Expansion {
    /// The terms of degree two in a form.
    pub fn of(graph: &Graph, form: Form) -> Self {
        let nodes: Vec<_> = graph
            .atoms_of(form)
            .filter(|atom| graph.is_polynomial(atom.0))
            .collect();
        let sizes = nodes.iter().map(|atom| graph.expansion_size(atom.0));
        let products = sizes.fold(0, usize::saturating_add);
        let variables = (products > LISTED)
            .then(|| dense_variables(graph, &nodes))
            .flatten()
            .filter(|variables| variables.len().pow(2) < products);
        Self {
            size: variables.as_ref().map_or(products, |own| own.len().pow(2)),
            nodes,
            variables,
        }
    }

    pub fn polynomial(&self, graph: &Graph) -> Polynomial {
        let Some(variables) = &self.variables else {
            let mut polynomial = Polynomial::default();
            for &(node, weight) in &self.nodes {
                polynomial.add_node(graph, node, weight);
            }
            return polynomial;
        };
        let mut dense = Dense::new(variables);
        for &(node, weight) in &self.nodes {
            let u = graph.arguments(node);
            let Atom::Quadratic { matrix, .. } = graph.atom(node) else {
                dense.add_product(graph, u[0], [(u[u.len() - 1], weight)]);
                continue;
            };
            // uᵀPu = Σ u[i]·(Pu)[i].
            for (i, &first) in u.iter().enumerate() {
                let row = graph.matrix(matrix).row(i).entries();
                dense.add_product(graph, first, row.map(|(j, p)| (u[j], weight * p)));
            }
        }
        dense.into_polynomial()
    }
}

/// The variables of these nodes, unless a dense Hessian over them is too much work.
fn dense_variables(graph: &Graph, nodes: &[(usize, f64)]) -> Option<Vec<usize>> {
    let mut variables = Vec::new();
    for &(node, _) in nodes {
        for &u in graph.arguments(node) {
            variables.extend(graph.terms(u).map(|term| term.0));
        }
    }
    let terms = variables.len();
    variables.sort_unstable();
    variables.dedup();
    (terms.saturating_mul(variables.len()) <= WORK).then_some(variables)
}

/// `yᵀMy`, where `y` is some variables and then the constant 1.
struct Dense<'v> {
    variables: &'v [usize],
    /// M by rows. It need not be symmetric.
    values: Vec<f64>,
    /// The sum of the sizes of all that went into each entry, to which its rounding is proportional.
    sizes: Vec<f64>,
}

impl<'v> Dense<'v> {
    fn new(variables: &'v [usize]) -> Self {
        let zeros = vec![0.0; (variables.len() + 1).pow(2)];
        Self {
            variables,
            values: zeros.clone(),
            sizes: zeros,
        }
    }

    /// Adds the product of a form and a weighted sum of forms.
    fn add_product(
        &mut self,
        graph: &Graph,
        first: Form,
        second: impl IntoIterator<Item = (Form, f64)>,
    ) {
        let variables = self.variables;
        let order = variables.len() + 1;
        let entries = |form: Form| {
            let placed = graph
                .terms(form)
                .map(|(j, a)| (variables.partition_point(|&v| v < j), a));
            placed.chain((form.constant != 0.0).then_some((order - 1, form.constant)))
        };
        let mut sum = vec![0.0; order];
        for (form, weight) in second {
            for (j, a) in entries(form) {
                sum[j] += weight * a;
            }
        }
        let sizes: Vec<f64> = sum.iter().map(|a| a.abs()).collect();
        for (i, a) in entries(first) {
            simd::axpy(a, &sum, &mut self.values[i * order..][..order]);
            simd::axpy(a.abs(), &sizes, &mut self.sizes[i * order..][..order]);
        }
    }

    fn into_polynomial(self) -> Polynomial {
        let n = self.variables.len();
        let entry = |i: usize, j: usize| {
            let mean = |of: &[f64]| 0.5 * (of[i * (n + 1) + j] + of[j * (n + 1) + i]);
            let value = mean(&self.values);
            let has_cancelled = value.abs() <= 2.0 * f64::EPSILON * mean(&self.sizes);
            (!has_cancelled || !value.is_finite()).then_some(value)
        };
        let mut polynomial = Polynomial {
            constant: entry(n, n).unwrap_or(0.0),
            ..Polynomial::default()
        };
        for (i, &first) in self.variables.iter().enumerate() {
            let row = (i..n).filter_map(|j| Some((first, self.variables[j], entry(i, j)?)));
            polynomial.entries.extend(row);
            polynomial
                .linear
                .extend(entry(i, n).map(|half| (first, 2.0 * half)));
        }
        polynomial
    }
}
