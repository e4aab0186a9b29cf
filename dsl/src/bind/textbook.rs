//! Convex formulas as textbooks write them, recognised as they are built.

use super::{Binder, Reading};
use crate::Span;
use epicut_graph::Expansion;
use epicut_graph::{Atom, Form, Graph, semidefinite};

/// The most variables in a polynomial that is factored into squares, at a cost of their cube.
const FACTORED_ORDER: usize = 2_000;

/// True of a positive number, and of one that waits for data.
fn may_be_positive(number: f64) -> bool {
    number > 0.0 || number.is_nan()
}

/// Forms whose squares add up to a sum of convex squares and quadratic forms, found without multiplying it out.
fn roots(graph: &mut Graph, u: Form) -> Option<Vec<Form>> {
    let atoms: Vec<_> = graph.atoms_of(u).collect();
    if atoms.len() < u.term_count() || u.constant < 0.0 {
        return None;
    }
    let mut parts = Vec::from_iter((u.constant != 0.0).then(|| Form::constant(u.constant.sqrt())));
    for (node, weight) in atoms {
        let arguments = graph.arguments(node).to_vec();
        match graph.atom(node) {
            _ if weight < 0.0 => return None,
            Atom::Square => parts.push(arguments[0].times(weight.sqrt())),
            Atom::Quadratic {
                matrix,
                convex: true,
            } if arguments.len() <= FACTORED_ORDER => {
                let factor = semidefinite::factor(graph.matrix(matrix));
                for i in 0..factor.rows() {
                    let terms = factor.row(i).entries().filter(|entry| entry.1 != 0.0);
                    let root = graph.sum(terms.map(|(j, a)| arguments[j].times(a)));
                    parts.push(root.times(weight.sqrt()));
                }
            }
            _ => return None,
        }
    }
    Some(parts).filter(|parts| !parts.is_empty())
}

