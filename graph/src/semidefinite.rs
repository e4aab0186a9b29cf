//! Tests and factors of symmetric matrices. Both scale to a unit diagonal first, so units do not matter.

use crate::{Matrix, simd};

/// Whether a sparse symmetric matrix with a unit diagonal is definite once this number is added to the diagonal.
pub type SparseTest = fn(&Matrix, f64) -> bool;

/// Up to this order a dense factorization is quicker than ordering a sparse one.
pub const DENSE_ORDER: usize = 120;

/// How far below zero an eigenvalue of the scaled matrix may round.
pub fn allowance(order: usize) -> f64 {
    8.0 * order as f64 * f64::EPSILON
}

/// `1 / sqrt` of each diagonal entry, with 0 for 0.
pub fn unit_scales(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows())
        .map(|i| matrix.at(i, i))
        .map(|d| if d > 0.0 { d.sqrt().recip() } else { 0.0 })
        .collect()
}

/// A sparse matrix scaled on both sides, with 1 all along its diagonal.
pub fn scaled(matrix: &Matrix, scales: &[f64]) -> Matrix {
    let off_diagonal = matrix
        .entries()
        .filter(|e| e.0 != e.1)
        .map(|(i, j, v)| (i, j, v * scales[i] * scales[j]));
    let entries: Vec<_> = off_diagonal
        .chain((0..scales.len()).map(|i| (i, i, 1.0)))
        .collect();
    Matrix::sparse(scales.len(), scales.len(), &entries)
}

/// Whether a symmetric matrix is positive semidefinite, to rounding.
pub fn is_semidefinite(matrix: &Matrix, sparse_test: Option<SparseTest>) -> bool {
    let n = matrix.rows();
    let mut dominant = true;
    for i in 0..n {
        let (diagonal, row) = (matrix.at(i, i), matrix.row(i).values);
        if diagonal < 0.0 || diagonal == 0.0 && simd::norm_inf(row) > 0.0 {
            return false;
        }
        dominant = dominant && row.iter().map(|v| v.abs()).sum::<f64>() <= 2.0 * diagonal;
    }
    if dominant {
        return true;
    }
    if let Some(test) = sparse_test.filter(|_| matrix.is_sparse() && n > DENSE_ORDER) {
        return test(&scaled(matrix, &unit_scales(matrix)), allowance(n));
    }
    // Cholesky is unchanged by scaling, so a relative shift of the diagonal stands for it.
    let mut work = if matrix.is_sparse() {
        matrix.to_dense().stored().to_vec()
    } else {
        matrix.stored().to_vec()
    };
    work.iter_mut().step_by(n + 1).for_each(|d| {
        *d = if *d == 0.0 {
            1.0
        } else {
            *d * (1.0 + allowance(n))
        }
    });
    simd::cholesky(&mut work, n, 0.0)
}

/// An `F` with `FᵀF` equal to a semidefinite matrix, and as many rows as its rank, by pivoted Cholesky.
pub fn factor(matrix: &Matrix) -> Matrix {
    let (n, scales) = (matrix.rows(), unit_scales(matrix));
    let mut work = vec![0.0; n * n];
    matrix
        .entries()
        .for_each(|(i, j, value)| work[i * n + j] = value * scales[i] * scales[j]);
    let (mut rows, mut done) = (Vec::new(), vec![false; n]);
    while let Some(pivot) = (0..n)
        .filter(|&i| !done[i])
        .max_by(|&i, &j| work[i * n + i].total_cmp(&work[j * n + j]))
        && work[pivot * n + pivot] > allowance(n)
    {
        let root = work[pivot * n + pivot].sqrt();
        let row: Vec<f64> = (0..n)
            .map(|j| {
                if done[j] {
                    0.0
                } else {
                    work[pivot * n + j] / root
                }
            })
            .collect();
        simd::add_outer(&mut work, n, -1.0, &row, &row);
        rows.extend(
            row.iter()
                .zip(&scales)
                .map(|(v, &scale)| if scale == 0.0 { 0.0 } else { v / scale }),
        );
        done[pivot] = true;
    }
    Matrix::dense(rows.len() / n.max(1), n, rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_matrix_passes_and_a_slightly_indefinite_one_does_not() {
        let rank_one = Matrix::dense(
            3,
            3,
            (0..9)
                .map(|k| [0.1, -0.7, 3e5][k / 3] * [0.1, -0.7, 3e5][k % 3])
                .collect(),
        );
        assert!(is_semidefinite(&rank_one, None));
        assert_eq!(factor(&rank_one).rows(), 1);
        assert!(!is_semidefinite(
            &Matrix::dense(2, 2, vec![1.0, 1.0, 1.0, 1.0 - 1e-11]),
            None
        ));
    }
}
