//! Geometric and harmonic means.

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
    let means = [first, second].map(|half| under_mean(cones, half));
    under_weighted_mean(cones, share, means)
}

/// A form whose size is at most `a^share b^(1 - share)`.
fn under_weighted_mean(cones: &mut ConicForm, share: f64, pair: [Form; 2]) -> Form {
    let [(a, s), (b, r)] = pair.map(|form| cones.normalized(form));
    let t = cones.variable();
    cones.power(share, a, b, t);
    t.times(s.powf(share) * r.powf(1.0 - share))
}

fn rate_of_mean(atom: Atom, recession: &mut Recession, u: &[Form]) -> Rate {
    if !u.iter().any(|u| u.is_constant()) {
        return Rate::linear(recession.apply(atom, u).times(1.0 - recession.margin));
    }
    // With one factor held, the mean grows as a root of the others, unless it is 0.
    let growing = u.iter().copied().filter(|_| recession.value < 0.0);
    Rate::slow_fall(recession.program.graph.sum(growing))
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
        rate_of_mean(Atom::NegGeoMean, recession, u)
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(u) < u.len() || u.iter().all(|&entry| entry == u[0])
    }
}

#[derive(Clone, Copy)]
pub(super) struct NegWeightedMean(pub f64);

impl NegWeightedMean {
    fn mean(self, u: &[f64]) -> f64 {
        (u[0] + 0.0).powf(self.0) * (u[1] + 0.0).powf(1.0 - self.0)
    }
}

impl Rules for NegWeightedMean {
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
        let mean = at_ends(u.iter().map(|u| u.clip()), |ends, _| self.mean(ends));
        Interval::new(-mean.high, -mean.low.max(0.0))
    }

    fn homogeneity(self, _: &Graph, argument: usize, _: usize) -> Homogeneity {
        Homogeneity::Factor {
            degree: [self.0, 1.0 - self.0][argument],
        }
    }

    #[inline]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let value = -self.mean(u);
        slopes.copy_from_slice(&[self.0 * value / u[0], (1.0 - self.0) * value / u[1]]);
        value
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        let weight = -self.0 * (1.0 - self.0) * at.value;
        emit(HessianPart::Outer(
            weight,
            &[at.u[0].recip(), -at.u[1].recip()],
        ));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        Some((-under_weighted_mean(cones, self.0, [u[0], u[1]])).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        rate_of_mean(Atom::NegWeightedMean(self.0), recession, u)
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(u) < u.len() || u == [1.0, 1.0]
    }
}

#[derive(Clone, Copy)]
pub(super) struct NegHarmonicMean;

/// n / Σ (1 / u), which is 0 where an entry is.
fn harmonic_mean(u: &[f64], slopes: &mut [f64]) -> f64 {
    if u.iter().any(|&entry| entry < 0.0 || entry.is_nan()) {
        slopes.fill(f64::NAN);
        return f64::NAN;
    }
    // Ratios to the least entry neither overflow nor lose the limit at 0.
    let least = u.iter().fold(f64::INFINITY, |a, &b| a.min(b));
    for (ratio, &entry) in slopes.iter_mut().zip(u) {
        *ratio = if entry == least { 1.0 } else { least / entry };
    }
    let count = u.len() as f64;
    let total: f64 = slopes.iter().sum();
    for slope in slopes {
        *slope = count * (*slope / total).powi(2);
    }
    count * least / total
}

impl Rules for NegHarmonicMean {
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
        let mean = at_ends(u.iter().map(|u| u.clip()), harmonic_mean);
        Interval::new(-mean.high, -mean.low.max(0.0))
    }

    fn homogeneity(self, _: &Graph, _: usize, count: usize) -> Homogeneity {
        Homogeneity::Factor {
            degree: (count as f64).recip(),
        }
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let mean = harmonic_mean(u, slopes);
        for slope in slopes {
            *slope = -*slope;
        }
        -mean
    }

    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        for (i, (slope, u)) in at.slopes.iter().zip(at.u).enumerate() {
            emit(HessianPart::Entry(i, i, -2.0 * slope / u));
        }
        emit(HessianPart::Outer(2.0 / at.value, at.slopes));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // t is at most the mean if Σ t² / u <= n t.
        let least = u
            .iter()
            .map(|&u| cones.size(&[u]))
            .fold(f64::INFINITY, f64::min);
        let t = cones.variable();
        let mut room = vec![t.times(u.len() as f64)];
        for &u in u {
            let quotient = cones.squares_over(&[t], u.times(least.recip()));
            room.push(-quotient);
        }
        cones.nonnegative_sum(room);
        Some(t.times(-least).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        // With one entry held, the mean is bounded.
        if u.iter().any(|u| u.is_constant()) {
            return Rate::ZERO;
        }
        rate_of_mean(Atom::NegHarmonicMean, recession, u)
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        nonzeros(u) < u.len()
    }
}
