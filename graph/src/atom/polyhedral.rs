//! Absolute values and maxima.

use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Polyhedral, Rate,
    Recession, Rules, Univariate, at_ends, largest,
};
use crate::{Atom, Cone, ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Abs;

#[inline(always)]
pub fn abs(u: f64) -> (f64, f64) {
    (u.abs(), if u == 0.0 { 0.0 } else { 1.0_f64.copysign(u) })
}

impl Univariate for Abs {
    const KIND: Kind = Kind::Polyhedral(Polyhedral::Abs);
    const MONOTONICITY: Monotonicity = Monotonicity::BySign;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.abs()
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        abs(u)
    }

    fn second_derivative(self, _: f64, _: f64, _: f64) -> f64 {
        0.0
    }

    fn cones(self, cones: &mut ConicForm, u: Form, _: Form) -> Option<Epigraph> {
        // u = plus - minus, which states a long u once.
        let (u, size) = cones.normalized(u);
        let plus = cones.nonnegative_variable();
        let minus = cones.nonnegative_variable();
        let balance = cones.arena.sum([u, -plus, minus]);
        cones.state(Cone::Zero, &[balance]);
        Some(cones.arena.add(plus, minus).times(size).into())
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        Rate::linear(recession.abs(u))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Max;

/// The entry that is largest after multiplying by `sign`, and its place.
#[inline(always)]
pub fn extreme(u: &[f64], sign: f64) -> (f64, usize) {
    (1..u.len()).fold((u[0], 0), |best, k| {
        if sign * u[k] > sign * best.0 || u[k].is_nan() {
            (u[k], k)
        } else {
            best
        }
    })
}

#[inline]
pub fn max(u: &[f64], slopes: &mut [f64]) -> f64 {
    let (value, winner) = extreme(u, 1.0);
    slopes.fill(0.0);
    slopes[winner] = 1.0;
    value
}

#[inline(always)]
pub fn pos(u: f64) -> (f64, f64) {
    if u <= 0.0 { (0.0, 0.0) } else { (u, 1.0) }
}

#[inline(always)]
pub fn neg(u: f64) -> (f64, f64) {
    if u >= 0.0 { (0.0, 0.0) } else { (-u, -1.0) }
}

impl Rules for Max {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Polyhedral(Polyhedral::Max)
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Rising
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        largest(u.iter().copied())
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        max(u, slopes)
    }

    fn hessian(self, _: &Evaluation, _: &mut impl FnMut(HessianPart)) {}

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        let size = cones.size(u);
        let floor = u
            .iter()
            .filter(|u| u.is_constant())
            .map(|u| u.constant)
            .reduce(f64::max);
        let t = match floor {
            Some(floor) => cones.variable_from(floor / size),
            None => cones.variable(),
        };
        for u in u.iter().filter(|u| !u.is_constant()) {
            cones.nonnegative_sum([t, u.times(-size.recip())]);
        }
        Some(t.times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        Rate::linear(recession.apply(Atom::Max, u))
    }
}

#[derive(Clone, Copy)]
pub(super) struct SumLargest(pub u32);

pub fn sum_largest(u: &[f64], k: usize, slopes: &mut [f64]) -> f64 {
    slopes.copy_from_slice(u);
    let least = *slopes
        .select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a))
        .1;
    let mut ties = k.saturating_sub(u.iter().filter(|&&v| v > least).count());
    let mut total = 0.0;
    for (slope, &value) in slopes.iter_mut().zip(u) {
        let tied = value == least && ties > 0;
        ties -= usize::from(tied);
        *slope = f64::from(value > least || tied || value.is_nan());
        total += if *slope == 1.0 { value } else { 0.0 };
    }
    total
}

impl Rules for SumLargest {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Polyhedral(Polyhedral::SumLargest(self.0))
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Rising
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        at_ends(u.iter().copied(), |u, slopes| {
            sum_largest(u, self.0 as usize, slopes)
        })
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        sum_largest(u, self.0 as usize, slopes)
    }

    fn hessian(self, _: &Evaluation, _: &mut impl FnMut(HessianPart)) {}

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // The least of k q + Σ max(u - q, 0) over q.
        let size = cones.size(u);
        let threshold = cones.variable();
        let mut total = vec![threshold.times(f64::from(self.0))];
        for u in u {
            let excess = cones.nonnegative_variable();
            cones.nonnegative_sum([u.times(-size.recip()), threshold, excess]);
            total.push(excess);
        }
        Some(cones.arena.sum(total).times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        Rate::linear(recession.apply(Atom::SumLargest(self.0), u))
    }
}
