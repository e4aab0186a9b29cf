//! The rules of disciplined convex programming, applied from the top of an expression down.

use super::Binder;
use crate::Comparison;
use epicut_graph::Expansion;
use epicut_graph::{Atom, Form, Monotonicity, semidefinite::is_semidefinite};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curvature {
    Convex,
    Concave,
    Affine,
}

/// What asks for a curvature.
#[derive(Clone, Copy)]
pub enum Demand {
    Objective,
    Ratio,
    /// The form is one side less `bound`.
    Constraint {
        relation: Comparison,
        bound: Form,
    },
    /// The form is an argument of this node.
    Argument(usize),
}

impl Binder<'_> {
    /// Reports each reason why a form lacks a curvature.
    pub(super) fn verify(&mut self, form: Form, curvature: Curvature, demand: Demand) {
        self.verified
            .resize(self.bound.program.graph.node_count(), false);
        let mut waiting = Vec::new();
        self.verify_terms(form, curvature, demand, &mut waiting);
        while let Some(node) = waiting.pop() {
            self.verify_arguments(node, &mut waiting);
        }
    }

    fn verify_terms(
        &mut self,
        form: Form,
        curvature: Curvature,
        demand: Demand,
        waiting: &mut Vec<usize>,
    ) {
        let graph = &self.bound.program.graph;
        let sign = if curvature == Curvature::Concave {
            -1.0
        } else {
            1.0
        };
        let (mut faulty, mut doubtful) = (Vec::new(), None);
        for (node, weight) in graph.atoms_of(form) {
            let is_wrong = !graph.atom(node).is_convex() || sign * weight < 0.0;
            if curvature == Curvature::Affine || is_wrong && !graph.is_polynomial(node) {
                faulty.push((node, weight));
                continue;
            }
            if is_wrong {
                doubtful = Some((node, weight));
            }
            let is_plain = |&u: &Form| {
                graph.is_affine(u) && graph.has_finite_coefficients(u) && u.constant.is_finite()
            };
            if !std::mem::replace(&mut self.verified[node], true)
                && !graph.arguments(node).iter().all(is_plain)
            {
                waiting.push(node);
            }
        }
        if let Some((node, weight)) = doubtful {
            let span = self.bound.spans[node];
            let polynomials = || {
                graph
                    .atoms_of(form)
                    .filter(|atom| graph.is_polynomial(atom.0))
            };
            let (size, together) = polynomials().fold((0, 0), |(size, others), (other, _)| {
                (
                    graph.expansion_size(other).saturating_add(size),
                    others + usize::from(self.bound.spans[other] != span),
                )
            });
            if self.allocate((1, size), span).is_some()
                && !self.polynomial_is_convex(form.times(sign))
            {
                self.blame(node, weight, curvature, demand, together > 0);
            }
        }
        // Every curved term of an equality has the same fault and the same fix.
        let most = if curvature == Curvature::Affine {
            1
        } else {
            usize::MAX
        };
        for (node, weight) in faulty.into_iter().rev().take(most) {
            self.blame(node, weight, curvature, demand, false);
        }
    }

    /// Whether the terms of degree two in a form are convex together.
    pub(super) fn polynomial_is_convex(&self, form: Form) -> bool {
        let graph = &self.bound.program.graph;
        let (matrix, _) = Expansion::of(graph, form)
            .polynomial(graph)
            .compact_matrix();
        if self.probe.is_some() && matrix.stored().iter().any(|entry| entry.is_nan()) {
            // No data mend a negative square, or a product of a variable that is never squared.
            let is_sound = |i: usize| matrix.at(i, i) != 0.0 || matrix.row(i).values.is_empty();
            return (0..matrix.rows())
                .all(|i| is_sound(i) && (matrix.at(i, i) >= 0.0 || matrix.at(i, i).is_nan()));
        }
        is_semidefinite(&matrix, self.sparse_test)
    }

    fn verify_arguments(&mut self, node: usize, waiting: &mut Vec<usize>) -> Option<()> {
        let (atom, span) = (self.bound.program.graph.atom(node), self.bound.spans[node]);
        let count = self.bound.program.graph.arguments(node).len();
        for k in 0..count {
            let argument = self.bound.program.graph.arguments(node)[k];
            self.require_finite(argument, span)?;
            if self.is_affine(argument) || atom == Atom::Assumed {
                continue;
            }
            let curvature = match atom.monotonicity(k, count) {
                Monotonicity::Rising => Curvature::Convex,
                Monotonicity::Falling => Curvature::Concave,
                Monotonicity::Neither => Curvature::Affine,
                Monotonicity::BySign => match self.sign(argument) {
                    Some(sign) if sign.is_nan() => continue,
                    Some(_) => Curvature::Convex,
                    None => return self.blame_sign(node),
                },
            };
            self.verify_terms(argument, curvature, Demand::Argument(node), waiting);
            if atom.domain(count).contains(&k) {
                self.require_nonnegative(argument, span);
            }
        }
        Some(())
    }
}
