//! Dense kernels, compiled once per instruction set and chosen at run time.
//!
//! None fuses a multiply with an add, so results are the same on every machine.

use multiversion::multiversion;

/// Below this length a call through the dispatcher costs more than wide lanes save.
const SHORT: usize = 24;

/// Up to this order, plain loops factor a matrix sooner than blocks do.
const SMALL: usize = 7;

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
        lanes = std::array::from_fn(|lane| {
            (wide[0][lane] + wide[1][lane]) + (wide[2][lane] + wide[3][lane])
        });
    }
    for (a, b) in a4.iter().zip(b4) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    a1.iter().zip(b1).fold(
        (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]),
        |sum, (a, b)| sum + a * b,
    )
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
    if a.len() < SHORT {
        dot_inline(a, b)
    } else {
        dot_wide(a, b)
    }
}

/// `y += weight * x`, on the start of `y`.
#[inline(always)]
pub fn axpy(weight: f64, x: &[f64], y: &mut [f64]) {
    if x.len() < SHORT {
        axpy_inline(weight, x, y)
    } else {
        axpy_wide(weight, x, y)
    }
}

/// `out[i] = rows[i] · x`, for rows stored one after another.
#[multiversion(targets("x86_64+avx2"))]
pub fn dot_rows(rows: &[f64], x: &[f64], out: &mut [f64]) {
    let (n, (x4, x1)) = (x.len().max(1), x.as_chunks::<4>());
    let count = out.len().min(rows.len() / n);
    let (blocks, rest) = out[..count].as_chunks_mut::<4>();
    // Four rows at a time share the loads of `x`, and hide each other's latency.
    for (out, block) in blocks.iter_mut().zip(rows.chunks_exact(4 * n)) {
        let ((a, block), mut lanes) = (block.split_at(n), [[0.0; 4]; 4]);
        let ((b, block), at) = (block.split_at(n), 4 * x4.len());
        let (c, d) = block.split_at(n);
        let four = a
            .as_chunks::<4>()
            .0
            .iter()
            .zip(b.as_chunks::<4>().0)
            .zip(c.as_chunks::<4>().0)
            .zip(d.as_chunks::<4>().0);
        for ((((a, b), c), d), x) in four.zip(x4) {
            lanes = [
                add_product(lanes[0], a, x),
                add_product(lanes[1], b, x),
                add_product(lanes[2], c, x),
                add_product(lanes[3], d, x),
            ];
        }
        for k in 0..4 {
            out[k] = (lanes[k][0] + lanes[k][2]) + (lanes[k][1] + lanes[k][3]);
        }
        for (j, x) in (at..).zip(x1) {
            *out = add_product(*out, &[a[j], b[j], c[j], d[j]], &[*x; 4]);
        }
    }
    for (out, row) in rest
        .iter_mut()
        .zip(rows[4 * n * blocks.len()..].chunks_exact(n))
    {
        *out = dot_inline(row, x);
    }
}

#[inline(always)]
fn add_product(sum: [f64; 4], a: &[f64; 4], b: &[f64; 4]) -> [f64; 4] {
    [
        sum[0] + a[0] * b[0],
        sum[1] + a[1] * b[1],
        sum[2] + a[2] * b[2],
        sum[3] + a[3] * b[3],
    ]
}

/// The entries of column `k` above the diagonal that are not 0, each with the place where its row starts.
#[inline(always)]
fn nonzeros_above<'a>(
    matrix: &[f64],
    n: usize,
    k: usize,
    space: &'a mut [(usize, f64)],
) -> &'a [(usize, f64)] {
    let mut count = 0;
    for (i, row) in matrix[..k * n].chunks_exact(n).enumerate() {
        space[count] = (i * n, row[k]);
        count += usize::from(row[k] != 0.0);
    }
    &space[..count]
}

