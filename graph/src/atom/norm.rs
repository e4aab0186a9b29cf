//! The `p`-norms between 1 and infinity.

use super::power::{raise, sqrt};
use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
    at_ends, largest, nonzeros,
};
use crate::{Atom, ConicForm, Form, Graph, Interval, simd};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Norm(pub f64);

/// The square root of a sum of squares, whose slope at 0 may be taken as 0.
#[inline(always)]
pub fn root_of_squares(squares: f64) -> (f64, f64) {
    if squares == 0.0 {
        (0.0, 0.0)
    } else {
        sqrt(squares)
    }
}

#[inline]
pub fn norm(u: &[f64], p: f64, slopes: &mut [f64]) -> f64 {
    let squares = simd::dot(u, u);
    if p == 2.0 && squares.is_normal() && squares > 1e-280 {
        let (length, inverse) = (squares.sqrt(), squares.sqrt().recip());
        slopes
            .iter_mut()
            .zip(u)
            .for_each(|(slope, v)| *slope = v * inverse);
        return length;
    }
    let largest = simd::norm_inf(u);
    if largest == 0.0 || largest == f64::INFINITY || squares.is_nan() {
        slopes.fill(0.0);
        return squares;
    }
    let length = largest
        * raise(
            u.iter().map(|v| raise(v.abs() / largest, p)).sum(),
            p.recip(),
        );
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = raise(v.abs() / length, p - 1.0).copysign(*v));
    length
}

impl Rules for Norm {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Nonsmooth
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::BySign
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        let sizes = || u.iter().map(|u| u.abs());
        let Interval { low, high } = largest(sizes());
        let low = if low > 0.0 {
            at_ends(sizes(), |u, slopes| norm(u, self.0, slopes)).low
        } else {
            0.0
        };
        Interval::new(low, high * u.len() as f64)
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        norm(u, self.0, slopes)
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        let Self(p) = self;
        for (i, u) in at.u.iter().enumerate() {
            let share = if p == 2.0 {
                1.0
            } else {
                raise(u.abs() / at.value, p - 2.0)
            };
            emit(HessianPart::Entry(i, i, (p - 1.0) / at.value * share));
        }
        emit(HessianPart::Outer((1.0 - p) / at.value, at.slopes));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        let size = cones.size(u);
        let parts: Vec<Form> = u.iter().map(|u| u.times(size.recip())).collect();
        let t = cones.variable();
        if self.0 == 2.0 {
            cones.second_order(t, &parts);
        } else {
            // Σ |u|^p / t^(p - 1) <= t.
            let mut room = vec![t];
            for part in parts {
                let share = cones.variable();
                cones.power(self.0.recip(), share, t, part);
                room.push(-share);
            }
            cones.nonnegative_sum(room);
        }
        Some(t.times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        Rate::linear(
            recession
                .apply(Atom::Norm(self.0), u)
                .times(1.0 + recession.margin),
        )
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(u) <= 1
    }
}
