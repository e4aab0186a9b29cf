//! Functions of the inverse of a positive definite matrix. Whoever applies one also states `X ⪰ 0`.

use super::eigenvalue::diagonal;
use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
};
use super::spectrum::{
    Spectrum, add_slopes_of_square, bordered, matrix_variable, no_hessian, normalized, undefined,
};
use crate::{Atom, ConicForm, Form, Graph, Interval, simd, symmetric};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct TraceInverse;

impl Rules for TraceInverse {
    fn kind(self) -> Kind {
        Kind::Spectral
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::new(0.0, f64::INFINITY)
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Unknown
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let Some(spectrum) = Spectrum::of_definite(u) else {
            return undefined(u, slopes);
        };
        spectrum.write_slopes(|_, value| -value.powi(-2), slopes);
        spectrum.values().map(f64::recip).sum()
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        // [[X, I], [I, Y]] ⪰ 0 says Y ⪰ X⁻¹.
        let (x, size) = normalized(cones, u);
        let y = matrix_variable(cones, symmetric::order(x.len()));
        cones.semidefinite(&bordered(&x, |i, j| one.times(f64::from(i == j)), &y));
        Some(cones.arena.sum(diagonal(&y)).times(size.recip()).into())
    }

    fn rate(self, _: &mut Recession, _: &[Form]) -> Rate {
        Rate::ZERO
    }
}

#[derive(Clone, Copy)]
pub(super) struct MatrixFrac;

/// Where the triangle of `X` ends and `v` begins. With one more entry, the two would be a triangle of the next order.
fn start_of_vector(count: usize) -> usize {
    count + 1 - symmetric::order(count + 1)
}

/// A row that is 0 in both the matrix and the vector adds nothing in the limit, so any diagonal entry may stand there.
fn without_idle_rows(x: &[f64], v: &[f64]) -> Vec<f64> {
    let positions = symmetric::positions(v.len());
    let mut is_idle: Vec<bool> = v.iter().map(|&entry| entry == 0.0).collect();
    for ((i, j), _) in positions.clone().zip(x).filter(|own| *own.1 != 0.0) {
        (is_idle[i], is_idle[j]) = (false, false);
    }
    let size = simd::power_of_two(simd::norm_inf(x));
    let entry =
        |((i, j), &entry): ((usize, usize), &f64)| if i == j && is_idle[i] { size } else { entry };
    positions.zip(x).map(entry).collect()
}

/// The share by which a rate is overstated for the rounding of an inverse. The matrix of a ray has a condition under 1e9.
const INVERSE_ROUNDING: f64 = 1e-6;

impl Rules for MatrixFrac {
    fn kind(self) -> Kind {
        Kind::Spectral
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, _: &[Interval]) -> Interval {
        Interval::new(0.0, f64::INFINITY)
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Unknown
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (x, v) = u.split_at(start_of_vector(u.len()));
        let Some(spectrum) = Spectrum::of_definite(&without_idle_rows(x, v)) else {
            return undefined(u, slopes);
        };
        // With w = X⁻¹v, the gradients are −wwᵀ and 2w.
        slopes.fill(0.0);
        let (by_matrix, w) = slopes.split_at_mut(x.len());
        let mut total = 0.0;
        for (value, vector) in &spectrum.pairs {
            let part = simd::dot(vector, v);
            simd::axpy(part / value, vector, w);
            total += part * part / value;
        }
        add_slopes_of_square(-1.0, w, by_matrix);
        for slope in w {
            *slope *= 2.0;
        }
        total
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // [[X, v], [vᵀ, t]] ⪰ 0 says t >= vᵀX⁻¹v.
        let (x, v) = u.split_at(start_of_vector(u.len()));
        let (x, unit) = normalized(cones, x);
        let (v, size) = normalized(cones, v);
        let t = cones.variable();
        cones.semidefinite(&bordered(&x, |i, _| v[i], &[t]));
        Some(t.times(size * size / unit).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        // It is homogeneous, so it is its own rate.
        let (x, v) = u.split_at(start_of_vector(u.len()));
        if [x, v]
            .iter()
            .any(|part| part.iter().all(|u| u.is_constant()))
        {
            return recession.forbid_change(v);
        }
        let rate = recession.apply(Atom::MatrixFrac, u);
        Rate::linear(rate.times(1.0 + INVERSE_ROUNDING + recession.margin))
    }
}
