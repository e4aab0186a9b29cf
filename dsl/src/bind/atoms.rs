//! Builds atoms, with their signs and domains.

use super::{Binder, Origin};
use crate::Span;
use epicut_graph::{Atom, Constraint, Form, Interval, Monotonicity};
use std::borrow::Cow;

/// Whether a number is whole and even.
fn is_even(p: f64) -> bool {
    p % 2.0 == 0.0
}

impl Binder<'_> {
    /// The values that a form can take within the bounds.
    pub(super) fn range(&mut self, form: Form) -> Interval {
        let graph = &self.bound.program.graph;
        if self.ranges.len() < graph.variables() {
            return Interval::ALL;
        }
        let needed = graph.terms(form).next_back().map_or(0, |term| term.0 + 1);
        let mut arguments = Vec::new();
        for node in (self.ranges.len()..needed).map(|column| column - graph.variables()) {
            arguments.clear();
            arguments.extend(
                graph
                    .arguments(node)
                    .iter()
                    .map(|&u| graph.range(u, &self.ranges)),
            );
            self.ranges.push(graph.atom(node).range(&arguments));
        }
        graph.range(form, &self.ranges)
    }

    /// 1 for a nonnegative form, -1 for a nonpositive one, and NaN if that waits for data.
    pub(super) fn sign(&mut self, form: Form) -> Option<f64> {
        match self.range(form) {
            range if range.is_unknown() => Some(f64::NAN),
            range if range.is_nonnegative() => Some(1.0),
            range => range.is_nonpositive().then_some(-1.0),
        }
    }

    pub(super) fn is_affine(&self, form: Form) -> bool {
        self.bound.program.graph.is_affine(form)
    }

    /// The atom, arguments and coefficient of a form that is one atom and no constant.
    pub(super) fn as_atom(&self, form: Form) -> Option<(Atom, &[Form], f64)> {
        let graph = &self.bound.program.graph;
        let (node, weight) = graph
            .only_atom(form)
            .filter(|_| form.constant == 0.0 || form.constant.is_nan())?;
        Some((graph.atom(node), graph.arguments(node), weight))
    }

    /// Applies an atom, and states the domain of its affine arguments. `verify` states that of the others.
    pub(super) fn atom(&mut self, atom: Atom, arguments: &[Form], span: Span) -> Form {
        if arguments.iter().all(|u| u.is_constant()) && !matches!(atom, Atom::Extern { .. }) {
            let u: Vec<f64> = arguments.iter().map(|u| u.constant).collect();
            let value = atom.evaluate(&self.bound.program.graph, &u, &mut u.clone());
            return Form::constant(if u.iter().any(|u| u.is_nan()) {
                f64::NAN
            } else {
                value
            });
        }
        // An even function gets its curved arguments nonnegative, so that the solvers may take it to be rising.
        let mut arguments = Cow::Borrowed(arguments);
        for k in 0..arguments.len() {
            if !self.is_affine(arguments[k])
                && atom.monotonicity(k, arguments.len()) == Monotonicity::BySign
            {
                match self.sign(arguments[k]) {
                    Some(sign) if atom == Atom::Abs => return arguments[0].times(sign),
                    Some(-1.0) => arguments.to_mut()[k] = -arguments[k],
                    _ => {}
                }
            }
        }
        for &argument in &arguments[atom.domain(arguments.len())] {
            if self.is_affine(argument) {
                self.require_nonnegative(argument, span);
            }
        }
        self.bound.spans.push(span);
        self.bound.program.graph.apply(atom, &arguments)
    }

    pub(super) fn require_nonnegative(&mut self, form: Form, span: Span) {
        if !self.range(form).is_nonnegative() {
            let row = Constraint {
                is_domain: true,
                ..Constraint::between(0.0, form, f64::INFINITY)
            };
            self.bound.program.constraints.push(row);
            self.bound.origins.push(Origin::Domain(span));
        }
    }

    pub(super) fn square(&mut self, u: Form, span: Span) -> Option<Form> {
        match self.as_atom(u).filter(|_| u.constant == 0.0) {
            Some((Atom::Abs | Atom::Norm(2.0), parts, weight)) => {
                let parts = parts.to_vec();
                Some(self.sum_squares(&parts, span)?.times(weight * weight))
            }
            _ if u.is_constant() => Some(Form::constant(u.constant * u.constant)),
            _ => Some(self.atom(Atom::Square, &[u], span)),
        }
    }

    pub(super) fn sum_squares(&mut self, parts: &[Form], span: Span) -> Option<Form> {
        let base = self.stack.len();
        for &u in parts {
            let square = if u.is_constant() {
                Form::constant(u.constant.powi(2))
            } else {
                self.atom(Atom::Square, &[u], span)
            };
            self.stack.push(square);
        }
        self.pop_sum(base, span)
    }

    /// `u^p`, as the atom that the sign of `u` allows.
    pub(super) fn power(&mut self, u: Form, p: f64, span: Span) -> Option<Form> {
        if let Some(root) = self.root_of_determinant(u, p, span) {
            return Some(root);
        }
        match p {
            0.0 => return Some(Form::constant(1.0)),
            1.0 => return Some(u),
            2.0 => return self.square(u, span),
            0.5 => return self.square_root(u, span),
            _ if p.is_nan() => return None,
            _ if p.is_infinite() => return self.not_a_number(span),
            _ => {}
        }
        if let Some((Atom::Abs, &[inner], weight)) = self
            .as_atom(u)
            .filter(|found| p > 1.0 && found.2 > 0.0 && u.constant == 0.0)
        {
            return Some(self.atom(Atom::Power(p), &[inner.times(weight)], span));
        }
        let atom = match p {
            _ if p < 0.0 => Atom::Reciprocal(-p),
            _ if p < 1.0 => return Some(-self.atom(Atom::NegRoot(p), &[u], span)),
            _ => Atom::Power(p),
        };
        let sign = match (p.fract() == 0.0, p > 0.0) {
            (true, true) if is_even(p) => Some(1.0),
            (true, _) => self.sign(u),
            (false, true) if self.is_affine(u) => {
                self.require_nonnegative(u, span);
                Some(1.0)
            }
            (false, true) => self.range(u).is_nonnegative().then_some(1.0),
            (false, false) => Some(1.0),
        };
        Some(match sign {
            Some(sign) => self
                .atom(atom, &[u.times(sign)], span)
                .times(if is_even(p) { 1.0 } else { sign }),
            None => self.atom(Atom::SignedPower(p), &[u], span),
        })
    }

    /// `base^exponent`, where the exponent varies.
    pub(super) fn exponential(&mut self, base: Form, exponent: Form, span: Span) -> Form {
        if base.is_constant() && (base.constant > 0.0 || base.constant.is_nan()) {
            return self.atom(Atom::Exp, &[exponent.times(base.constant.ln())], span);
        }
        self.atom(Atom::GeneralPower, &[base, exponent], span)
    }

    /// The largest of the forms on the stack from `base` on, which it takes off.
    pub(super) fn pop_max(&mut self, base: usize, span: Span) -> Form {
        let (mut pieces, mut floor) = (
            Vec::with_capacity(self.stack.len() - base + 1),
            f64::NEG_INFINITY,
        );
        let mut raise = |value: f64| {
            floor = if value > floor || value.is_nan() {
                value
            } else {
                floor
            }
        };
        for &form in &self.stack[base..] {
            let graph = &self.bound.program.graph;
            match graph
                .only_atom(form)
                .filter(|&(node, weight)| weight > 0.0 && graph.atom(node) == Atom::Abs)
            {
                Some((node, weight)) if graph.is_affine(graph.arguments(node)[0]) => {
                    pieces.extend(
                        [weight, -weight]
                            .map(|side| graph.arguments(node)[0].times(side).plus(form.constant)),
                    );
                    // The two pieces imply this floor, but interval arithmetic would not see it.
                    raise(form.constant);
                }
                _ if form.is_constant() => raise(form.constant),
                _ if form.constant == f64::NEG_INFINITY => {}
                _ => pieces.push(form),
            }
        }
        self.stack.truncate(base);
        if floor != f64::NEG_INFINITY || pieces.is_empty() {
            pieces.push(Form::constant(floor));
        }
        if let [only] = pieces[..] {
            only
        } else {
            self.atom(Atom::Max, &pieces, span)
        }
    }

    pub(super) fn max(&mut self, forms: impl IntoIterator<Item = Form>, span: Span) -> Form {
        let base = self.stack.len();
        self.stack.extend(forms);
        self.pop_max(base, span)
    }
}
