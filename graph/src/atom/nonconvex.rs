//! The atoms that pass only in a textbook form or inside a promise.

use super::power::power;
use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession,
    Rules, Univariate,
};
use crate::{ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Product;

impl Rules for Product {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Quadratic { convex: false }
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        u[0].times(u[1])
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Factor { degree: 1.0 }
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.copy_from_slice(&[u[1], u[0]]);
        u[0] * u[1]
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        emit(HessianPart::Entry(0, 1, 1.0));
    }

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Quotient;

impl Rules for Quotient {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Nonconvex
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    /// Only the sign, and only of a denominator that has one.
    fn range(self, u: &[Interval]) -> Interval {
        let signs = |u: Interval| {
            Interval::new(
                if u.is_nonnegative() {
                    0.0
                } else {
                    f64::NEG_INFINITY
                },
                if u.is_nonpositive() {
                    0.0
                } else {
                    f64::INFINITY
                },
            )
        };
        if u[1].is_nonnegative() == u[1].is_nonpositive() {
            Interval::ALL
        } else {
            signs(u[0]).times(signs(u[1]))
        }
    }

    fn homogeneity(self, _: &Graph, argument: usize, _: usize) -> Homogeneity {
        Homogeneity::Factor {
            degree: if argument == 0 { 1.0 } else { -1.0 },
        }
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.copy_from_slice(&[u[1].recip(), -u[0] / (u[1] * u[1])]);
        u[0] / u[1]
    }

    fn hessian(self, _: &Evaluation, _: &mut impl FnMut(HessianPart)) {}

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct GeneralPower;

impl Rules for GeneralPower {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Nonconvex
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::ALL
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Unknown
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (value, slope) = power(u[0], u[1]);
        slopes.copy_from_slice(&[slope, value * u[0].ln()]);
        value
    }

    fn hessian(self, _: &Evaluation, _: &mut impl FnMut(HessianPart)) {}

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct SignedPower(pub f64);

impl Univariate for SignedPower {
    const KIND: Kind = Kind::Nonconvex;
    const MONOTONICITY: Monotonicity = Monotonicity::Neither;
    const DOMAIN: Domain = Domain::All;

    fn image(self, _: Interval) -> Interval {
        Interval::ALL
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(self.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        power(u, self.0)
    }

    fn second_derivative(self, u: f64, _: f64, slope: f64) -> f64 {
        (self.0 - 1.0) * slope / u
    }

    fn cones(self, _: &mut ConicForm, _: Form, _: Form) -> Option<Epigraph> {
        None
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sin;

#[inline(always)]
pub fn sin(u: f64) -> (f64, f64) {
    (u.sin(), u.cos())
}

impl Univariate for Sin {
    const KIND: Kind = Kind::Nonconvex;
    const MONOTONICITY: Monotonicity = Monotonicity::Neither;
    const DOMAIN: Domain = Domain::All;

    fn image(self, _: Interval) -> Interval {
        Interval::new(-1.0, 1.0)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::Exponent
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        sin(u)
    }

    fn second_derivative(self, _: f64, value: f64, _: f64) -> f64 {
        -value
    }

    fn cones(self, _: &mut ConicForm, _: Form, _: Form) -> Option<Epigraph> {
        None
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cos;

#[inline(always)]
pub fn cos(u: f64) -> (f64, f64) {
    (u.cos(), -u.sin())
}

impl Univariate for Cos {
    const KIND: Kind = Kind::Nonconvex;
    const MONOTONICITY: Monotonicity = Monotonicity::Neither;
    const DOMAIN: Domain = Domain::All;

    fn image(self, _: Interval) -> Interval {
        Interval::new(-1.0, 1.0)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::Exponent
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        cos(u)
    }

    fn second_derivative(self, _: f64, value: f64, _: f64) -> f64 {
        -value
    }

    fn cones(self, _: &mut ConicForm, _: Form, _: Form) -> Option<Epigraph> {
        None
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}
