//! The logarithm and the entropies.

use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession,
    Rules, Univariate, negated,
};
use crate::{Atom, Cone, ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct NegLog;

#[inline(always)]
pub fn log(u: f64) -> (f64, f64) {
    (u.ln(), u.recip())
}

impl Univariate for NegLog {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Falling;
    const DOMAIN: Domain = Domain::Nonnegative;

    fn image(self, u: Interval) -> Interval {
        if u.high <= 0.0 {
            Interval::ALL
        } else {
            u.clip().map(|v| -v.ln())
        }
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::Factor { degree: 0.0 }
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        negated(log(u))
    }

    fn second_derivative(self, _: f64, _: f64, slope: f64) -> f64 {
        slope * slope
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        let (u, size) = cones.normalized(u);
        let t = cones.variable();
        cones.state(Cone::Exponential, &[-t, one, u]);
        Some(cones.arena.add(t, one.times(-size.ln())).into())
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.falls_slowly(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct NegEntropy;

#[inline(always)]
pub fn neg_entropy(u: f64) -> (f64, f64) {
    let log = u.ln();
    (if u == 0.0 { 0.0 } else { u * log }, log + 1.0)
}

#[inline(always)]
pub fn entropy(u: f64) -> (f64, f64) {
    let (value, slope) = neg_entropy(u);
    (-value, -slope)
}

impl Univariate for NegEntropy {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Neither;
    const DOMAIN: Domain = Domain::Nonnegative;

    fn image(self, u: Interval) -> Interval {
        let u = u.clip();
        let value = |v| neg_entropy(v).0;
        let lowest = (-1.0_f64).exp().clamp(u.low, u.high.max(u.low));
        Interval::new(value(lowest), value(u.low).max(value(u.high)))
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        neg_entropy(u)
    }

    fn second_derivative(self, u: f64, _: f64, _: f64) -> f64 {
        u.recip()
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        RelEntropy.epigraph(cones, &[u, one], one)
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct RelEntropy;

/// `u log(u / v)` and its two slopes.
#[inline(always)]
pub fn rel_entropy(u: f64, v: f64) -> (f64, f64, f64) {
    if u < 0.0 || v < 0.0 {
        return (f64::NAN, f64::NAN, f64::NAN);
    }
    let log = (u / v).ln();
    (if u == 0.0 { 0.0 } else { u * log }, log + 1.0, -u / v)
}

impl Rules for RelEntropy {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, argument: usize, count: usize) -> Monotonicity {
        if argument + 1 == count {
            Monotonicity::Falling
        } else {
            Monotonicity::Neither
        }
    }

    fn domain(self, count: usize) -> Range<usize> {
        0..count
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::ALL
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (value, first, second) = rel_entropy(u[0], u[1]);
        slopes.copy_from_slice(&[first, second]);
        value
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        emit(HessianPart::Outer(at.u[0].recip(), &[1.0, at.slopes[1]]));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // With u = (s a, r b), the value is s (a log(a / b) + a log(s / r)).
        let (a, s) = cones.normalized(u[0]);
        let (b, r) = cones.normalized(u[1]);
        let a = if s == r { a } else { cones.short(a, 2) };
        let t = cones.variable();
        let exponent = cones.arena.add(a.times((s / r).ln()), -t);
        cones.state(Cone::Exponential, &[exponent, a, b]);
        Some(t.times(s).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        if u[1].is_constant() {
            return recession.forbid_change(u);
        }
        let own = recession.apply(Atom::RelEntropy, u);
        Rate::linear(
            recession
                .program
                .graph
                .add(own, u[0].times(recession.margin)),
        )
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        u[0] == 0.0 || u[0] == u[1]
    }
}

#[derive(Clone, Copy)]
pub(super) struct KlDiv;

/// `u log(u / v) - u + v` and its two slopes.
#[inline(always)]
pub fn kl_div(u: f64, v: f64) -> (f64, f64, f64) {
    let (entropy, by_u, by_v) = rel_entropy(u, v);
    let value = entropy + (v - u);
    (
        if value < 0.0 { 0.0 } else { value },
        by_u - 1.0,
        by_v + 1.0,
    )
}

impl Rules for KlDiv {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, count: usize) -> Range<usize> {
        0..count
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (value, first, second) = kl_div(u[0], u[1]);
        slopes.copy_from_slice(&[first, second]);
        value
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        emit(HessianPart::Outer(
            at.u[0].recip(),
            &[1.0, -at.u[0] / at.u[1]],
        ));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        let entropy = RelEntropy.epigraph(cones, u, one)?.affine;
        Some(cones.arena.sum([entropy, -u[0], u[1]]).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        let entropy = RelEntropy.rate(recession, u).linear;
        Rate::linear(recession.program.graph.sum([entropy, -u[0], u[1]]))
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        RelEntropy.is_exact_at(u)
    }
}
