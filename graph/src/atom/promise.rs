//! Functions that are convex by the user's word. Only their values and subgradients are known.

use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession,
    Rules, Univariate,
};
use crate::{ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Assumed;

impl Univariate for Assumed {
    const KIND: Kind = Kind::Promise;
    const MONOTONICITY: Monotonicity = Monotonicity::Neither;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        (u, 1.0)
    }

    fn second_derivative(self, _: f64, _: f64, _: f64) -> f64 {
        0.0
    }

    fn cones(self, _: &mut ConicForm, _: Form, _: Form) -> Option<Epigraph> {
        None
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Extern;

impl Rules for Extern {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Promise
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
    fn evaluate(self, _: &Graph, _: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.fill(f64::NAN);
        f64::NAN
    }

    fn hessian(self, _: &Evaluation, _: &mut impl FnMut(HessianPart)) {}

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}
