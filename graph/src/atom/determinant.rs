//! The determinant of a symmetric matrix. Whoever applies its logarithm or its root also states `X ⪰ 0`.

use super::eigenvalue::diagonal;
use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
};
use super::spectrum::{
    Spectrum, bordered, diagonal_matrix, entry, matrix_variable, no_hessian, normalized, undefined,
};
use crate::{Atom, ConicForm, Form, Graph, Interval, symmetric};
use std::ops::Range;

/// Forms whose product is at most `det(X / size)` and can equal it, and that size.
///
/// They are the diagonal of a lower triangular `Z` with `[[X, Z], [Zᵀ, diag Z]] ⪰ 0`.
fn pivots(cones: &mut ConicForm, u: &[Form]) -> (Vec<Form>, f64) {
    let (x, size) = normalized(cones, u);
    let n = symmetric::order(x.len());
    let z = matrix_variable(cones, n);
    let pivots: Vec<Form> = diagonal(&z).collect();
    let lower = |i, j| {
        if j <= i {
            entry(&z, n, j, i)
        } else {
            Form::ZERO
        }
    };
    cones.semidefinite(&bordered(&x, lower, &diagonal_matrix(&pivots)));
    (pivots, size)
}

/// Along a semidefinite direction, some eigenvalue grows without end if the trace does.
fn growth(recession: &mut Recession, u: &[Form]) -> Rate {
    Rate::slow_fall(recession.program.graph.sum(diagonal(u)))
}

#[derive(Clone, Copy)]
pub(super) struct NegLogDet;

impl Rules for NegLogDet {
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
        Interval::ALL
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::Factor { degree: 0.0 }
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let Some(spectrum) = Spectrum::of_definite(u) else {
            return undefined(u, slopes);
        };
        spectrum.write_slopes(|_, value| -value.recip(), slopes);
        -spectrum.values().map(f64::ln).sum::<f64>()
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        let (pivots, size) = pivots(cones, u);
        let mut terms = Vec::with_capacity(pivots.len());
        for pivot in pivots {
            terms.push(
                Atom::NegLog
                    .epigraph(cones, &[pivot.times(size)], one)?
                    .affine,
            );
        }
        Some(cones.arena.sum(terms).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        growth(recession, u)
    }
}

#[derive(Clone, Copy)]
pub(super) struct NegDetRoot;

impl Rules for NegDetRoot {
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
        Interval::new(f64::NEG_INFINITY, 0.0)
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let is_semidefinite = |own: &Spectrum| own.values().all(|value| value >= 0.0);
        let Some(spectrum) = Spectrum::of(u).filter(is_semidefinite) else {
            return undefined(u, slopes);
        };
        let n = spectrum.pairs.len() as f64;
        let mean = (spectrum.values().map(f64::ln).sum::<f64>() / n).exp();
        spectrum.write_slopes(|_, value| -mean / (n * value), slopes);
        -mean
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        let (pivots, size) = pivots(cones, u);
        let mean = Atom::NegGeoMean.epigraph(cones, &pivots, one)?;
        Some(mean.affine.times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        if !diagonal(u).any(Form::is_constant) {
            let rate = recession.apply(Atom::NegDetRoot, u);
            Rate::linear(rate.times(1.0 - recession.margin))
        } else if recession.value < 0.0 {
            growth(recession, u)
        } else {
            Rate::ZERO
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Determinant;

impl Rules for Determinant {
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

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let Some(spectrum) = Spectrum::of(u) else {
            return undefined(u, slopes);
        };
        let cofactor = |k: usize, _| {
            let others = spectrum.values().enumerate().filter(|own| own.0 != k);
            others.map(|own| own.1).product()
        };
        spectrum.write_slopes(cofactor, slopes);
        spectrum.values().product()
    }

    fn epigraph(self, _: &mut ConicForm, _: &[Form], _: Form) -> Option<Epigraph> {
        None
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        recession.forbid_change(u)
    }
}
