//! y·f(x / y) for an affine y ≥ 0, which has the curvature of f.
//!
//! The factor y passes down through f, by y·g(u) = G(y·u, y) where G is the perspective of the atom g, until it
//! meets the quotients and cancels.

use super::super::Binder;
use super::quotients::proportion_of_terms;
use crate::{Operator, Span};
use epicut_graph::{Atom, Form, Profile};
use std::collections::HashMap;

/// A nonnegative affine factor, and its products with the nodes met so far.
struct Scale {
    y: Form,
    span: Span,
    products: HashMap<usize, Form>,
    /// Whether any quotient by it has been met.
    has_cancelled: bool,
}

impl Binder<'_> {
    pub(super) fn perspective(&mut self, form: Form, span: Span) -> Option<Form> {
        let (y, function, weight) = match self.as_atom(form)? {
            (Atom::Product, &[a, b], weight) if self.is_affine(a) => (a, b, weight),
            (Atom::Product, &[a, b], weight) => (b, a, weight),
            // y * (1 / g) has become y / g.
            (Atom::Quotient, &[a, b], weight)
                if !a.is_constant() && self.is_affine(a) && self.divides_by(b, a) =>
            {
                (a, self.atom(Atom::Quotient, &[Form::ONE, b], span), weight)
            }
            _ => return None,
        };
        if !self.is_affine(y) {
            return None;
        }
        let Some(sign) = self.sign(y) else {
            self.divides_by(function, y).then_some(())?;
            let reason = "is a perspective y * f(x / y) whose y may have either sign";
            return self.near_miss(
                span,
                reason,
                "give y a sign with a bound, as in `var y >= 0`",
            );
        };
        let mut scale = Scale {
            y: if sign < 0.0 { -y } else { y },
            span,
            products: HashMap::new(),
            has_cancelled: false,
        };
        match self.scaled(function, &mut scale) {
            Some(product) if self.is_convex_or_concave(product) => {
                Some(product.times(sign * weight))
            }
            Some(_) if scale.has_cancelled => {
                let reason =
                    "is a perspective y * f(x / y) whose f breaks the rules of composition";
                self.near_miss(
                    span,
                    reason,
                    "a perspective has the curvature of its f; check the signs inside it",
                )
            }
            None if self.divides_by(function, y) => {
                let reason = "is not a perspective y * f(x / y)";
                let help = "f must be convex or concave, and every variable in it must stand in a quotient by y";
                self.near_miss(span, reason, help)
            }
            _ => None,
        }
    }

    /// Whether a quotient by a multiple of `y` is among the first nodes inside a form.
    fn divides_by(&self, form: Form, y: Form) -> bool {
        const NODES: usize = 64;
        let graph = &self.bound.program.graph;
        let mut waiting = vec![form];
        for _ in 0..NODES {
            for (node, _) in waiting
                .pop()
                .into_iter()
                .flat_map(|form| graph.atoms_of(form).take(NODES))
            {
                if let (Atom::Quotient, &[_, bottom]) | (Atom::Reciprocal(1.0), &[bottom]) =
                    (graph.atom(node), graph.arguments(node))
                    && graph.proportion(bottom, y).is_some()
                {
                    return true;
                }
                waiting.extend(graph.arguments(node).iter().take(NODES));
            }
        }
        false
    }

    /// y times a form that has no variable of its own.
    fn scaled(&mut self, form: Form, scale: &mut Scale) -> Option<Form> {
        let graph = &self.bound.program.graph;
        let atoms: Vec<_> = graph.atoms_of(form).collect();
        if atoms.len() < form.term_count() {
            return None;
        }
        let mut terms = vec![scale.y.times(form.constant)];
        if let Some(squares) = self.scaled_products(&atoms, scale) {
            terms.push(squares);
            return Some(self.bound.program.graph.sum(terms));
        }
        for &(node, weight) in atoms.iter().rev() {
            let product = match scale.products.get(&node) {
                Some(&known) => known,
                None => self.deeper(scale.span, |this| {
                    this.scaled_node(node, scale)
                        .or_else(|| this.scaled_powers(node, scale))
                })?,
            };
            scale.products.insert(node, product);
            terms.push(product.times(weight));
        }
        Some(self.bound.program.graph.sum(terms))
    }

    /// y·q(x / y) = q(x) / y, for a sum q of quadratic terms that are not all plain squares.
    fn scaled_products(&mut self, atoms: &[(usize, f64)], scale: &mut Scale) -> Option<Form> {
        let graph = &self.bound.program.graph;
        let kinds = atoms.iter().map(|atom| graph.atom(atom.0));
        if !kinds.clone().all(Atom::is_quadratic) || kinds.clone().all(|atom| atom == Atom::Square)
        {
            return None;
        }
        let mut terms = Vec::new();
        for &(node, weight) in atoms {
            let u = self.deeper(scale.span, |this| this.scaled_arguments(node, scale))?;
            let atom = self.bound.program.graph.atom(node);
            terms.push(self.atom(atom, &u, scale.span).times(weight));
        }
        let sum = self.bound.program.graph.sum(terms);
        self.operate(Operator::Over, [sum, scale.y], scale.span)
    }

    fn scaled_arguments(&mut self, node: usize, scale: &mut Scale) -> Option<Vec<Form>> {
        let arguments = self.bound.program.graph.arguments(node).to_vec();
        arguments
            .into_iter()
            .map(|u| self.scaled(u, scale))
            .collect()
    }

    /// y times a node that is a product of powers with it, as y·(1 / y²) and y·(x² / y²) are.
    fn scaled_powers(&mut self, node: usize, scale: &Scale) -> Option<Form> {
        let own = self.node_form(node);
        let product = self.atom(Atom::Product, &[scale.y, own], scale.span);
        let had_near_miss = self.recognition.near_misses.contains_key(&scale.span);
        let found = self.product_of_powers(product, scale.span);
        if !had_near_miss {
            self.recognition.near_misses.remove(&scale.span);
        }
        found
    }

    fn scaled_node(&mut self, node: usize, scale: &mut Scale) -> Option<Form> {
        let graph = &self.bound.program.graph;
        let atom = graph.atom(node);
        let y = scale.y;
        let span = scale.span;
        let multiple = |form: Form| graph.proportion(form, y);
        match (atom, graph.arguments(node)) {
            (Atom::Quotient, &[top, bottom]) => {
                let Some(k) = multiple(bottom) else {
                    return self.scaled_fraction(top, bottom, scale);
                };
                scale.has_cancelled = true;
                return Some(self.recognize(top).times(k.recip()));
            }
            // log(c / y) has become a logarithm of y.
            (Atom::NegLog, &[u]) if graph.is_affine(u) => {
                let k = multiple(u)?;
                return Some(self.atom(Atom::NegEntropy, &[u], span).times(-k.recip()));
            }
            (Atom::NegLog, &[u]) => {
                if let Some(logarithm) = self.split_logarithm(u, scale) {
                    return self.scaled(-logarithm, scale);
                }
            }
            _ => {}
        }
        let mut u = self.scaled_arguments(node, scale)?;
        let atom = match atom {
            // These have degree 1, so that y passes straight through.
            Atom::Abs
            | Atom::Max
            | Atom::SumLargest(_)
            | Atom::Norm(_)
            | Atom::RelEntropy
            | Atom::KlDiv
            | Atom::QuadOverLin
            | Atom::NegGeoMean
            | Atom::NegWeightedMean(_)
            | Atom::NegHarmonicMean
            | Atom::LambdaSumLargest(_)
            | Atom::NormSpectral(_)
            | Atom::NormNuclear(_)
            | Atom::Perspective(_) => return Some(self.atom(atom, &u, span)),
            Atom::NegLog => return Some(self.atom(Atom::RelEntropy, &[y, u[0]], span)),
            Atom::Reciprocal(p) => return Some(self.power_over(y, 1.0 + p, u[0], span)),
            Atom::Square => return Some(self.power_over(u[0], 2.0, y, span)),
            Atom::Power(p) => return Some(self.power_over(u[0], p, y, span)),
            Atom::SignedPower(p) => return self.scaled_signed_power(u[0], p, scale),
            Atom::NegRoot(0.5) => Atom::NegGeoMean,
            Atom::NegRoot(p) => Atom::NegWeightedMean(p),
            Atom::NegEntropy => Atom::RelEntropy,
            Atom::Exp => Atom::Perspective(Profile::Exp),
            Atom::Huber(m) => Atom::Perspective(Profile::Huber(m)),
            Atom::LogSumExp => Atom::Perspective(Profile::LogSumExp),
            Atom::Softplus => {
                u.push(Form::ZERO);
                Atom::Perspective(Profile::LogSumExp)
            }
            Atom::Quadratic { .. } | Atom::Product => {
                let numerator = self.atom(atom, &u, span);
                return self.operate(Operator::Over, [numerator, y], span);
            }
            Atom::Assumed
            | Atom::Extern { .. }
            | Atom::Quotient
            | Atom::GeneralPower
            | Atom::LambdaMax
            | Atom::TraceInverse
            | Atom::MatrixFrac
            | Atom::NegLogDet
            | Atom::NegDetRoot
            | Atom::Determinant
            | Atom::Sin
            | Atom::Cos => {
                return None;
            }
        };
        u.push(y);
        Some(self.atom(atom, &u, span))
    }

    /// y·(k g + r) / g = k y + r y² / (y·g).
    fn scaled_fraction(&mut self, top: Form, bottom: Form, scale: &mut Scale) -> Option<Form> {
        let k = if top.is_constant() {
            0.0
        } else {
            proportion_of_terms(&self.bound.program.graph, top, bottom)?
        };
        let rest = Some(top.constant - k * bottom.constant).filter(|&rest| rest != 0.0)?;
        let divisor = self.scaled(bottom, scale)?;
        let sign = self.sign(divisor)?;
        let quotient = self.power_over(scale.y, 2.0, divisor.times(sign), scale.span);
        Some(
            self.bound
                .program
                .graph
                .add(scale.y.times(k), quotient.times(rest * sign)),
        )
    }

    /// The logarithm of a reciprocal, or of a product of two nonnegative factors, in those of its parts.
    fn split_logarithm(&mut self, u: Form, scale: &Scale) -> Option<Form> {
        let (parts, weight) = match self
            .as_atom(u)
            .filter(|found| found.2 > 0.0 || found.2.is_nan())?
        {
            (Atom::Reciprocal(p), &[base], weight) => (vec![(base, -p)], weight),
            (Atom::Product, &[a, b], weight) => (vec![(a, 1.0), (b, 1.0)], weight),
            _ => return None,
        };
        let mut terms = vec![Form::constant(weight.ln())];
        for (base, p) in parts {
            self.range(base).is_nonnegative().then_some(())?;
            terms.push(self.logarithm(base, scale.span).times(p));
        }
        Some(self.bound.program.graph.sum(terms))
    }

    /// y·(u / y)^p, where p is odd, negative and whole, or a fraction above 1.
    fn scaled_signed_power(&mut self, u: Form, p: f64, scale: &Scale) -> Option<Form> {
        let sign = if p.fract() != 0.0 && self.is_affine(u) {
            self.require_nonnegative(u, scale.span);
            1.0
        } else {
            self.sign(u)
                .filter(|&sign| p.fract() == 0.0 || sign != -1.0)?
        };
        let size = if p > 0.0 {
            self.power_over(u.times(sign), p, scale.y, scale.span)
        } else {
            self.power_over(scale.y, 1.0 - p, u.times(sign), scale.span)
        };
        Some(if p % 2.0 == 0.0 {
            size
        } else {
            size.times(sign)
        })
    }
}
