//! Products of powers, c Π bᵢ^pᵢ.
//!
//! On nonnegative bases one is concave if every pᵢ is positive and Σ pᵢ ≤ 1. It is convex if every pᵢ is negative, or if
//! just one is positive and Σ pᵢ ≥ 1. Each case is a power of a geometric mean, or a power over one.

use super::super::Binder;
use crate::Span;
use epicut_graph::{Atom, Form, Profile};
use std::collections::HashMap;

/// What is known of the sign of a base.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    /// The bounds, or a domain that is already stated, keep it nonnegative.
    Nonnegative,
    /// It is curved and stood under a root, so whatever replaces the root must keep it nonnegative.
    Required,
    /// The factor is a power of its absolute value.
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub base: Form,
    pub exponent: f64,
    pub sign: Sign,
}

/// `sign * coefficient * Π |base|^exponent`.
pub(super) struct Product {
    pub sign: Option<f64>,
    pub coefficient: f64,
    pub factors: Vec<Factor>,
    /// How many functions were read through to reach the bases.
    opened: usize,
    /// Whether data that are not yet bound could change the factors, and not only the coefficient.
    is_pending: bool,
}

impl Product {
    /// Whether the form is its own only base.
    pub fn is_one_factor(&self) -> bool {
        self.opened == 0
    }
}

fn multiply(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    Some(a? * b?)
}

/// Whether two sums of `count` exponents, whose sizes add up to `size`, differ only by rounding.
fn is_rounding(difference: f64, size: f64, count: usize) -> bool {
    difference.abs() <= 2.0 * (count + 1) as f64 * f64::EPSILON * size
}

const SIGNS: &str = "give each factor a sign with a bound, as in `var x >= 0`";
const EXPONENTS: &str = "it is concave if all are positive and add up to at most 1, and convex if all are negative, \
                         or if one is positive and all add up to at least 1";

