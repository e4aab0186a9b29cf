//! Whether `verify` would pass a form, asked without reporting anything or stating any domain.

use super::super::{Binder, verify::Curvature};
use epicut_graph::Expansion;
use epicut_graph::{Atom, Form, Monotonicity};

impl Binder<'_> {
    pub(in crate::bind) fn has_curvature(&mut self, form: Form, curvature: Curvature) -> bool {
        self.judge_nodes(form);
        self.terms_have(form, curvature)
    }

    /// Finds whether each node is convex, up to the last that a form uses.
    pub(super) fn judge_nodes(&mut self, form: Form) {
        let end = self
            .bound
            .program
            .graph
            .atoms_of(form)
            .next()
            .map_or(0, |last| last.0 + 1);
        for node in self.recognition.convex.len()..end {
            let is_convex = self.is_convex_node(node);
            self.recognition.convex.push(is_convex);
        }
    }

    fn is_convex_node(&mut self, node: usize) -> bool {
        let atom = self.bound.program.graph.atom(node);
        let count = self.bound.program.graph.arguments(node).len();
        let fits = |k: usize| {
            let argument = self.bound.program.graph.arguments(node)[k];
            if self.is_affine(argument) {
                return true;
            }
            match atom.monotonicity(k, count) {
                Monotonicity::Rising => self.terms_have(argument, Curvature::Convex),
                Monotonicity::Falling => self.terms_have(argument, Curvature::Concave),
                Monotonicity::Neither => false,
                Monotonicity::BySign => match self.sign(argument) {
                    Some(sign) if sign.is_nan() => {
                        self.terms_have(argument, Curvature::Convex)
                            || self.terms_have(argument, Curvature::Concave)
                    }
                    Some(_) => self.terms_have(argument, Curvature::Convex),
                    None => false,
                },
            }
        };
        atom == Atom::Assumed || atom.is_convex() && (0..count).all(fits)
    }

    /// The test of a form whose nodes have been judged.
    fn terms_have(&self, form: Form, curvature: Curvature) -> bool {
        let graph = &self.bound.program.graph;
        let sign = match curvature {
            Curvature::Convex => 1.0,
            Curvature::Concave => -1.0,
            Curvature::Affine => return graph.is_affine(form),
        };
        let mut needs_joint_test = false;
        for (node, weight) in graph.atoms_of(form) {
            let is_right =
                self.recognition.convex[node] && (sign * weight >= 0.0 || weight.is_nan());
            if graph.is_polynomial(node) {
                needs_joint_test |= !is_right;
            } else if !is_right {
                return false;
            }
        }
        !needs_joint_test
            || Expansion::of(graph, form).size <= crate::limits::ENTRIES
                && self.polynomial_is_convex(form.times(sign))
    }
}
