//! Dense kernels, compiled once per instruction set and chosen at run time.
//!
//! None fuses a multiply with an add, so results are the same on every machine.

use multiversion::multiversion;

/// Below this length a call through the dispatcher costs more than wide lanes save.
const SHORT: usize = 24;

/// The inner product, for use inside a function that is already dispatched.
#[inline(always)]
pub fn dot_inline(a: &[f64], b: &[f64]) -> f64 {
    let b = &b[..a.len()];
    let ((a4, a1), (b4, b1)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let ((a16, a4), (b16, b4)) = (a4.as_chunks::<4>(), b4.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    if !a16.is_empty() {
        let mut wide = [[0.0; 4]; 4];
        for (a, b) in a16.iter().zip(b16) {
            for k in 0..4 {
                wide[k] = std::array::from_fn(|lane| wide[k][lane] + a[k][lane] * b[k][lane]);
            }
        }
        lanes = std::array::from_fn(|lane| (wide[0][lane] + wide[1][lane]) + (wide[2][lane] + wide[3][lane]));
    }
    for (a, b) in a4.iter().zip(b4) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    a1.iter().zip(b1).fold((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]), |sum, (a, b)| sum + a * b)
}

/// `y += weight * x`, for use inside a function that is already dispatched.
#[inline(always)]
pub fn axpy_inline(weight: f64, x: &[f64], y: &mut [f64]) {
    let ((x4, x1), (y4, y1)) = (x.as_chunks::<4>(), y[..x.len()].as_chunks_mut::<4>());
    for (y, x) in y4.iter_mut().zip(x4) {
        *y = std::array::from_fn(|lane| y[lane] + weight * x[lane]);
    }
    for (y, x) in y1.iter_mut().zip(x1) {
        *y += weight * x;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn dot_wide(a: &[f64], b: &[f64]) -> f64 {
    dot_inline(a, b)
}

#[multiversion(targets("x86_64+avx2"))]
fn axpy_wide(weight: f64, x: &[f64], y: &mut [f64]) {
    axpy_inline(weight, x, y);
}

/// The inner product of `a` and the start of `b`.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < SHORT { dot_inline(a, b) } else { dot_wide(a, b) }
}

/// `y += weight * x`, on the start of `y`.
#[inline(always)]
pub fn axpy(weight: f64, x: &[f64], y: &mut [f64]) {
    if x.len() < SHORT { axpy_inline(weight, x, y) } else { axpy_wide(weight, x, y) }
}

/// `out[i] = rows[i] · x`, for rows stored one after another.
#[multiversion(targets("x86_64+avx2"))]
pub fn dot_rows(rows: &[f64], x: &[f64], out: &mut [f64]) {
    for (out, row) in out.iter_mut().zip(rows.chunks_exact(x.len().max(1))) {
        *out = dot_inline(row, x);
    }
}

/// `out += Σ weights[i] * rows[i]`.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_rows(rows: &[f64], weights: &[f64], out: &mut [f64]) {
    for (&weight, row) in weights.iter().zip(rows.chunks_exact(out.len().max(1))) {
        if weight != 0.0 {
            axpy_inline(weight, row, out);
        }
    }
}

/// `rows[i] += scale * weights[i] * x`, on rows that start `stride` apart.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_outer(rows: &mut [f64], stride: usize, scale: f64, weights: &[f64], x: &[f64]) {
    for (&weight, row) in weights.iter().zip(rows.chunks_mut(stride.max(1))) {
        if weight != 0.0 {
            axpy_inline(scale * weight, x, row);
        }
    }
}

/// `matrix += Σ weights[k] * v vᵀ` over four vectors `v` of length `n`, stored one after another.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_four_squares(matrix: &mut [f64], n: usize, weights: &[f64], vectors: &[f64]) {
    let [a, b, c, d]: [&[f64]; 4] = std::array::from_fn(|k| &vectors[k * n..][..n]);
    for (i, row) in matrix.chunks_exact_mut(n).enumerate() {
        let own = [weights[0] * a[i], weights[1] * b[i], weights[2] * c[i], weights[3] * d[i]];
        if own != [0.0; 4] {
            for (j, entry) in row[..n].iter_mut().enumerate() {
                *entry += (own[0] * a[j] + own[1] * b[j]) + (own[2] * c[j] + own[3] * d[j]);
            }
        }
    }
}

