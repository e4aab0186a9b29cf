//! Quotients of two affine functions of one expression, and logarithms of products, quotients and powers.

use super::super::Binder;
use super::powers::Sign;
use crate::{Operator, Span};
use epicut_graph::{Atom, Form, Graph};

/// The most pairs of nodes that one comparison of two expressions looks at.
const COMPARISONS: usize = 10_000;

/// The `c` for which the terms of `a` are `c` times those of `b`. Nodes that were written alike count as one.
pub(super) fn proportion_of_terms(graph: &Graph, a: Form, b: Form) -> Option<f64> {
    let factor = graph.terms(a).next()?.1 / graph.terms(b).next()?.1;
    let mut waiting = vec![(a.homogeneous(), b.homogeneous().times(factor))];
    let mut compared = 0;
    while let Some((a, b)) = waiting.pop() {
        let is_near =
            |u: f64, v: f64| (u - v).abs() <= 2.0 * f64::EPSILON * u.abs() || (u + v).is_nan();
        (a.term_count() == b.term_count() && is_near(a.constant, b.constant)).then_some(())?;
        for ((i, u), (j, v)) in graph.terms(a).zip(graph.terms(b)) {
            is_near(u, v).then_some(())?;
            if i != j {
                let first = i.checked_sub(graph.variables())?;
                let second = j.checked_sub(graph.variables())?;
                let pair = [graph.arguments(first), graph.arguments(second)];
                compared += 1;
                (graph.atom(first) == graph.atom(second)
                    && pair[0].len() == pair[1].len()
                    && compared <= COMPARISONS)
                    .then_some(())?;
                waiting.extend(pair[0].iter().copied().zip(pair[1].iter().copied()));
            }
        }
    }
    Some(factor)
}

impl Binder<'_> {
    /// (k u + a) / (u + b) = k + (a - k b) / (u + b).
    pub(super) fn linear_fraction(&mut self, form: Form, span: Span) -> Option<Form> {
        let (Atom::Quotient, &[top, bottom], weight) = self.as_atom(form)? else {
            return None;
        };
        let k = proportion_of_terms(&self.bound.program.graph, top, bottom)?;
        let mut rest = top.constant - k * bottom.constant;
        if rest.abs() <= 2.0 * f64::EPSILON * top.constant.abs() {
            rest = 0.0;
        }
        let bottom = self.recognize(bottom);
        // The denominator may drop out, but its domain must not.
        if self.sign(bottom).is_none() || rest == 0.0 && !self.is_affine(bottom) {
            return None;
        }
        let quotient = self.operate(Operator::Over, [Form::constant(rest), bottom], span)?;
        Some(quotient.plus(k).times(weight))
    }

    /// log(c Π bᵢ^pᵢ) = log c + Σ pᵢ log bᵢ, where each bᵢ is known to be nonnegative.
    pub(super) fn logarithm_of_product(&mut self, form: Form, span: Span) -> Option<Form> {
        let (Atom::NegLog, &[argument], weight) = self.as_atom(form)? else {
            return None;
        };
        let argument = self
            .over_one_denominator(argument, span)
            .unwrap_or(argument);
        let logarithm = self.as_product(argument, span, |this, product| {
            // A base that cancels would take its domain with it.
            if product.is_one_factor() || product.factors.iter().any(|factor| factor.exponent == 0.0) {
                return None;
            }
            let is_signed = product.sign.is_some_and(|sign| sign > 0.0 || sign.is_nan());
            if !is_signed || product.factors.iter().any(|factor| factor.sign == Sign::Unknown) {
                let reason = "is the logarithm of a product or quotient that is not known to have factors of at least 0";
                return this.near_miss(span, reason, "give each factor a sign with a bound, as in `var x >= 0`");
            }
            let mut terms = vec![Form::constant(product.coefficient.ln())];
            for factor in &product.factors {
                let logarithm = this.logarithm(factor.base, span);
                terms.push(this.recognize(logarithm).times(factor.exponent));
            }
            let sum = this.bound.program.graph.sum(terms);
            if this.is_convex_or_concave(sum) {
                return Some(sum);
            }
            let reason = "is a sum of logarithms, one for each factor, that are neither all concave nor all convex";
            this.near_miss(span, reason, "`log(a / b)` is concave where `log(a)` is concave and `log(b)` is convex")
        })?;
        Some(logarithm.times(-weight))
    }

    /// c + w / b = (c b + w) / b.
    fn over_one_denominator(&mut self, form: Form, span: Span) -> Option<Form> {
        (form.constant != 0.0).then_some(())?;
        let form = self
            .linear_fraction(form.homogeneous(), span)
            .map_or(form, |fraction| fraction.plus(form.constant));
        if form.constant == 0.0 {
            return Some(form);
        }
        let (Atom::Reciprocal(1.0), &[bottom], weight) = self.as_atom(form.homogeneous())? else {
            return None;
        };
        // Only a numerator with no constant left is a factor whose logarithm is simpler than that of the whole.
        let top = bottom.times(form.constant).plus(weight);
        (top.constant == 0.0).then(|| self.atom(Atom::Quotient, &[top, bottom], span))
    }
}
