//! The largest eigenvalue. A matrix constraint says that it is not positive.

use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
};
use crate::symmetric::{self, positions};
use crate::{Atom, ConicForm, Form, Graph, Interval};
use std::ops::Range;

/// The entries of a triangle that are on the diagonal.
pub(super) fn diagonal<T: Copy>(triangle: &[T]) -> impl Iterator<Item = T> + '_ {
    let entries = positions(symmetric::order(triangle.len())).zip(triangle);
    entries
        .filter(|((i, j), _)| i == j)
        .map(|(_, &entry)| entry)
}

#[derive(Clone, Copy)]
pub(super) struct LambdaMax;

impl Rules for LambdaMax {
    fn kind(self) -> Kind {
        Kind::Spectral
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        Monotonicity::Neither
    }

    fn domain(self, _: usize) -> Range<usize> {
        0..0
    }

    fn range(self, u: &[Interval]) -> Interval {
        Interval::new(
            diagonal(u)
                .map(|entry| entry.low)
                .fold(f64::NEG_INFINITY, f64::max),
            f64::INFINITY,
        )
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        Homogeneity::degree(1.0)
    }

    /// The subgradient is `vvᵀ`, in which an entry off the diagonal counts twice.
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let symmetric::Eigen { values, vectors: v } = symmetric::largest(u);
        for ((i, j), slope) in positions(v.len()).zip(slopes) {
            *slope = v[i] * v[j] * if i == j { 1.0 } else { 2.0 };
        }
        values[0]
    }

    fn hessian(self, _: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        emit(HessianPart::Entry(0, 0, f64::NAN));
    }

    /// `tI - U` is semidefinite.
    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        let size = cones.size(u);
        let t = cones.variable();
        let mut room: Vec<Form> = u.iter().map(|u| u.times(-size.recip())).collect();
        for ((i, j), entry) in positions(symmetric::order(u.len())).zip(&mut room) {
            if i == j {
                *entry = cones.arena.add(*entry, t);
            }
        }
        cones.semidefinite(&room);
        Some(t.times(size).into())
    }

    /// Where the rate is not positive neither is the trace, so the margin overstates it.
    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        let own = recession.apply(Atom::LambdaMax, u);
        let margin = recession.margin;
        Rate::linear(
            recession
                .program
                .graph
                .sum(diagonal(u).map(|entry| entry.times(-margin)).chain([own])),
        )
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        positions(symmetric::order(u.len()))
            .zip(u)
            .all(|((i, j), &entry)| i == j || entry == 0.0)
    }
}
