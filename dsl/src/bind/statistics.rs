//! Means, spreads and tails of the entries of an array.

use super::Binder;
use crate::{Code, Expr, Operator, Span};
use epicut_graph::{Atom, Form};

impl Binder<'_> {
    /// Each entry less the mean. A long mean is a variable, since n copies of it would have n² terms.
    pub(super) fn deviations(&mut self, parts: &[Form], span: Span) -> Option<Vec<Form>> {
        let base = self.stack.len();
        self.stack.extend_from_slice(parts);
        let mut mean = self
            .pop_sum(base, span)?
            .times((parts.len() as f64).recip());
        if self.is_long(mean, parts.len()) && self.is_affine(mean) {
            mean = self.running_sums(&[mean], span)?[0];
        }
        let mut deviations = Vec::with_capacity(parts.len());
        for &part in parts {
            self.stack.extend([part, -mean]);
            deviations.push(self.pop_sum(base, span)?);
        }
        Some(deviations)
    }

    /// The mean of the largest k = (1 - level) n entries. Their sum is linear in k between whole numbers.
    pub(super) fn cvar(
        &mut self,
        losses: &[Form],
        level: f64,
        written: &Expr,
        span: Span,
    ) -> Option<Form> {
        if !(0.0..=1.0).contains(&level) && !level.is_nan() {
            let message = format!("the level of `cvar` must be from 0 to 1, but it is {level}");
            return self.refuse(
                Code::Data,
                written.span,
                message,
                "write 0.95 for the mean of the worst 5%",
            );
        }
        let count = losses.len() as f64;
        let mut k = (1.0 - level) * count;
        if (k - k.round()).abs() <= 2.0 * f64::EPSILON * count {
            k = k.round();
        }
        if k <= 1.0 || k.is_nan() {
            let largest = self.sum_largest(losses, 1, span);
            return Some(if k.is_nan() {
                largest.plus(f64::NAN)
            } else {
                largest
            });
        }
        let fewer = self
            .sum_largest(losses, k as usize, span)
            .times((1.0 - k.fract()) / k);
        if k.fract() == 0.0 {
            return Some(fewer);
        }
        let more = self
            .sum_largest(losses, k as usize + 1, span)
            .times(k.fract() / k);
        Some(self.bound.program.graph.add(fewer, more))
    }

    /// The product, by halves, so that its depth is the logarithm of the count.
    pub(super) fn product_of_all(&mut self, parts: &[Form], span: Span) -> Option<Form> {
        match parts {
            // A constant that depends on a made-up count waits for data.
            _ if self.sizes_are_guessed() && parts.iter().all(|u| u.is_constant()) => {
                Some(Form::constant(f64::NAN))
            }
            [] => Some(Form::constant(1.0)),
            [only] => Some(*only),
            _ => {
                let (first, second) = parts.split_at(parts.len() / 2);
                let halves = [
                    self.product_of_all(first, span)?,
                    self.product_of_all(second, span)?,
                ];
                self.operate(Operator::Times, halves, span)
            }
        }
    }

    pub(super) fn weighted_geo_mean(
        &mut self,
        parts: &[Form],
        written: &Expr,
        span: Span,
    ) -> Option<Form> {
        let value = self.value(written)?;
        if value.size() != parts.len() {
            let message = format!(
                "`geo_mean` has {} entries, but {} weights",
                parts.len(),
                value.size()
            );
            return self.refuse(Code::Shape, span, message, "give one weight for each entry");
        }
        if value.is_pending() {
            // Any of the weights may yet be 0, and all but one too.
            let mean = -self.atom(Atom::NegGeoMean, parts, span);
            return Some(if parts.iter().all(|&u| self.is_affine(u)) {
                mean.plus(f64::NAN)
            } else {
                mean.times(f64::NAN)
            });
        }
        let weights = value.entries().map(|weight| weight.constant);
        let total: f64 = weights.clone().sum();
        if weights.clone().any(|weight| weight < 0.0) || total == 0.0 || total.is_infinite() {
            let message =
                "the weights of `geo_mean` must be finite and at least 0, and one must be above 0";
            return self.refuse(
                Code::Data,
                written.span,
                message,
                "check the data; the weights need not add up to 1",
            );
        }
        let weighted: Vec<_> = parts
            .iter()
            .copied()
            .zip(weights)
            .filter(|pair| pair.1 > 0.0)
            .collect();
        let mean = match weighted[..] {
            [(only, _)] => -self.atom(Atom::NegGeoMean, &[only], span),
            _ => self.geometric_mean(&weighted, span),
        };
        if mean.is_constant() {
            self.folded(mean.constant, parts, span)
        } else {
            Some(mean)
        }
    }

    /// The geometric mean of forms with positive weights, as a weighted mean of the means of two halves.
    pub(super) fn geometric_mean(&mut self, parts: &[(Form, f64)], span: Span) -> Form {
        if let [(only, _)] = parts {
            return *only;
        }
        if parts.iter().all(|part| part.1 == parts[0].1) {
            let forms: Vec<Form> = parts.iter().map(|part| part.0).collect();
            return -self.atom(Atom::NegGeoMean, &forms, span);
        }
        let total = |parts: &[(Form, f64)]| parts.iter().map(|part| part.1).sum::<f64>();
        let (first, second) = parts.split_at(parts.len() / 2);
        // A cone needs its share strictly between 0 and 1, which one rounding must not undo.
        let share = (total(first) / total(parts)).clamp(f64::EPSILON, 1.0 - f64::EPSILON);
        let halves = [
            self.geometric_mean(first, span),
            self.geometric_mean(second, span),
        ];
        -self.atom(Atom::NegWeightedMean(share), &halves, span)
    }
}
