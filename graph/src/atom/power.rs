//! Powers of one argument.

use super::rules::{
    Domain, Epigraph, Homogeneity, Kind, Monotonicity, Rate, Recession, Univariate, negated,
};
use crate::{ConicForm, Form, Interval};

/// `u^p`, by multiplication where `p` is a small whole number.
#[inline(always)]
pub fn raise(u: f64, p: f64) -> f64 {
    match p {
        1.0 => u,
        2.0 => u * u,
        3.0 => u * u * u,
        0.5 => u.sqrt(),
        -0.5 => u.sqrt().recip(),
        -1.0 => u.recip(),
        _ if p.abs() <= 16.0 && f64::from(p as i32) == p => u.powi(p as i32),
        _ => u.powf(p),
    }
}

#[inline(always)]
pub fn power(u: f64, p: f64) -> (f64, f64) {
    (
        raise(u, p),
        if p == 0.0 { 0.0 } else { p * raise(u, p - 1.0) },
    )
}

#[inline(always)]
pub fn sqrt(u: f64) -> (f64, f64) {
    let root = u.sqrt();
    (root, 0.5 / root.abs())
}

#[derive(Clone, Copy)]
pub(super) struct Power(pub f64);

impl Univariate for Power {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::BySign;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.abs().map(|v| raise(v, self.0))
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(self.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        let lower = raise(u.abs(), self.0 - 1.0);
        (lower * u.abs(), (self.0 * lower).copysign(u))
    }

    fn second_derivative(self, u: f64, _: f64, _: f64) -> f64 {
        self.0 * (self.0 - 1.0) * raise(u.abs(), self.0 - 2.0)
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        let (u, size) = cones.normalized(u);
        let t = cones.variable();
        if self.0 == 4.0 {
            let square = cones.variable();
            cones.rotated(square, one, &[u]);
            cones.rotated(t, one, &[square]);
        } else {
            cones.power(self.0.recip(), t, one, u);
        }
        Some(t.times(raise(size, self.0)).into())
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct NegRoot(pub f64);

impl Univariate for NegRoot {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Falling;
    const DOMAIN: Domain = Domain::Nonnegative;

    fn image(self, u: Interval) -> Interval {
        u.clip().map(|v| -raise(v, self.0))
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(self.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        negated(power(u + 0.0, self.0))
    }

    fn second_derivative(self, u: f64, _: f64, slope: f64) -> f64 {
        (self.0 - 1.0) * slope / u
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        let (u, size) = cones.normalized(u);
        let t = cones.variable();
        cones.power(self.0, u, one, t);
        Some(t.times(raise(size, self.0)).into())
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.falls_slowly(u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Reciprocal(pub f64);

impl Univariate for Reciprocal {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::Falling;
    const DOMAIN: Domain = Domain::Nonnegative;

    fn image(self, u: Interval) -> Interval {
        u.clip().map(|v| raise(v.abs(), -self.0))
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(-self.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        if u <= 0.0 {
            (f64::NAN, f64::NAN)
        } else {
            power(u, -self.0)
        }
    }

    fn second_derivative(self, u: f64, _: f64, slope: f64) -> f64 {
        -(self.0 + 1.0) * slope / u
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        let (u, size) = cones.normalized(u);
        let t = cones.variable();
        cones.power((1.0 + self.0).recip(), t, u, one);
        Some(t.times(raise(size, -self.0)).into())
    }

    fn recession(self, _: &mut Recession, _: Form) -> Rate {
        Rate::ZERO
    }
}
