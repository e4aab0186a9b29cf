//! Square matrices in slices, by columns. Small ones take plain loops, and the others faer's kernels.

use epicut_graph::simd;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_inverse::invert_lower_triangular};
use faer::{Accum, MatMut, MatRef, Par};

/// Up to this order a call of faer costs more than its kernels save.
const SMALL: usize = 6;

/// The same for factors and inverses, whose blocks pay later.
const SMALL_FACTOR: usize = 48;

/// Entries are mirrored in tiles of this order, which stay in the cache.
const TILE: usize = 16;

fn view(a: &[f64], n: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(a, n, a.len() / n)
}

fn view_mut(a: &mut [f64], n: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(a, n, n)
}

/// `out = ABᵀ`.
pub(crate) fn times_transpose(n: usize, a: &[f64], b: &[f64], out: &mut [f64]) {
    if n > SMALL {
        let (a, b) = (view(a, n), view(b, n).transpose());
        return matmul(view_mut(out, n), Accum::Replace, a, b, 1.0, Par::Seq);
    }
    for j in 0..n {
        for i in 0..n {
            out[j * n + i] = (0..n).map(|k| a[k * n + i] * b[k * n + j]).sum();
        }
    }
}

/// The lower triangle of `ABᵀ`, where both have `n` rows.
pub(crate) fn lower_product(n: usize, a: &[f64], b: &[f64], out: &mut [f64]) {
    triangular::matmul(
        view_mut(out, n),
        BlockStructure::TriangularLower,
        Accum::Replace,
        view(a, n),
        BlockStructure::Rectangular,
        view(b, n).transpose(),
        BlockStructure::Rectangular,
        1.0,
        Par::Seq,
    );
}

/// Replaces each entry under the diagonal, and its mirror image, by a function of the two.
#[inline(always)]
pub(crate) fn map_pairs(n: usize, a: &mut [f64], map: impl Fn(f64, f64) -> (f64, f64)) {
    for first_column in (0..n).step_by(TILE) {
        for first_row in (first_column..n).step_by(TILE) {
            for j in first_column..n.min(first_column + TILE) {
                for i in first_row.max(j + 1)..n.min(first_row + TILE) {
                    (a[j * n + i], a[i * n + j]) = map(a[j * n + i], a[i * n + j]);
                }
            }
        }
    }
}

/// `A` becomes `(A + Aᵀ) / 2`.
pub(crate) fn symmetrize(n: usize, a: &mut [f64]) {
    map_pairs(n, a, |lower, upper| {
        let mean = 0.5 * (lower + upper);
        (mean, mean)
    });
}

/// Overwrites the lower triangle with its Cholesky factor, and returns whether the matrix is positive definite.
pub(crate) fn cholesky(n: usize, a: &mut [f64]) -> bool {
    if n <= SMALL_FACTOR {
        return simd::cholesky(a, n, 0.0);
    }
    let scratch = cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
    cholesky_in_place(
        view_mut(a, n),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .is_ok()
}

/// `out = (LLᵀ)⁻¹`.
pub(crate) fn inverse(n: usize, factor: &[f64], scratch: &mut [f64], out: &mut [f64]) {
    if n <= SMALL {
        out.fill(0.0);
        for (j, column) in out.chunks_exact_mut(n).enumerate() {
            column[j] = 1.0;
            solve(factor, column);
        }
    } else {
        invert_lower_triangular(view_mut(scratch, n), view(factor, n), Par::Seq);
        triangular::matmul(
            view_mut(out, n),
            BlockStructure::TriangularLower,
            Accum::Replace,
            view(scratch, n).transpose(),
            BlockStructure::TriangularUpper,
            view(scratch, n),
            BlockStructure::TriangularLower,
            1.0,
            Par::Seq,
        );
    }
    map_pairs(n, out, |lower, _| (lower, lower));
}

/// `x` becomes `L⁻¹x`.
pub(crate) fn forward(factor: &[f64], x: &mut [f64]) {
    for (j, column) in factor.chunks_exact(x.len()).enumerate() {
        x[j] /= column[j];
        simd::axpy(-x[j], &column[j + 1..], &mut x[j + 1..]);
    }
}

/// `x` becomes `L⁻ᵀx`.
pub(crate) fn backward(factor: &[f64], x: &mut [f64]) {
    for (j, column) in factor.chunks_exact(x.len()).enumerate().rev() {
        x[j] = (x[j] - simd::dot(&column[j + 1..], &x[j + 1..])) / column[j];
    }
}

/// `x` becomes `(LLᵀ)⁻¹x`.
pub(crate) fn solve(factor: &[f64], x: &mut [f64]) {
    forward(factor, x);
    backward(factor, x);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_of_the_min_matrix_is_the_second_difference() {
        for n in [1, 3, 20, 70] {
            let entry = |k: usize| (k / n).min(k % n) as f64 + 1.0;
            let mut factor: Vec<f64> = (0..n * n).map(entry).collect();
            let [mut scratch, mut out] = [(); 2].map(|()| vec![0.0; n * n]);
            assert!(cholesky(n, &mut factor));
            inverse(n, &factor, &mut scratch, &mut out);
            for (k, found) in out.iter().enumerate() {
                let expected = match (k / n).abs_diff(k % n) {
                    0 if k + 1 == n * n => 1.0,
                    0 => 2.0,
                    1 => -1.0,
                    _ => 0.0,
                };
                assert!((found - expected).abs() < 1e-12);
            }
        }
    }
}
