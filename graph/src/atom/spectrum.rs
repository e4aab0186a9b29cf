//! What the functions of a matrix share. A symmetric matrix is its upper triangle by rows.

use super::rules::HessianPart;
use crate::{ConicForm, Form, symmetric};

/// The eigenvalues of a symmetric matrix, falling, each with its unit vector.
pub(super) struct Spectrum {
    pub pairs: Vec<(f64, Vec<f64>)>,
}

impl Spectrum {
    /// There is none if an entry is not finite.
    pub fn of(triangle: &[f64]) -> Option<Self> {
        if !crate::simd::all_finite(triangle) {
            return None;
        }
        let symmetric::Eigen { values, vectors } = symmetric::eigen(triangle);
        let vectors = vectors.chunks(values.len()).map(<[f64]>::to_vec);
        let pairs = values.into_iter().zip(vectors).rev().collect();
        Some(Self { pairs })
    }

    /// The same, if the matrix is positive definite.
    pub fn of_definite(triangle: &[f64]) -> Option<Self> {
        Self::of(triangle).filter(|own| own.values().all(|value| value > 0.0))
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.pairs.iter().map(|pair| pair.0)
    }

    /// Writes the slopes of a function of the eigenvalues, whose own slope in eigenvalue `k` is `weight(k, value)`.
    pub fn write_slopes(&self, weight: impl Fn(usize, f64) -> f64, slopes: &mut [f64]) {
        slopes.fill(0.0);
        for (k, (value, vector)) in self.pairs.iter().enumerate() {
            add_slopes_of_square(weight(k, *value), vector, slopes);
        }
    }
}

/// Adds the slopes of `weight · vᵀXv` in the triangle of `X`, where an entry off the diagonal counts twice.
pub(super) fn add_slopes_of_square(weight: f64, v: &[f64], slopes: &mut [f64]) {
    if weight == 0.0 {
        return;
    }
    for (slope, (i, j)) in slopes.iter_mut().zip(symmetric::positions(v.len())) {
        *slope += weight * v[i] * v[j] * if i == j { 1.0 } else { 2.0 };
    }
}

/// The value outside the domain, where there are no slopes. A NaN among the arguments passes through.
pub(super) fn undefined(u: &[f64], slopes: &mut [f64]) -> f64 {
    slopes.fill(f64::NAN);
    if u.iter().any(|u| u.is_nan()) {
        f64::NAN
    } else {
        f64::INFINITY
    }
}

/// No method that needs a Hessian takes a function of a matrix.
pub(super) fn no_hessian(emit: &mut impl FnMut(HessianPart)) {
    emit(HessianPart::Entry(0, 0, f64::NAN));
}

/// The entry in row `i` and column `j >= i` of a matrix of order `n`.
pub(super) fn entry<T: Copy>(triangle: &[T], n: usize, i: usize, j: usize) -> T {
    triangle[i * (2 * n - i - 1) / 2 + j]
}

/// The triangle of `[[A, B], [Bᵀ, C]]`, from those of `A` and `C` and the entries of `B`.
pub(super) fn bordered<T: Copy>(a: &[T], b: impl Fn(usize, usize) -> T, c: &[T]) -> Vec<T> {
    let m = symmetric::order(a.len());
    let n = symmetric::order(c.len());
    let at = |(i, j)| match (i < m, j < m) {
        (true, true) => entry(a, m, i, j),
        (true, false) => b(i, j - m),
        (false, _) => entry(c, n, i - m, j - m),
    };
    symmetric::positions(m + n).map(at).collect()
}

pub(super) fn diagonal_matrix(entries: &[Form]) -> Vec<Form> {
    symmetric::positions(entries.len())
        .map(|(i, j)| if i == j { entries[i] } else { Form::ZERO })
        .collect()
}

/// A symmetric matrix of new variables.
pub(super) fn matrix_variable(cones: &mut ConicForm, order: usize) -> Vec<Form> {
    symmetric::positions(order)
        .map(|_| cones.variable())
        .collect()
}

/// Some forms over their common size, and that size.
pub(super) fn normalized(cones: &ConicForm, u: &[Form]) -> (Vec<Form>, f64) {
    let size = cones.size(u);
    (u.iter().map(|u| u.times(size.recip())).collect(), size)
}
