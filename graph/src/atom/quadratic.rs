//! Squares, and the functions built on them.

use super::rules::{
    Domain, Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession,
    Rules, Univariate, nonzeros,
};
use crate::{Atom, ConicForm, Form, Graph, Interval, simd};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Square;

#[inline(always)]
pub fn square(u: f64) -> (f64, f64) {
    (u * u, 2.0 * u)
}

impl Univariate for Square {
    const KIND: Kind = Kind::Quadratic { convex: true };
    const MONOTONICITY: Monotonicity = Monotonicity::BySign;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.abs().map(|v| v * v)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(2.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        square(u)
    }

    fn second_derivative(self, _: f64, _: f64, _: f64) -> f64 {
        2.0
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        Some(cones.plus_square(Form::ZERO, u, one))
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        recession.forbid_change(&[u])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Huber(pub f64);

#[inline(always)]
pub fn huber(u: f64, m: f64) -> (f64, f64) {
    if u.abs() <= m {
        square(u)
    } else {
        (m * (2.0 * u.abs() - m), (2.0 * m).copysign(u))
    }
}

impl Univariate for Huber {
    const KIND: Kind = Kind::Smooth;
    const MONOTONICITY: Monotonicity = Monotonicity::BySign;
    const DOMAIN: Domain = Domain::All;

    fn image(self, u: Interval) -> Interval {
        u.abs().map(|v| huber(v, self.0).0)
    }

    fn growth(self) -> Homogeneity {
        Homogeneity::degree(2.0)
    }

    #[inline(always)]
    fn kernel(self, u: f64) -> (f64, f64) {
        huber(u, self.0)
    }

    fn second_derivative(self, u: f64, _: f64, _: f64) -> f64 {
        if u.abs() <= self.0 { 2.0 } else { 0.0 }
    }

    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph> {
        // The least of v² + 2m |u - v| over v.
        let inside = cones
            .variable()
            .times(cones.size(&[u]).min(cones.size(&[Form::constant(self.0)])));
        let rest = cones.arena.add(u, -inside);
        let beyond = Atom::Abs.epigraph(cones, &[rest], one)?.affine;
        Some(cones.plus_square(beyond.times(2.0 * self.0), inside, one))
    }

    fn recession(self, recession: &mut Recession, u: Form) -> Rate {
        Rate::linear(recession.abs(u).times(2.0 * self.0))
    }
}

#[derive(Clone, Copy)]
pub(super) struct QuadOverLin;

/// `u / v` and its two slopes, for a positive `v`.
#[inline(always)]
pub fn over_positive(u: f64, v: f64) -> (f64, f64, f64) {
    if v > 0.0 {
        (u / v, v.recip(), -u / (v * v))
    } else {
        (f64::NAN, f64::NAN, f64::NAN)
    }
}

fn quad_over_lin(u: &[f64], slopes: &mut [f64]) -> f64 {
    let last = u.len() - 1;
    let (squares, divisor) = (simd::dot(&u[..last], u), u[last]);
    if divisor <= 0.0 {
        slopes.fill(0.0);
        return if divisor == 0.0 && squares == 0.0 {
            0.0
        } else {
            f64::NAN
        };
    }
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = 2.0 * v / divisor);
    slopes[last] = -squares / (divisor * divisor);
    squares / divisor
}

impl Rules for QuadOverLin {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, argument: usize, count: usize) -> Monotonicity {
        if argument + 1 == count {
            Monotonicity::Falling
        } else {
            Monotonicity::BySign
        }
    }

    fn domain(self, count: usize) -> Range<usize> {
        count - 1..count
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn homogeneity(self, _: &Graph, argument: usize, count: usize) -> Homogeneity {
        if argument + 1 == count {
            Homogeneity::Factor { degree: -1.0 }
        } else {
            Homogeneity::degree(2.0)
        }
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        quad_over_lin(u, slopes)
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        let last = at.u.len() - 1;
        let divisor = at.u[last];
        for i in 0..last {
            emit(HessianPart::Entry(i, i, 2.0 / divisor));
            emit(HessianPart::Entry(i, last, -at.slopes[i] / divisor));
        }
        emit(HessianPart::Entry(
            last,
            last,
            -2.0 * at.slopes[last] / divisor,
        ));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        let (&divisor, parts) = u.split_last()?;
        Some(cones.squares_over(parts, divisor).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        if u[u.len() - 1].is_constant() {
            return recession.forbid_change(u);
        }
        Rate::linear(
            recession
                .apply(Atom::QuadOverLin, u)
                .times(1.0 + recession.margin),
        )
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(&u[..u.len() - 1]) == 0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Quadratic {
    pub matrix: u32,
    pub convex: bool,
}

impl Rules for Quadratic {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Quadratic {
            convex: self.convex,
        }
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, _: &[Interval]) -> Interval {
        if self.convex {
            Interval::NONNEGATIVE
        } else {
            Interval::ALL
        }
    }

    fn homogeneity(self, graph: &Graph, argument: usize, _: usize) -> Homogeneity {
        Homogeneity::Term {
            factor: graph.matrix(self.matrix).at(argument, argument).abs(),
            degree: 2.0,
        }
    }

    #[inline]
    fn evaluate(self, graph: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        graph.matrix(self.matrix).multiply(u, slopes);
        let value = simd::dot(u, slopes);
        for slope in slopes {
            *slope *= 2.0;
        }
        value
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        for (i, j, entry) in at
            .graph
            .matrix(self.matrix)
            .entries()
            .filter(|entry| entry.0 <= entry.1)
        {
            emit(HessianPart::Entry(i, j, 2.0 * entry));
        }
    }

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}
