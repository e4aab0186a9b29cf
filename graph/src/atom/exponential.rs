//! The exponential, and logarithms of sums of it.

use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession,
    Rules, Univariate, largest,
};
use crate::{Atom, Cone, ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Exp;

#[inline(always)]
pub fn exp(u: f64) -> (f64, f64) {
    let value = u.exp();
    (value, value)
}

impl Univariate for Exp {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Rising;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.map(f64::exp)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::Exponent
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        exp(u)
    }

    fn second_derivative(self, _: f64, value: f64, _: f64) -> f64 {
        value
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        let t = cones.variable();
        cones.state(Cone::Exponential, &[u, one, t]);
        Some(t.into())
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_rise(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Softplus;

#[inline(always)]
pub fn softplus(u: f64) -> (f64, f64) {
    let small = (-u.abs()).exp();
    (
        u.max(0.0) + small.ln_1p(),
        if u > 0.0 { 1.0 } else { small } / (1.0 + small),
    )
}

impl Univariate for Softplus {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Rising;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.map(|v| softplus(v).0)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::Exponent
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        softplus(u)
    }

    fn second_derivative(self, _: f64, _: f64, slope: f64) -> f64 {
        slope * (1.0 - slope)
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        LogSumExp.epigraph(cones, &[u, Form::ZERO], one)
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        Rate::linear(recession.apply(Atom::Max, &[u, Form::ZERO]))
    }
}

#[derive(Clone, Copy)]
pub(super) struct LogSumExp;

/// Adds `e^u` to a sum held as its largest exponent and the sum divided by that term.
#[inline(always)]
pub fn add_exponential((top, sum): (f64, f64), u: f64) -> (f64, f64) {
    if u > top {
        (u, sum * (top - u).exp() + 1.0)
    } else {
        (top, sum + (u - top).exp())
    }
}

pub fn log_sum_exp(u: &[f64], slopes: &mut [f64]) -> f64 {
    let largest = u.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = (v - largest).exp());
    let total: f64 = slopes.iter().sum();
    slopes.iter_mut().for_each(|slope| *slope /= total);
    largest + total.ln()
}

impl Rules for LogSumExp {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Rising
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        let Interval { low, high } = largest(u.iter().copied());
        Interval::new(low, high + (u.len() as f64).ln())
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Exponent
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        log_sum_exp(u, slopes)
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        for (i, &slope) in at.slopes.iter().enumerate() {
            emit(HessianPart::Entry(i, i, slope));
        }
        emit(HessianPart::Outer(-1.0, at.slopes));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        // Σ exp(u - t) <= 1.
        let t = cones.variable();
        let mut room = vec![one];
        for &u in u {
            let share = cones.variable();
            let exponent = cones.arena.add(u, -t);
            cones.state(Cone::Exponential, &[exponent, one, share]);
            room.push(-share);
        }
        cones.nonnegative_sum(room);
        Some(t.into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        Rate::linear(recession.apply(Atom::Max, u))
    }
}