impl Binder<'_> {
    pub(super) fn product(&mut self, a: Form, b: Form, span: Span) -> Option<Form> {
        if let Some(factor) = self.bound.program.graph.proportion(a, b) {
            return Some(self.square(b, span)?.times(factor));
        }
        for (first, second) in [(a, b), (b, a)]
            .into_iter()
            .filter(|pair| !self.is_affine(pair.1))
            .collect::<Vec<_>>()
        {
            if let Some(entropy) = self.entropy(first, second, span) {
                return Some(entropy);
            }
            match self.as_atom(second) {
                Some((Atom::Reciprocal(1.0), &[divisor], weight)) => {
                    return self.quotient(first.times(weight), divisor, span);
                }
                Some((Atom::Square, &[u], weight)) => {
                    if let Some(factor) = self.bound.program.graph.proportion(first, u) {
                        return Some(self.power(u, 3.0, span)?.times(factor * weight));
                    }
                }
                _ => {}
            }
        }
        Some(self.atom(Atom::Product, &[a, b], span))
    }

    /// `x * (c + w log x)`, `x * (c + w log(x / y))` or `x * (c + w log x - w log y)`, as an entropy.
    fn entropy(&mut self, x: Form, logs: Form, span: Span) -> Option<Form> {
        let graph = &self.bound.program.graph;
        let is_log = |&(node, _): &(usize, f64)| graph.atom(node) == Atom::NegLog;
        if !graph.is_affine(x)
            || logs.term_count() > 2
            || graph.atoms_of(logs).filter(is_log).count() != logs.term_count()
        {
            return None;
        }
        // The logarithms, as `weight * log(top / bottom)`.
        let part = |k: usize| {
            graph
                .atoms_of(logs)
                .nth(k)
                .map(|(node, weight)| (graph.arguments(node)[0], -weight))
        };
        let (top, bottom, weight) = match (part(0)?, part(1)) {
            ((top, weight), Some((bottom, other))) => (
                top,
                Some(bottom),
                Some(weight).filter(|w| w + other == 0.0 || w.is_nan())?,
            ),
            ((inner, weight), None) => match self.as_atom(inner) {
                Some((Atom::Quotient, &[top, bottom], factor)) if may_be_positive(factor) => {
                    (top, Some(bottom.times(factor.recip())), weight)
                }
                _ => (inner, None, weight),
            },
        };
        let (top, bottom, weight, factor) = match (graph.proportion(x, top), bottom) {
            (Some(factor), _) => (top, bottom, weight, factor),
            (None, Some(bottom)) => (bottom, Some(top), -weight, graph.proportion(x, bottom)?),
            (None, None) => return None,
        };
        let entropy = match bottom {
            Some(bottom) => self.atom(Atom::RelEntropy, &[top, bottom], span),
            None => self.atom(Atom::NegEntropy, &[top], span),
        };
        Some(
            self.bound
                .program
                .graph
                .add(x.times(logs.constant), entropy.times(weight * factor)),
        )
    }

    /// The base, exponent and weight of a power above 1 whose base is known to be nonnegative.
    fn as_power(&mut self, form: Form) -> Option<(Form, f64, f64)> {
        let (base, p, weight) = match self.as_atom(form).filter(|_| form.constant == 0.0)? {
            (Atom::Square, &[base], weight) => (base, 2.0, weight),
            (Atom::Power(p), &[base], weight) => (base, p, weight),
            _ => return None,
        };
        Some((base.times(self.sign(base)?), p, weight))
    }

    /// `a / b`, where `b` varies.
    pub(super) fn quotient(&mut self, a: Form, b: Form, span: Span) -> Option<Form> {
        if let Some((base, p, weight)) = self.as_power(b).filter(|_| a.is_constant()) {
            return Some(self.power(base, -p, span)?.times(a.constant / weight));
        }
        let sign = if a.is_constant() || !self.is_affine(a) {
            self.sign(b)
        } else {
            None
        };
        if let Some(sign) = sign {
            if a.is_constant() {
                return Some(self.power(b, -1.0, span)?.times(a.constant));
            }
            for side in [1.0, -1.0] {
                if let Some((mut parts, certainty)) = self.as_squares(a.times(side)) {
                    parts.push(b.times(sign));
                    return Some(
                        self.atom(Atom::QuadOverLin, &parts, span)
                            .times(side * sign * certainty),
                    );
                }
            }
        }
        Some(self.atom(Atom::Quotient, &[a, b], span))
    }

    pub(super) fn square_root(&mut self, u: Form, span: Span) -> Option<Form> {
        if let Some(root) = self.root_of_determinant(u, 0.5, span) {
            return Some(root);
        }
        if let Some((Atom::Product, &[a, b], weight)) = self.as_atom(u)
            && let (Some(first), Some(second)) = (self.sign(a), self.sign(b))
            && may_be_positive(weight * first * second)
        {
            return Some(
                -self
                    .atom(Atom::NegGeoMean, &[a.times(first), b.times(second)], span)
                    .times(weight.abs().sqrt()),
            );
        }
        Some(match self.as_squares(u) {
            Some((parts, certainty)) => self
                .atom(
                    if parts.len() == 1 {
                        Atom::Abs
                    } else {
                        Atom::Norm(2.0)
                    },
                    &parts,
                    span,
                )
                .times(certainty),
            None => -self.atom(Atom::NegRoot(0.5), &[u], span),
        })
    }

    /// Forms whose squares add up to `u`, and 1, or NaN if the data might make `u` concave instead.
    fn as_squares(&mut self, u: Form) -> Option<(Vec<Form>, f64)> {
        let graph = &mut self.bound.program.graph;
        let atoms: Vec<_> = graph.atoms_of(u).collect();
        if atoms.is_empty() || self.reading == Reading::Literal {
            return None;
        }
        let certainty = if atoms.iter().all(|atom| atom.1.is_nan()) {
            f64::NAN
        } else {
            1.0
        };
        let is_square = |&(node, weight): &(usize, f64)| {
            graph.atom(node) == Atom::Square && may_be_positive(weight)
        };
        if atoms.len() == u.term_count()
            && atoms.iter().all(is_square)
            && (u.constant == 0.0 || may_be_positive(u.constant))
        {
            let roots = atoms
                .iter()
                .rev()
                .map(|&(node, weight)| graph.arguments(node)[0].times(weight.sqrt()));
            return Some((
                roots
                    .chain((u.constant != 0.0).then(|| Form::constant(u.constant.sqrt())))
                    .collect(),
                certainty,
            ));
        }
        if !atoms.iter().all(|atom| graph.is_polynomial(atom.0)) {
            return None;
        }
        let expansion = Expansion::of(graph, u);
        if expansion.size > FACTORED_ORDER * FACTORED_ORDER {
            return roots(graph, u).map(|parts| (parts, certainty));
        }
        // With one more variable, fixed at 1, the polynomial is a quadratic form.
        let one = graph.variables();
        let mut polynomial = expansion.polynomial(graph);
        let linear: Vec<_> = graph
            .variables_of(u)
            .chain(polynomial.linear.drain(..))
            .collect();
        polynomial
            .entries
            .extend(linear.into_iter().map(|(j, slope)| (j, one, 0.5 * slope)));
        polynomial
            .entries
            .extend([(one, one, polynomial.constant), (one, one, u.constant)]);
        let (matrix, variables) = polynomial.compact_matrix();
        if matrix.stored().iter().any(|entry| entry.is_nan()) {
            let is_concave = (0..variables.len() - 1).any(|i| matrix.at(i, i) < 0.0);
            return (!is_concave).then(|| {
                (
                    vec![graph.form([(variables[0], f64::NAN)], f64::NAN)],
                    certainty,
                )
            });
        }
        if variables.len() > FACTORED_ORDER
            || !semidefinite::is_semidefinite(&matrix, self.sparse_test)
        {
            return None;
        }
        let (factor, last) = (semidefinite::factor(&matrix), variables.len() - 1);
        let row = |i| {
            graph.form(
                variables[..last]
                    .iter()
                    .copied()
                    .zip(factor.row(i).values.iter().copied()),
                factor.at(i, last),
            )
        };
        Some((0..factor.rows()).map(row).collect::<Vec<_>>())
            .filter(|parts| !parts.is_empty())
            .map(|parts| (parts, 1.0))
    }

    pub(super) fn logarithm(&mut self, u: Form, span: Span) -> Form {
        if let Some(logarithm) = self.logarithm_of_determinant(u, span) {
            return logarithm;
        }
        let inverse = match self.as_atom(u) {
            Some((Atom::Reciprocal(p), &[base], weight)) => Some((base, p, weight)),
            Some((Atom::Quotient, &[top, base], weight)) if top.is_constant() => {
                Some((base, 1.0, weight * top.constant))
            }
            _ => None,
        };
        if let Some((base, p, weight)) =
            inverse.filter(|found| may_be_positive(found.2) && self.is_affine(found.0))
        {
            return self
                .atom(Atom::NegLog, &[base], span)
                .times(p)
                .plus(weight.ln());
        }
        let graph = &self.bound.program.graph;
        let exponent = |(node, weight): (usize, f64)| {
            (graph.atom(node) == Atom::Exp && may_be_positive(weight))
                .then(|| graph.arguments(node)[0].plus(weight.ln()))
        };
        let mut exponents: Vec<Form> = graph.atoms_of(u).map_while(exponent).collect();
        if exponents.len() < u.term_count() || u.constant < 0.0 {
            return -self.atom(Atom::NegLog, &[u], span);
        }
        // With weights still unknown, this may yet be the concave log(1 - e^x).
        let certainty = if graph.atoms_of(u).all(|atom| atom.1.is_nan()) {
            f64::NAN
        } else {
            1.0
        };
        let offset = u.constant.ln();
        match exponents[..] {
            [only] if u.constant == 0.0 => only,
            [only] => self
                .atom(Atom::Softplus, &[only.plus(-offset)], span)
                .plus(offset)
                .times(certainty),
            _ => {
                exponents.extend((u.constant != 0.0).then_some(Form::constant(offset)));
                self.atom(Atom::LogSumExp, &exponents, span)
                    .times(certainty)
            }
        }
    }
}
