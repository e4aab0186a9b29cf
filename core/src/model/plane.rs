//! The tangent of one of a problem's functions.

use super::oracle::{Oracle, Target};
use super::tape::Externs;
use epicut_graph::{Atom, Form, Graph, Kind, simd};

/// The squares of a steeper gradient's entries could overflow.
const STEEPEST: f64 = 1e100;

/// What a cut is loosened by, relative to the terms of its level, so that rounding cuts off no feasible point.
const LEVEL_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The linearization of a function at a point.
#[derive(Clone, Debug, Default)]
pub struct Plane {
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The size of the terms that may have cancelled in the value.
    cancelled: f64,
}

/// The size of the terms of a form that can have either sign: the affine ones, and products of variables.
fn cancelling_terms(graph: &Graph, form: Form, x: &[f64]) -> f64 {
    let products = graph
        .atoms_of(form)
        .filter(|&(node, _)| graph.atom(node) != Atom::Square && graph.is_polynomial(node));
    let size = |(node, weight): (usize, f64)| {
        let own = |k: usize| graph.magnitude(graph.arguments(node)[k], x);
        weight.abs()
            * match graph.atom(node) {
                Atom::Quadratic { matrix, .. } => (0..graph.arguments(node).len())
                    .map(|k| graph.matrix(matrix).at(k, k).abs() * own(k).powi(2))
                    .sum(),
                _ => own(0) * own(1),
            }
    };
    products
        .map(size)
        .chain(graph.variables_of(form).map(|(j, a)| (a * x[j]).abs()))
        .sum::<f64>()
        + form.constant.abs()
}

fn length(vector: &[f64]) -> f64 {
    simd::dot(vector, vector).sqrt()
}

/// The same for the functions of matrices, at the point last visited. An eigenvalue is known only to the rounding of the
/// whole matrix, however small it and its slopes come out.
fn spectral_terms<E: Externs + ?Sized>(oracle: &mut Oracle<E>, target: Target) -> f64 {
    let graph = oracle.problem.graph();
    let function = target.function(oracle.problem);
    let tape = &mut oracle.tape;
    tape.forward(graph, function.nodes(), oracle.externs);
    tape.gradient(graph, function);
    let size = |node: usize| {
        let entries = graph
            .arguments(node)
            .iter()
            .map(|&u| graph.magnitude(u, &tape.values));
        tape.adjoints[graph.variables() + node].abs()
            * length(&tape.slopes[graph.argument_range(node)])
            * entries.sum::<f64>()
    };
    let nodes = function.nodes().iter().map(|&node| node as usize);
    nodes
        .filter(|&node| {
            graph.atom(node).kind() == Kind::Spectral
                && tape.adjoints[graph.variables() + node] != 0.0
        })
        .map(size)
        .sum()
}

impl Plane {
    pub fn at<E: Externs + ?Sized>(
        oracle: &mut Oracle<E>,
        target: Target,
        point: Vec<f64>,
    ) -> Self {
        let mut gradient = vec![0.0; point.len()];
        let graph = oracle.problem.graph();
        let form = target.function(oracle.problem).form;
        let mut cancelled = cancelling_terms(graph, form, &point);
        let value = oracle.evaluate(target, &point, &mut gradient);
        if oracle.problem.structure.has_matrices {
            cancelled += spectral_terms(oracle, target);
        }
        Self {
            value,
            point,
            gradient,
            cancelled,
        }
    }

    /// The tangent of an atom, among its arguments.
    pub fn of_atom(graph: &Graph, atom: Atom, point: Vec<f64>) -> Self {
        let mut gradient = vec![0.0; point.len()];
        let value = atom.evaluate(graph, &point, &mut gradient);
        let cancelled = match atom.kind() {
            Kind::Spectral => {
                length(&gradient) * point.iter().map(|entry| entry.abs()).sum::<f64>()
            }
            _ => 0.0,
        };
        Self {
            point,
            value,
            gradient,
            cancelled,
        }
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite()
            && simd::all_finite(&self.gradient)
            && simd::norm_inf(&self.gradient) < STEEPEST
    }

    pub fn height(&self, x: &[f64]) -> f64 {
        self.value
            + self
                .gradient
                .iter()
                .zip(x)
                .zip(&self.point)
                .map(|((g, x), z)| g * (x - z))
                .sum::<f64>()
    }

    /// The `b` of `gradient·x - b`, raised by the rounding of that sum, so that the cut stays under the function.
    pub fn level(&self) -> f64 {
        let size = self
            .gradient
            .iter()
            .zip(&self.point)
            .fold(self.value.abs() + self.cancelled, |size, (g, z)| {
                size + (g * z).abs()
            });
        simd::dot(&self.gradient, &self.point) - self.value + LEVEL_ROUNDING * size
    }
}
