//! Ratios that are only quasiconvex, as the whole objective or as a whole side of a constraint.

use super::Binder;
use super::verify::{Curvature, Demand};
use crate::{Code, Comparison, Diagnostic, Span};
use epicut_graph::{Atom, Form, Ratio};

/// A form that is `numerator / denominator` and a constant, with a denominator that is known to be nonnegative.
struct Fraction {
    numerator: Form,
    denominator: Form,
    span: Span,
}

impl Binder<'_> {
    /// Whether a form is one quotient and perhaps a constant.
    pub(super) fn is_quotient(&self, form: Form) -> bool {
        let graph = &self.bound.program.graph;
        graph.only_atom(form).is_some_and(|(node, _)| {
            matches!(graph.atom(node), Atom::Quotient | Atom::Reciprocal(_))
        })
    }

    fn as_fraction(&mut self, form: Form) -> Option<Fraction> {
        let graph = &self.bound.program.graph;
        let (node, weight) = graph.only_atom(form)?;
        let span = self.bound.spans[node];
        let (top, bottom) = match (graph.atom(node), graph.arguments(node)) {
            (Atom::Quotient, &[top, bottom]) => (top.times(weight), bottom),
            (Atom::Reciprocal(p), &[base]) if p >= 1.0 => {
                (Form::constant(weight), self.power(base, p, span)?)
            }
            _ => return None,
        };
        let top = self.recognize(top);
        let bottom = self.recognize(bottom);
        let sign = self.sign(bottom)?;
        Some(Fraction {
            numerator: top.times(sign),
            denominator: bottom.times(sign),
            span,
        })
    }

    /// States a minimized objective that is a quasiconvex ratio. `None` means that it is no ratio.
    ///
    /// Its level set at β is `numerator - β denominator <= 0`. That is convex at any β over an affine denominator, at
    /// β ≥ 0 over a concave one, and at β ≤ 0 over a convex one.
    pub(super) fn ratio_objective(&mut self, objective: Form, whole: Span) -> Option<()> {
        let Fraction {
            numerator,
            denominator,
            span,
        } = self.as_fraction(objective)?;
        let range = self.range(numerator);
        let has_convex_denominator = !self.has_curvature(denominator, Curvature::Concave)
            && self.has_curvature(denominator, Curvature::Convex);
        if has_convex_denominator && range.low >= 0.0 {
            let sign = if self.model.maximizes() {
                "positive"
            } else {
                "negative"
            };
            let message = format!(
                "{} has a convex denominator, so its optimum must be {sign}, but its numerator never is",
                self.quote(span)
            );
            let help = "minimize `convex / concave`, or maximize `concave / convex`, with both parts at least 0";
            self.refuse::<()>(Code::Convexity, span, message, help);
            return Some(());
        }
        if !has_convex_denominator && !self.is_affine(denominator) && !range.is_nonnegative() {
            return None;
        }
        self.require_finite(numerator, whole)
            .and(self.require_finite(denominator, whole))?;
        // The numerator is judged in the sense in which it was written.
        if self.model.maximizes() {
            self.verify(-numerator, Curvature::Concave, Demand::Ratio);
        } else {
            self.verify(numerator, Curvature::Convex, Demand::Ratio);
        }
        let curvature = if has_convex_denominator {
            Curvature::Convex
        } else {
            Curvature::Concave
        };
        self.verify(denominator, curvature, Demand::Ratio);
        self.prefers_logarithms |= has_convex_denominator;
        let quotient = self.atom(Atom::Quotient, &[numerator, denominator], span);
        self.bound.program.objective = quotient.plus(objective.constant);
        self.bound.program.ratio = Some(Ratio {
            numerator,
            denominator,
            offset: objective.constant,
            least_denominator: self.range(denominator).low,
            has_convex_denominator,
        });
        Some(())
    }

    /// For `a / b - c relation 0`, the form `a - c b` that stands in the same relation to 0, and `b`.
    pub(super) fn cleared(
        &mut self,
        form: Form,
        relation: Comparison,
        needed: Curvature,
    ) -> Option<(Form, Form)> {
        let Fraction {
            numerator,
            denominator,
            span,
        } = self.as_fraction(form)?;
        if form.constant.is_infinite() {
            return None;
        }
        let rest = denominator.times(form.constant);
        // Where c is 0 the denominator drops out of the row, and only its own test states its domain.
        let own = [Curvature::Concave, Curvature::Convex]
            .into_iter()
            .find(|&curvature| self.has_curvature(denominator, curvature));
        let Some(own) = own
            .filter(|_| self.has_curvature(numerator, needed) && self.has_curvature(rest, needed))
        else {
            let message = format!(
                "{} is a ratio that is not known to give a convex set under {}",
                self.quote(span),
                relation.symbol()
            );
            let help = "a ratio may read `concave / convex >= c` or `convex / concave <= c` for a constant c >= 0, \
                        and over an affine denominator c may be any constant";
            self.fail::<()>(
                Diagnostic::new(Code::Convexity, span, message)
                    .label("not convex")
                    .help(help),
            );
            return Some((Form::ZERO, denominator));
        };
        self.verify(denominator, own, Demand::Ratio);
        // Clearing admits 0 / 0, which a geometric program keeps out.
        self.prefers_logarithms |= self.range(denominator).low <= 0.0;
        Some((self.bound.program.graph.add(numerator, rest), denominator))
    }
}