/// Applies a plane rotation to two vectors.
#[multiversion(targets("x86_64+avx2"))]
pub fn rotate(cos: f64, sin: f64, a: &mut [f64], b: &mut [f64]) {
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
    }
}

/// Overwrites the upper triangle of a symmetric matrix with `U`, where `UᵀU` is the matrix.
///
/// Fails when a pivot is not above `least_pivot` times its diagonal entry.
#[multiversion(targets("x86_64+avx2"))]
pub fn cholesky(matrix: &mut [f64], n: usize, least_pivot: f64) -> bool {
    for k in 0..n {
        let (done, rest) = matrix.split_at_mut(k * n);
        let row = &mut rest[k..n];
        let diagonal = row[0];
        let mut groups = done.chunks_exact(4 * n);
        for group in &mut groups {
            let [a, b, c, d]: [&[f64]; 4] = std::array::from_fn(|i| &group[i * n + k..][..row.len()]);
            let weights = [a[0], b[0], c[0], d[0]];
            if weights != [0.0; 4] {
                for (j, entry) in row.iter_mut().enumerate() {
                    *entry -= (weights[0] * a[j] + weights[1] * b[j]) + (weights[2] * c[j] + weights[3] * d[j]);
                }
            }
        }
        for above in groups.remainder().chunks_exact(n) {
            axpy_inline(-above[k], &above[k..], row);
        }
        if row[0].is_nan() || row[0] <= least_pivot * diagonal.abs() {
            return false;
        }
        let inverse = row[0].sqrt().recip();
        row.iter_mut().for_each(|entry| *entry *= inverse);
    }
    true
}

/// Writes the lower triangle `U⁻ᵀ` over zeros, for the `U` that [`cholesky`] leaves.
#[multiversion(targets("x86_64+avx2"))]
pub fn invert_transposed(upper: &[f64], n: usize, out: &mut [f64]) {
    for k in 0..n {
        let (done, rest) = out.split_at_mut(k * n);
        let row = &mut rest[..=k];
        let whole = k - k % 4;
        for first in (0..whole).step_by(4) {
            let weights: [f64; 4] = std::array::from_fn(|i| upper[(first + i) * n + k]);
            if weights != [0.0; 4] {
                let [a, b, c, d]: [&[f64]; 4] = std::array::from_fn(|i| &done[(first + i) * n..][..first + 4]);
                for (j, entry) in row[..first + 4].iter_mut().enumerate() {
                    *entry -= (weights[0] * a[j] + weights[1] * b[j]) + (weights[2] * c[j] + weights[3] * d[j]);
                }
            }
        }
        for i in (whole..k).filter(|i| upper[i * n + k] != 0.0) {
            axpy_inline(-upper[i * n + k], &done[i * n..][..=i], row);
        }
        row[k] = 1.0;
        let inverse = upper[k * n + k].recip();
        row.iter_mut().for_each(|entry| *entry *= inverse);
    }
}

/// The largest absolute value, ignoring NaN.
#[inline]
pub fn norm_inf(x: &[f64]) -> f64 {
    let larger = |largest: f64, v: f64| if v.abs() > largest { v.abs() } else { largest };
    let (blocks, rest) = x.as_chunks::<4>();
    let lanes = blocks.iter().fold([0.0; 4], |lanes, block| std::array::from_fn(|k| larger(lanes[k], block[k])));
    rest.iter().chain(&lanes).fold(0.0, |largest, &v| larger(largest, v))
}

/// Whether no entry is infinite or NaN.
#[inline]
pub fn all_finite(x: &[f64]) -> bool {
    x.iter().fold(true, |finite, v| finite & (v.abs() < f64::INFINITY))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_the_sum_of_squares_formula_at_every_length() {
        for n in 0..70 {
            let x: Vec<f64> = (1..=n).map(f64::from).collect();
            assert_eq!(dot(&x, &x), f64::from(n * (n + 1) * (2 * n + 1) / 6));
        }
    }

    #[test]
    fn cholesky_of_the_min_matrix_is_all_ones() {
        let n = 11;
        let mut matrix: Vec<f64> = (0..n * n).map(|k| ((k / n).min(k % n) + 1) as f64).collect();
        assert!(cholesky(&mut matrix, n, 0.0));
        assert!((0..n).all(|i| (i..n).all(|j| matrix[i * n + j] == 1.0)));
        assert!(!cholesky(&mut [1.0, 2.0, 2.0, 1.0], 2, 0.0));
    }
}