impl Binder<'_> {
    pub(super) fn product_of_powers(&mut self, form: Form, span: Span) -> Option<Form> {
        self.as_atom(form)
            .filter(|found| is_power(found.0, found.1.len()))?;
        self.as_product(form, span, |this, product| {
            let is_compound = product.factors.len() > 1;
            let found = match product.sign {
                Some(sign) => this.in_atoms(&product.factors, span)?.times(sign * product.coefficient),
                None if is_compound => return this.near_miss(span, "has a factor that may have either sign", SIGNS),
                None => return None,
            };
            if this.is_convex_or_concave(found) {
                Some(found)
            } else if is_compound {
                let help = "a base must be concave, except that the one positive power of a convex product takes a convex base";
                this.near_miss(span, "is a product of powers with a base that bends the wrong way", help)
            } else {
                None
            }
        })
    }

    /// Applies a rule to a form as a product.
    pub(super) fn as_product(
        &mut self,
        form: Form,
        span: Span,
        rule: impl FnOnce(&mut Self, &Product) -> Option<Form>,
    ) -> Option<Form> {
        let mut product = Product {
            sign: None,
            coefficient: 1.0,
            factors: Vec::new(),
            opened: 0,
            is_pending: false,
        };
        product.sign = self.read_form(form, 1.0, &mut product, span)?;
        self.merge_bases(&mut product);
        let found = rule(self, &product);
        if found.is_none() && product.is_pending && !product.is_one_factor() {
            // A convex term with an unknown weight passes every test.
            let variable = self.bound.program.graph.unit(0);
            return Some(self.atom(Atom::Exp, &[variable], span).times(f64::NAN));
        }
        found
    }

    /// Multiplies a product by `|form|^exponent`, and returns the sign of the form if that is known.
    fn read_form(
        &mut self,
        form: Form,
        exponent: f64,
        product: &mut Product,
        span: Span,
    ) -> Option<Option<f64>> {
        // A `let` that is used twice is read twice, which must not go on doubling.
        if product.opened > 16 * self.bound.program.graph.node_count() {
            return None;
        }
        // An unknown constant under a power may or may not be 0, and a norm of unknown weight may yet be a concave root.
        if form.constant.is_nan()
            && let Some((atom, ..)) = self.as_atom(form)
        {
            product.is_pending |=
                exponent.abs() != 1.0 || matches!(atom, Atom::Abs | Atom::Norm(_));
        }
        let Some((atom, arguments, weight)) = self
            .as_atom(form)
            .filter(|found| is_power(found.0, found.1.len()))
        else {
            return Some(self.read_base(form, exponent, product));
        };
        let u = arguments.to_vec();
        product.opened += 1;
        product.coefficient *= weight.abs().powf(exponent);
        let sign = self.deeper(span, |this| {
            this.read_atom(atom, &u, exponent, product, span)
        })?;
        Some(multiply(sign, Some(weight.signum())))
    }

    fn read_atom(
        &mut self,
        atom: Atom,
        u: &[Form],
        exponent: f64,
        product: &mut Product,
        span: Span,
    ) -> Option<Option<f64>> {
        let mut signed = |k: usize, p: f64| self.read_form(u[k], exponent * p, product, span);
        let (sign, powers): (f64, Vec<(Form, f64)>) = match atom {
            Atom::Product => return Some(multiply(signed(0, 1.0)?, signed(1, 1.0)?)),
            Atom::Quotient => return Some(multiply(signed(0, 1.0)?, signed(1, -1.0)?)),
            Atom::Square => return signed(0, 2.0).map(|_| Some(1.0)),
            Atom::Power(p) => return signed(0, p).map(|_| Some(1.0)),
            Atom::SignedPower(p) if p % 2.0 == 0.0 => return signed(0, p).map(|_| Some(1.0)),
            Atom::SignedPower(p) if p.fract() == 0.0 => return signed(0, p),
            Atom::QuadOverLin => {
                let last = u.len() - 1;
                if last == 1 {
                    signed(0, 2.0)?;
                } else {
                    let length = self.atom(Atom::Norm(2.0), &u[..last], span);
                    self.read_base(length, 2.0 * exponent, product);
                }
                (1.0, vec![(u[last], -1.0)])
            }
            Atom::SignedPower(p) => (1.0, vec![(u[0], p)]),
            Atom::Reciprocal(p) => (1.0, vec![(u[0], -p)]),
            Atom::NegRoot(p) => (-1.0, vec![(u[0], p)]),
            Atom::NegWeightedMean(share) => (-1.0, vec![(u[0], share), (u[1], 1.0 - share)]),
            Atom::NegGeoMean => (
                -1.0,
                u.iter()
                    .map(|&base| (base, (u.len() as f64).recip()))
                    .collect(),
            ),
            _ => return None,
        };
        for (base, p) in powers {
            self.read_in_domain(base, exponent * p, product, span)?;
        }
        Some(Some(sign))
    }

    /// The same for a form that its function needs nonnegative. It is split only if the signs of its parts say so.
    fn read_in_domain(
        &mut self,
        form: Form,
        exponent: f64,
        product: &mut Product,
        span: Span,
    ) -> Option<()> {
        let count = product.factors.len();
        let coefficient = product.coefficient;
        let sign = self.read_form(form, exponent, product, span)?;
        if sign.is_none_or(|sign| sign < 0.0) {
            product.factors.truncate(count);
            product.coefficient = coefficient;
            // The domain of an affine argument was stated with its atom.
            let sign = if self.is_affine(form) {
                Sign::Nonnegative
            } else {
                Sign::Required
            };
            let base = self.recognize(form);
            product.factors.push(Factor {
                base,
                exponent,
                sign,
            });
        }
        Some(())
    }

    fn read_base(&mut self, form: Form, exponent: f64, product: &mut Product) -> Option<f64> {
        if form.is_constant() {
            product.coefficient *= form.constant.abs().powf(exponent);
            return Some(form.constant.signum());
        }
        let base = self.recognize(form);
        let sign = self.sign(base);
        product.factors.push(Factor {
            base: base.times(sign.unwrap_or(1.0)),
            exponent,
            sign: if sign.is_some() {
                Sign::Nonnegative
            } else {
                Sign::Unknown
            },
        });
        sign
    }

    /// Adds up the exponents of bases that are multiples of each other, and leaves out the affine ones that cancel.
    fn merge_bases(&self, product: &mut Product) {
        const COMPARED: usize = 16;
        let graph = &self.bound.program.graph;
        let count = product.factors.len();
        let mut merged: Vec<Factor> = Vec::new();
        let mut by_first_column: HashMap<Option<usize>, Vec<usize>> = HashMap::new();
        for factor in product.factors.drain(..) {
            let alike = by_first_column
                .entry(graph.terms(factor.base).next().map(|term| term.0))
                .or_default();
            let same = alike.iter().rev().take(COMPARED).find_map(|&k| {
                let ratio = graph.proportion(factor.base, merged[k].base)?;
                let is_either = factor.sign == Sign::Unknown || merged[k].sign == Sign::Unknown;
                (ratio > 0.0 || ratio.is_nan() || is_either).then_some((k, ratio.abs()))
            });
            let Some((k, ratio)) = same else {
                alike.push(merged.len());
                merged.push(factor);
                continue;
            };
            // The base that says more of the sign stays.
            let (kept, other, ratio) =
                if merged[k].sign == Sign::Unknown || factor.sign == Sign::Required {
                    (factor, merged[k], ratio.recip())
                } else {
                    (merged[k], factor, ratio)
                };
            product.coefficient *= ratio.powf(other.exponent);
            let sum = kept.exponent + other.exponent;
            let exponent = if is_rounding(sum, other.exponent.abs(), count) {
                0.0
            } else {
                sum
            };
            merged[k] = Factor { exponent, ..kept };
        }
        // A curved base may have a domain, which must not leave with it.
        merged.retain(|factor| factor.exponent != 0.0 || !graph.is_affine(factor.base));
        product.factors = merged;
    }

    /// The product of some factors in convex atoms, if its exponents and signs allow.
    fn in_atoms(&mut self, factors: &[Factor], span: Span) -> Option<Form> {
        if factors.iter().any(|factor| factor.exponent == 0.0) {
            return None;
        }
        if let Some(exponential) = self.product_of_exponentials(factors, span) {
            return Some(exponential);
        }
        let size: f64 = factors.iter().map(|factor| factor.exponent.abs()).sum();
        let mut total: f64 = factors.iter().map(|factor| factor.exponent).sum();
        if is_rounding(total - 1.0, size, factors.len()) {
            total = 1.0;
        }
        let (rising, falling): (Vec<Factor>, Vec<Factor>) =
            factors.iter().partition(|factor| factor.exponent > 0.0);
        let (top, averaged) = match rising[..] {
            [] if falling.is_empty() => return Some(Form::constant(1.0)),
            [] => (None, falling),
            [only] if total >= 1.0 => (Some(only), falling),
            _ if falling.is_empty() && total <= 1.0 => (None, rising),
            // A plain quotient has a message of its own.
            [_] if falling.len() == 1 && size == 2.0 && total == 0.0 => return None,
            _ => {
                let sum = (total * 1e12).round() / 1e12;
                let reason = if falling.is_empty() {
                    format!(
                        "is a product of powers whose exponents add up to {sum}, which is more than 1"
                    )
                } else {
                    format!(
                        "is a product of powers whose exponents have both signs and add up to {sum}"
                    )
                };
                return self.near_miss(span, reason, EXPONENTS);
            }
        };
        if averaged.iter().any(|factor| factor.sign == Sign::Unknown) {
            (factors.len() > 1).then_some(())?;
            return self.near_miss(span, "has a factor that may have either sign", SIGNS);
        }
        let weights: Vec<_> = averaged
            .iter()
            .map(|factor| (factor.base, factor.exponent.abs()))
            .collect();
        let Some(top) = top else {
            let mean = self.geometric_mean(&weights, span);
            return Some(self.raise(mean, total, span));
        };
        if top.sign == Sign::Required {
            return None;
        }
        if weights.is_empty() {
            let is_signed = top.sign == Sign::Unknown && total == 1.0;
            return Some(if is_signed {
                self.atom(Atom::Abs, &[top.base], span)
            } else {
                self.raise(top.base, total, span)
            });
        }
        // With s = p - q and d = p / s, b^p / m^q = (b^d / m^(d - 1))^s.
        let degree = Some(top.exponent / total).filter(|&degree| degree > 1.0)?;
        let mean = self.geometric_mean(&weights, span);
        let quotient = self.power_over(top.base, degree, mean, span);
        Some(self.raise(quotient, total, span))
    }

    /// Π (wᵢ exp(uᵢ))^pᵢ = exp(Σ pᵢ (uᵢ + log wᵢ)).
    fn product_of_exponentials(&mut self, factors: &[Factor], span: Span) -> Option<Form> {
        let exponent = |factor: &Factor| match self.as_atom(factor.base)? {
            (Atom::Exp, &[u], weight) if weight > 0.0 && factor.base.constant == 0.0 => {
                Some(u.plus(weight.ln()).times(factor.exponent))
            }
            _ => None,
        };
        let exponents: Vec<Form> = factors.iter().map(exponent).collect::<Option<_>>()?;
        let sum = self.bound.program.graph.sum(exponents);
        Some(self.atom(Atom::Exp, &[sum], span))
    }

    /// `|u|^p`, with the domain u ≥ 0 if p is under 1.
    fn raise(&mut self, u: Form, p: f64, span: Span) -> Form {
        match p {
            1.0 => u,
            2.0 => self.atom(Atom::Square, &[u], span),
            _ if p < 0.0 => self.atom(Atom::Reciprocal(-p), &[u], span),
            _ if p < 1.0 => -self.atom(Atom::NegRoot(p), &[u], span),
            _ => self.atom(Atom::Power(p), &[u], span),
        }
    }

    /// `|u|^p / y^(p - 1)` for p > 1, with the domain y ≥ 0.
    pub(super) fn power_over(&mut self, u: Form, p: f64, y: Form, span: Span) -> Form {
        let atom = if p == 2.0 {
            Atom::QuadOverLin
        } else {
            Atom::Perspective(Profile::Power(p))
        };
        self.atom(atom, &[u, y], span)
    }
}

/// Whether an atom is a product of powers of its arguments, or of their norm.
fn is_power(atom: Atom, count: usize) -> bool {
    count > 1 && atom == Atom::QuadOverLin
        || matches!(
            atom,
            Atom::Product
                | Atom::Quotient
                | Atom::Square
                | Atom::Power(_)
                | Atom::SignedPower(_)
                | Atom::Reciprocal(_)
                | Atom::NegRoot(_)
                | Atom::NegGeoMean
                | Atom::NegWeightedMean(_)
        )
}