/// Takes from `row[columns]` each earlier row times its weight. A term holds the place where that row starts.
///
/// The columns go eight at a time, so the last few may be taken from as far back as the first of the row.
#[inline(always)]
fn subtract_rows(
    row: &mut [f64],
    columns: std::ops::Range<usize>,
    earlier: &[f64],
    terms: &[(usize, f64)],
) {
    let mut end = columns.end;
    while end > columns.start && end >= 8 && !terms.is_empty() {
        let own = row[end - 8..end].as_chunks_mut::<4>().0;
        let mut sums = [own[0], own[1]];
        for &(start, weight) in terms {
            let other = earlier[start + end - 8..start + end].as_chunks::<4>().0;
            sums = [
                add_product(sums[0], &other[0], &[-weight; 4]),
                add_product(sums[1], &other[1], &[-weight; 4]),
            ];
        }
        (own[0], own[1], end) = (sums[0], sums[1], end - 8);
    }
    for j in (columns.start..end).take_while(|_| !terms.is_empty()) {
        row[j] -= terms
            .iter()
            .map(|&(start, weight)| weight * earlier[start + j])
            .sum::<f64>();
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
        let own = [
            weights[0] * a[i],
            weights[1] * b[i],
            weights[2] * c[i],
            weights[3] * d[i],
        ];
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

/// Overwrites the upper triangle of a symmetric matrix with `U`, where `UᵀU` is the matrix. It spoils the rest.
///
/// Fails when a pivot is not above `least_pivot` times its diagonal entry.
#[multiversion(targets("x86_64+avx2"))]
pub fn cholesky(matrix: &mut [f64], n: usize, least_pivot: f64) -> bool {
    let mut space = vec![(0, 0.0); if n > SMALL { n } else { 0 }];
    for k in 0..n {
        let (done, rest) = matrix.split_at_mut(k * n);
        let (diagonal, row) = (rest[k], &mut rest[..n]);
        if n > SMALL {
            subtract_rows(row, k..n, done, nonzeros_above(done, n, k, &mut space));
        } else {
            done.chunks_exact(n)
                .for_each(|above| (k..n).for_each(|j| row[j] -= above[k] * above[j]));
        }
        if row[k].is_nan() || row[k] <= least_pivot * diagonal.abs() {
            return false;
        }
        let inverse = row[k].sqrt().recip();
        row[k..].iter_mut().for_each(|entry| *entry *= inverse);
    }
    true
}

/// Writes the lower triangle `U⁻ᵀ` over zeros, for the `U` that [`cholesky`] leaves.
#[multiversion(targets("x86_64+avx2"))]
pub fn invert_transposed(upper: &[f64], n: usize, out: &mut [f64]) {
    let mut space = vec![(0, 0.0); if n > SMALL { n } else { 0 }];
    for k in 0..n {
        let (done, rest) = out.split_at_mut(k * n);
        let row = &mut rest[..n];
        if n > SMALL {
            // Row `i` is zero past column `i`, so each block of columns needs only the rows from its first on.
            let mut rest = nonzeros_above(upper, n, k, &mut space);
            for first in (0..k).step_by(8) {
                rest = &rest[rest.iter().take_while(|term| term.0 < first * n).count()..];
                if first + 8 <= n {
                    subtract_rows(row, first..first + 8, done, rest);
                } else {
                    subtract_rows(&mut row[first..], 0..k - first, &done[first..], rest);
                }
            }
        } else {
            (0..k).for_each(|i| (0..=i).for_each(|j| row[j] -= upper[i * n + k] * done[i * n + j]));
        }
        row[k] = 1.0;
        let inverse = upper[k * n + k].recip();
        row[..=k].iter_mut().for_each(|entry| *entry *= inverse);
    }
}

/// The power of two at or under a size, by which scaling rounds nothing. It is 1 for 0 and for what is not finite.
#[inline]
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() {
        f64::from_bits(size.to_bits() & (0x7ff << 52))
    } else {
        1.0
    }
}

/// The largest absolute value, ignoring NaN.
#[inline]
pub fn norm_inf(x: &[f64]) -> f64 {
    let larger = |largest: f64, v: f64| if v.abs() > largest { v.abs() } else { largest };
    let (blocks, rest) = x.as_chunks::<4>();
    let lanes = blocks.iter().fold([0.0; 4], |lanes, block| {
        std::array::from_fn(|k| larger(lanes[k], block[k]))
    });
    rest.iter()
        .chain(&lanes)
        .fold(0.0, |largest, &v| larger(largest, v))
}

/// Whether no entry is infinite or NaN.
#[inline]
pub fn all_finite(x: &[f64]) -> bool {
    // A product with 0 is NaN unless the number is finite, and a sum vectorizes where a chain of tests does not.
    let (blocks, rest) = x.as_chunks::<4>();
    let lanes = blocks.iter().fold([0.0; 4], |lanes, block| {
        add_product(lanes, block, &[0.0; 4])
    });
    rest.iter()
        .fold((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]), |sum, v| {
            sum + 0.0 * v
        })
        == 0.0
}

/// A sum of products as if in twice the precision, for terms that nearly cancel.
pub fn exact_dot(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, error) = pairs.fold((0.0_f64, 0.0), |(sum, error), (a, b)| {
        let (product, next) = (a * b, sum + a * b);
        let part = next - sum;
        (
            next,
            error + a.mul_add(b, -product) + (sum - (next - part)) + (product - part),
        )
    });
    sum + error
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
        let mut matrix: Vec<f64> = (0..n * n)
            .map(|k| ((k / n).min(k % n) + 1) as f64)
            .collect();
        assert!(cholesky(&mut matrix, n, 0.0));
        assert!((0..n).all(|i| (i..n).all(|j| matrix[i * n + j] == 1.0)));
        assert!(!cholesky(&mut [1.0, 2.0, 2.0, 1.0], 2, 0.0));
    }
}
