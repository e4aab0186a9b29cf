//! The sum of the largest eigenvalues.

use super::eigenvalue::diagonal;
use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
};
use super::spectrum::{Spectrum, matrix_variable, no_hessian, normalized, undefined};
use crate::{Atom, ConicForm, Form, Graph, Interval, symmetric};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct LambdaSumLargest(pub u32);

impl Rules for LambdaSumLargest {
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
        Homogeneity::degree(1.0)
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        no_hessian(emit);
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let Some(spectrum) = Spectrum::of(u) else {
            return undefined(u, slopes);
        };
        let count = self.0 as usize;
        spectrum.write_slopes(|k, _| f64::from(k < count), slopes);
        spectrum.values().take(count).sum()
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        // The least k·s + tr Z with Z ⪰ 0 and Z + s·I ⪰ X.
        let (x, size) = normalized(cones, u);
        let n = symmetric::order(x.len());
        let s = cones.variable();
        let z = matrix_variable(cones, n);
        let room: Vec<Form> = symmetric::positions(n)
            .enumerate()
            .map(|(k, (i, j))| cones.arena.sum([-x[k], s.times(f64::from(i == j)), z[k]]))
            .collect();
        cones.semidefinite(&z);
        cones.semidefinite(&room);
        let total = cones
            .arena
            .sum(diagonal(&z).chain([s.times(f64::from(self.0))]));
        Some(total.times(size).into())
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        Rate::linear(recession.apply(Atom::LambdaSumLargest(self.0), u))
    }
}
