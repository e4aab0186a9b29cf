//! One matrix inequality `B + Σ x[j] F[j] ⪰ 0`: its data, and the products that follow their sparsity.

use crate::base::tolerance::ROUNDING;
use crate::linalg::{Rows, lanczos, square};
use epicut_graph::simd;
use std::ops::Range;

/// With more than this share of its entries in use, a matrix is multiplied as a dense one.
pub(super) const DENSE_SHARE: f64 = 0.1;

/// Up to this order a Cholesky factorization costs much less than an eigenvalue.
const QUICK_FACTOR: usize = 24;

pub(super) struct Block {
    pub order: usize,
    /// Where its matrix lies, whole and by columns, in a vector of all the blocks.
    pub range: Range<usize>,
    /// Rising, and the lower triangle of the `F` of each, doubled off the diagonal. A dot product is then `⟨F, X⟩`.
    pub variables: Vec<usize>,
    pub matrices: Rows,
    /// The row and the column of each entry of `matrices`.
    pub positions: Vec<[u32; 2]>,
    /// Each place where `B`, the identity or some `F` has an entry, unless they are many.
    pattern: Option<Vec<[u32; 2]>>,
}

impl Block {
    /// `entries` are a variable, a place in the lower triangle and its doubled value, in rising order.
    pub fn new(range: Range<usize>, entries: &[(usize, usize, f64)], constant: &[f64]) -> Self {
        let n = range.len().isqrt();
        let position = |place: usize| [(place % n) as u32, (place / n) as u32];
        let mut variables = Vec::new();
        let mut matrices = Rows::with_capacity(0, entries.len());
        for group in entries.chunk_by(|a, b| a.0 == b.0) {
            variables.push(group[0].0);
            matrices.push(group.iter().map(|entry| (entry.1, entry.2)));
        }
        let positions: Vec<_> = entries.iter().map(|entry| position(entry.1)).collect();
        let mut is_used: Vec<bool> = constant.iter().map(|&entry| entry != 0.0).collect();
        for [i, j] in
            (positions.iter().map(|own| own.map(|k| k as usize))).chain((0..n).map(|i| [i, i]))
        {
            is_used[j * n + i] = true;
            is_used[i * n + j] = true;
        }
        let used = (0..n * n).filter(|&place| is_used[place]);
        let is_sparse = used.clone().count() as f64 <= DENSE_SHARE * (n * n) as f64;
        Self {
            order: n,
            range,
            variables,
            matrices,
            positions,
            pattern: is_sparse.then(|| used.map(position).collect()),
        }
    }

    /// The row, the column and the doubled value of each entry of an `F`.
    pub fn entries(&self, a: usize) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        let n = self.order;
        (self.matrices.entries(a)).map(move |(place, value)| (place % n, place / n, value))
    }

    /// 1 or -1 if the minors of orders 1 and 2 of an `F` are those of a semidefinite matrix of that sign, or else 0.
    pub fn sign(&self, a: usize) -> f64 {
        let mut diagonal = vec![0.0; self.order];
        for (i, _, value) in self.entries(a).filter(|entry| entry.0 == entry.1) {
            diagonal[i] = value;
        }
        let sign = diagonal.iter().sum::<f64>().signum();
        let fits = |(i, j, value): (usize, usize, f64)| {
            sign * diagonal[i] >= 0.0
                && value * value <= 4.0 * (1.0 + ROUNDING) * diagonal[i] * diagonal[j]
        };
        if self.entries(a).all(fits) { sign } else { 0.0 }
    }

    /// `out = Σ x[j] F[j]`.
    pub fn combine(&self, x: &[f64], out: &mut [f64]) {
        let n = self.order;
        out.fill(0.0);
        for (a, &j) in self.variables.iter().enumerate() {
            self.matrices.add_to(a, x[j], out);
        }
        let Some(pattern) = &self.pattern else {
            return square::symmetrize(n, out);
        };
        for [i, j] in pattern.iter().map(|own| own.map(|k| k as usize)) {
            if i > j {
                out[j * n + i] *= 0.5;
                out[i * n + j] = out[j * n + i];
            }
        }
    }

    /// `out = XD`, for a symmetric `D` with the pattern of the data.
    pub fn times_data(&self, x: &[f64], d: &[f64], out: &mut [f64]) {
        let n = self.order;
        let Some(pattern) = &self.pattern else {
            return square::times_transpose(n, x, d, out);
        };
        out.fill(0.0);
        for [i, j] in pattern.iter().map(|own| own.map(|k| k as usize)) {
            simd::axpy(d[j * n + i], &x[i * n..][..n], &mut out[j * n..]);
        }
    }

    /// About the longest step along `D`, up to `most`, that keeps `X = LLᵀ` positive definite.
    pub fn longest_step(&self, [x, factor, d]: [&[f64]; 3], most: f64, scratch: &mut [f64]) -> f64 {
        let n = self.order;
        if n <= QUICK_FACTOR {
            scratch.copy_from_slice(x);
            simd::axpy(most, d, scratch);
            if square::cholesky(n, scratch) {
                return most;
            }
        }
        let inner = &mut scratch[..n];
        let least = lanczos::least_eigenvalue(n, -most.recip(), |vector, image| {
            inner.copy_from_slice(vector);
            square::backward(factor, inner);
            simd::dot_rows(d, inner, image);
            square::forward(factor, image);
        });
        -least.recip()
    }
}
