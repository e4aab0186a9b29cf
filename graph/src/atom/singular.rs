//! Norms of the singular values. The arguments are the entries of a matrix, along its rows.

use super::eigenvalue::diagonal;
use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
};
use super::spectrum::{
    Spectrum, bordered, diagonal_matrix, matrix_variable, no_hessian, normalized, undefined,
};
use crate::{Atom, ConicForm, Form, Graph, Interval, simd};
use std::ops::Range;

/// The sum of the `count` largest singular values, which are the largest eigenvalues of `[[0, A], [Aᵀ, 0]]`.
///
/// The slopes are a corner of `2P − I` for an orthogonal projector `P`, so their norm is at most 1 even where `A` loses rank.
fn sum_of_largest(u: &[f64], rows: usize, count: usize, slopes: &mut [f64]) -> f64 {
    let cols = u.len() / rows;
    let zeros = |n: usize| vec![0.0; n * (n + 1) / 2];
    let dilation = bordered(&zeros(rows), |i, j| u[i * cols + j], &zeros(cols));
    let Some(spectrum) = Spectrum::of(&dilation) else {
        return undefined(u, slopes);
    };
    slopes.fill(0.0);
    let mut total = 0.0;
    for (value, vector) in spectrum.pairs.iter().take(count.min(cols)) {
        let (left, right) = vector.split_at(rows);
        for (row, weight) in slopes.chunks_mut(cols).zip(left) {
            simd::axpy(2.0 * weight, right, row);
        }
        total += value.max(0.0);
    }
    total
}

/// It holds the number of rows.
#[derive(Clone, Copy)]
pub(super) struct NormSpectral(pub u32);

impl Rules for NormSpectral {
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
        Homogeneity::degree(1.0)
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        sum_of_largest(u, self.0 as usize, 1, slopes)
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // [[t·I, A], [Aᵀ, t·I]] ⪰ 0.
        let (a, size) = normalized(cones, u);
        let rows = self.0 as usize;
        let cols = a.len() / rows;
        let t = cones.variable();
        let [left, right] = [rows, cols].map(|n| diagonal_matrix(&vec![t; n]));
        cones.semidefinite(&bordered(&left, |i, j| a[i * cols + j], &right));
        Some(t.times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        let rate = recession.apply(Atom::NormSpectral(self.0), u);
        Rate::linear(rate.times(1.0 + recession.margin))
    }
}

/// It holds the number of rows.
#[derive(Clone, Copy)]
pub(super) struct NormNuclear(pub u32);

impl Rules for NormNuclear {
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
        Homogeneity::degree(1.0)
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        sum_of_largest(u, self.0 as usize, self.0 as usize, slopes)
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // The least (tr U + tr V) / 2 with [[U, A], [Aᵀ, V]] ⪰ 0.
        let (a, size) = normalized(cones, u);
        let rows = self.0 as usize;
        let cols = a.len() / rows;
        let [left, right] = [rows, cols].map(|n| matrix_variable(cones, n));
        cones.semidefinite(&bordered(&left, |i, j| a[i * cols + j], &right));
        let traces = cones.arena.sum(diagonal(&left).chain(diagonal(&right)));
        Some(traces.times(0.5 * size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        let rate = recession.apply(Atom::NormNuclear(self.0), u);
        Rate::linear(rate.times(1.0 + recession.margin))
    }
}
