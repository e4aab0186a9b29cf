//! The dense Hessian of a Lagrangian, summed node by node.

use crate::model::tape::{Function, Tape};
use epicut_graph::HessianPart;
use epicut_graph::{Atom, Form, Graph, simd};

/// Long rank-one terms are added this many at a time, which reads the matrix once for all of them.
const BATCH: usize = 4;

pub struct Hessian {
    pub matrix: Vec<f64>,
    n: usize,
    /// The function of each curved argument, by its place among the graph's arguments, once it has been needed.
    functions: Vec<Option<Function>>,
    /// The gradient of each argument of the node in hand, as ranges of `terms`.
    ends: Vec<usize>,
    terms: Vec<(usize, f64)>,
    batch: Vec<f64>,
    weights: Vec<f64>,
}

impl Hessian {
    pub fn new(n: usize) -> Self {
        let (functions, ends, terms, batch, weights) = Default::default();
        Self {
            matrix: vec![0.0; n * n],
            n,
            functions,
            ends,
            terms,
            batch,
            weights,
        }
    }

    /// Sums the Hessians of the nodes, which the tape has evaluated, each times its adjoint. `adjoints` is by column.
    ///
    /// Returns whether every one exists.
    pub fn assemble(
        &mut self,
        graph: &Graph,
        live: &[u32],
        tape: &mut Tape,
        adjoints: &[f64],
    ) -> bool {
        let n = self.n;
        self.matrix.fill(0.0);
        for node in live
            .iter()
            .map(|&node| node as usize)
            .filter(|node| adjoints[n + node] != 0.0)
        {
            let atom = graph.atom(node);
            let weight = adjoints[n + node];
            let arguments = graph.arguments(node);
            if atom == Atom::Square
                && let Some((j, a)) = graph.only_term(arguments[0]).filter(|term| term.0 < n)
            {
                self.matrix[j * n + j] += 2.0 * weight * a * a;
                continue;
            }
            if let Atom::Quadratic { matrix, .. } = atom
                && let Some(first) = graph.as_block(arguments)
                && graph.is_polynomial(node)
            {
                let rows = self.matrix[first * n..]
                    .chunks_exact_mut(n)
                    .take(arguments.len());
                for (i, row) in rows.enumerate() {
                    graph
                        .matrix(matrix)
                        .row(i)
                        .add_to(2.0 * weight, &mut row[first..]);
                }
                continue;
            }
            self.gather(graph, node, tape);
            let range = graph.argument_range(node);
            let inputs = &tape.inputs[range.clone()];
            let slopes = &tape.slopes[range];
            atom.hessian(graph, inputs, tape.values[n + node], slopes, |part| {
                self.add(weight, part)
            });
        }
        self.flush();
        simd::all_finite(&self.matrix)
    }

    fn gather(&mut self, graph: &Graph, node: usize, tape: &mut Tape) {
        self.terms.clear();
        self.ends.clear();
        self.ends.push(0);
        for (place, &u) in graph.argument_range(node).zip(graph.arguments(node)) {
            if graph.is_affine(u) {
                self.terms.extend(graph.terms(u));
            } else {
                let gradient = tape.gradient(graph, self.function(graph, place, u));
                self.terms.extend(
                    gradient
                        .iter()
                        .copied()
                        .enumerate()
                        .filter(|term| term.1 != 0.0),
                );
            }
            self.ends.push(self.terms.len());
        }
    }

    fn function(&mut self, graph: &Graph, place: usize, form: Form) -> &Function {
        self.functions.resize(graph.argument_count(), None);
        self.functions[place].get_or_insert_with(|| Function::new(graph, form))
    }

    fn add(&mut self, weight: f64, part: HessianPart) {
        let n = self.n;
        let ends = &self.ends;
        let terms = &self.terms;
        let gradient = |i: usize| &terms[ends[i]..ends[i + 1]];
        let scale = match part {
            HessianPart::Entry(i, j, entry) if i != j || 3 * gradient(i).len() < n + 3 => {
                for &(row, a) in gradient(i) {
                    for &(col, b) in gradient(j) {
                        self.matrix[row * n + col] += weight * entry * a * b;
                        if i != j {
                            self.matrix[col * n + row] += weight * entry * a * b;
                        }
                    }
                }
                return;
            }
            HessianPart::Entry(_, _, scale) | HessianPart::Outer(scale, _) => scale,
        };
        self.batch.resize(BATCH * n, 0.0);
        let vector = &mut self.batch[self.weights.len() * n..][..n];
        vector.fill(0.0);
        match part {
            HessianPart::Entry(i, ..) => {
                for &(j, a) in gradient(i).iter() {
                    vector[j] = a;
                }
            }
            HessianPart::Outer(_, mix) => {
                for (i, share) in mix.iter().enumerate() {
                    for &(j, a) in gradient(i).iter() {
                        vector[j] += share * a;
                    }
                }
            }
        }
        self.weights.push(weight * scale);
        if self.weights.len() == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if !self.weights.is_empty() {
            self.batch[self.weights.len() * self.n..].fill(0.0);
            self.weights.resize(BATCH, 0.0);
            simd::add_four_squares(&mut self.matrix, self.n, &self.weights, &self.batch);
            self.weights.clear();
        }
    }
}
