//! Forms that are convex as a whole though their parts are not: products of powers, perspectives, quotients of affine
//! functions, and logarithms of products.
//!
//! A rule only ever replaces a node by a form of equal value, and `verify` then judges that form like any other. So a
//! rule need be right about an identity and its domain, and never about curvature.

mod curvature;
mod perspective;
mod powers;
mod quotients;

use super::{Binder, verify::Curvature};
use crate::{Operator, Span};
use epicut_graph::{Atom, Form};
use std::collections::HashMap;

/// How far down through nested functions a rule looks. It bounds the stack, since `let`s nest without limit.
const DEPTH: usize = crate::limits::DEPTH;

/// Why an expression that resembles a form is not one.
#[derive(Clone)]
pub struct NearMiss {
    /// What follows the expression's text in a message.
    pub reason: String,
    pub help: &'static str,
}

#[derive(Default)]
pub struct Recognition {
    /// Whether each node, as far as any has been asked about, is convex by the rules of `verify`.
    convex: Vec<bool>,
    /// What stands for each other node that has been looked at.
    replacements: HashMap<usize, Form>,
    pub near_misses: HashMap<Span, NearMiss>,
    depth: usize,
}

impl Binder<'_> {
    /// A form of the same value, in which every node that a rule fits is written in convex atoms.
    pub(super) fn recognize(&mut self, form: Form) -> Form {
        if self.is_affine(form) {
            return form;
        }
        self.judge_nodes(form);
        let graph = &self.bound.program.graph;
        let is_open = |node: usize| !self.recognition.convex[node] && !graph.is_polynomial(node);
        if !graph.atoms_of(form).any(|atom| is_open(atom.0)) {
            return form;
        }
        let (open, settled): (Vec<_>, Vec<_>) =
            graph.atoms_of(form).partition(|atom| is_open(atom.0));
        let mut parts = Vec::with_capacity(open.len() + 1);
        let mut has_changed = false;
        for &(node, weight) in open.iter().rev() {
            let replacement = self.replacement(node);
            has_changed |= self.bound.program.graph.only_atom(replacement) != Some((node, 1.0));
            parts.push(replacement.times(weight));
        }
        if !has_changed {
            return form;
        }
        let graph = &mut self.bound.program.graph;
        let atoms = settled
            .iter()
            .rev()
            .map(|&(node, weight)| (graph.variables() + node, weight));
        let kept: Vec<_> = graph.variables_of(form).chain(atoms).collect();
        parts.push(graph.form(kept, form.constant));
        graph.sum(parts)
    }

    /// The form that is a node's value.
    fn node_form(&mut self, node: usize) -> Form {
        let graph = &mut self.bound.program.graph;
        graph.unit(graph.variables() + node)
    }

    /// Runs a step one level further down, unless that is too far or the model too large.
    fn deeper<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.recognition.depth >= DEPTH {
            return None;
        }
        self.spend(1, span)?;
        self.recognition.depth += 1;
        let outcome = step(self);
        self.recognition.depth -= 1;
        outcome
    }

    fn replacement(&mut self, node: usize) -> Form {
        if let Some(&known) = self.recognition.replacements.get(&node) {
            return known;
        }
        let span = self.bound.spans[node];
        let own = self.node_form(node);
        let found = self.deeper(span, |this| this.apply_rules(node, own, span));
        if let Some(found) = found {
            // The function as written is minus these atoms.
            let is_negated = self.mirrored.contains(&span)
                || matches!(
                    self.bound.program.graph.atom(node),
                    Atom::NegLog
                        | Atom::NegRoot(_)
                        | Atom::NegGeoMean
                        | Atom::NegWeightedMean(_)
                        | Atom::NegHarmonicMean
                );
            self.mark(if is_negated { -found } else { found }, span);
        }
        self.recognition
            .replacements
            .insert(node, found.unwrap_or(own));
        found.unwrap_or(own)
    }

    /// Tries the rules on a node as it was written, and then with its arguments recognized.
    fn apply_rules(&mut self, node: usize, own: Form, span: Span) -> Option<Form> {
        if let Some(found) = self.first_fitting_rule(own, span) {
            return Some(found);
        }
        let rebuilt = self.with_recognized_arguments(node, span)?;
        if self.is_convex_or_concave(rebuilt) {
            self.recognition.near_misses.remove(&span);
            return Some(rebuilt);
        }
        self.first_fitting_rule(rebuilt, span).or(Some(rebuilt))
    }

    fn first_fitting_rule(&mut self, form: Form, span: Span) -> Option<Form> {
        let rules = [
            Self::perspective,
            Self::linear_fraction,
            Self::product_of_powers,
            Self::logarithm_of_product,
        ];
        let found = rules.into_iter().find_map(|rule| {
            rule(self, form, span).filter(|&found| self.is_convex_or_concave(found))
        })?;
        self.recognition.near_misses.remove(&span);
        Some(found)
    }

    /// The node built anew, if any of its arguments changes.
    fn with_recognized_arguments(&mut self, node: usize, span: Span) -> Option<Form> {
        let atom = self.bound.program.graph.atom(node);
        let written = self.bound.program.graph.arguments(node).to_vec();
        let u: Vec<Form> = written
            .iter()
            .map(|&argument| self.recognize(argument))
            .collect();
        if u.iter()
            .zip(&written)
            .all(|(new, old)| new.factored().0 == old.factored().0)
        {
            return None;
        }
        match atom {
            Atom::Product => self.operate(Operator::Times, [u[0], u[1]], span),
            Atom::Quotient => self.operate(Operator::Over, [u[0], u[1]], span),
            Atom::SignedPower(p) => self.operate(Operator::Power, [u[0], Form::constant(p)], span),
            Atom::NegLog if !u[0].is_constant() => Some(-self.logarithm(u[0], span)),
            _ => Some(self.atom(atom, &u, span)),
        }
    }

    fn is_convex_or_concave(&mut self, form: Form) -> bool {
        self.has_curvature(form, Curvature::Convex) || self.has_curvature(form, Curvature::Concave)
    }

    /// Notes why a rule does not fit, unless an earlier one has.
    fn near_miss<T>(
        &mut self,
        span: Span,
        reason: impl Into<String>,
        help: &'static str,
    ) -> Option<T> {
        self.recognition
            .near_misses
            .entry(span)
            .or_insert_with(|| NearMiss {
                reason: reason.into(),
                help,
            });
        None
    }
}
