//! The geometric mean.

use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
    at_ends, nonzeros,
};
use crate::{Atom, ConicForm, Form, Graph, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct NegGeoMean;

pub fn geo_mean(u: &[f64], slopes: &mut [f64]) -> f64 {
    let count = u.len() as f64;
    let mean = (u.iter().map(|v| v.ln()).sum::<f64>() / count).exp();
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = mean / (count * v));
    mean
}

/// A form whose size is at most the mean of two or more, as a weighted mean of the means of their halves.
fn under_mean(cones: &mut ConicForm, u: &[Form]) -> Form {
    if let [only] = u {
        return *only;
    }
    let (first, second) = u.split_at(u.len() / 2);
    let share = first.len() as f64 / u.len() as f64;
    let [(a, s), (b, r)] = [first, second].map(|half| {
        let mean = under_mean(cones, half);
        cones.normalized(mean)
    });
    let t = cones.variable();
    cones.power(share, a, b, t);
    t.times(s.powf(share) * r.powf(1.0 - share))
}

impl Rules for NegGeoMean {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Falling
    }

    fn domain(self, count: usize) -> Range<usize> {
        0..count
    }

    fn range(self, u: &[Interval]) -> Interval {
        let mean = at_ends(u.iter().map(|u| u.clip()), geo_mean);
        Interval::new(-mean.high, -mean.low.max(0.0))
    }

    fn homogeneity(self, _: &Graph, _: usize, count: usize) -> Homogeneity {
        Homogeneity::Factor {
            degree: (count as f64).recip(),
        }
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let mean = geo_mean(u, slopes);
        for slope in slopes {
            *slope = -*slope;
        }
        -mean
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        for (i, (slope, u)) in at.slopes.iter().zip(at.u).enumerate() {
            emit(HessianPart::Entry(i, i, -slope / u));
        }
        emit(HessianPart::Outer(at.value.recip(), at.slopes));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        if let [only] = u {
            cones.nonnegative_sum([*only]);
        }
        Some((-under_mean(cones, u)).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        if !u.iter().any(|u| u.is_constant()) {
            return Rate::linear(
                recession
                    .apply(Atom::NegGeoMean, u)
                    .times(1.0 - recession.margin),
            );
        }
        // With one factor held, the mean grows as a root of the others, unless it is 0.
        let growing = u.iter().copied().filter(|_| recession.value < 0.0);
        Rate::slow_fall(recession.program.graph.sum(growing))
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(u) < u.len() || u.iter().all(|&entry| entry == u[0])
    }
}
