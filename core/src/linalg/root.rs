//! Tests and square roots of sparse semidefinite matrices, through Clarabel's LDL factorization.

use super::Entry;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use epicut_graph::{Matrix, semidefinite};

/// A matrix by columns. Repeated positions add up.
pub(crate) fn by_columns(
    rows: usize,
    cols: usize,
    entries: impl IntoIterator<Item = Entry>,
) -> CscMatrix<f64> {
    let transposed = Matrix::sparse(
        cols,
        rows,
        &entries
            .into_iter()
            .map(|(i, j, v)| (j, i, v))
            .collect::<Vec<_>>(),
    );
    let (mut starts, mut places) = (vec![0], Vec::with_capacity(transposed.stored().len()));
    for j in 0..cols {
        places.extend(transposed.row(j).entries().map(|entry| entry.0));
        starts.push(places.len());
    }
    CscMatrix::new(rows, cols, starts, places, transposed.stored().to_vec())
}

/// The factors of a symmetric matrix plus a shift, if that is positive definite.
fn definite_factors(matrix: &Matrix, shift: f64) -> Option<QDLDLFactorisation> {
    let upper = matrix
        .entries()
        .filter(|e| e.0 <= e.1)
        .map(|(i, j, v)| (i, j, if i == j { v + shift } else { v }));
    let settings = QDLDLSettings {
        regularize_enable: false,
        ..QDLDLSettings::default()
    };
    let factors = QDLDLFactorisation::new(
        &by_columns(matrix.rows(), matrix.rows(), upper),
        Some(settings),
    )
    .ok()?;
    factors
        .D
        .iter()
        .all(|&pivot| pivot > 0.0)
        .then_some(factors)
}

/// Whether a sparse symmetric matrix is positive definite once this number is added to its diagonal.
pub fn is_definite(matrix: &Matrix, shift: f64) -> bool {
    definite_factors(matrix, shift).is_some()
}

/// An `F` with `FᵀF` equal, to rounding, to a semidefinite matrix. It is sparse if a large matrix is.
pub(crate) fn square_root(matrix: &Matrix) -> Matrix {
    let n = matrix.rows();
    let scales = semidefinite::unit_scales(matrix);
    let is_large = matrix.is_sparse() && n > semidefinite::DENSE_ORDER;
    let shifts = [1.0, 4.0, 64.0].map(|times| times * semidefinite::allowance(n));
    let factors = shifts
        .into_iter()
        .filter(|_| is_large)
        .find_map(|shift| definite_factors(&semidefinite::scaled(matrix, &scales), shift));
    let Some(QDLDLFactorisation {
        L: lower,
        D: pivots,
        perm: order,
        ..
    }) = factors
    else {
        return semidefinite::factor(matrix);
    };
    let mut entries = Vec::new();
    for (k, pivot) in pivots.iter().enumerate() {
        let below =
            (lower.colptr[k]..lower.colptr[k + 1]).map(|at| (lower.rowval[at], lower.nzval[at]));
        let column = below
            .chain([(k, 1.0)])
            .filter(|&(i, _)| scales[order[i]] > 0.0);
        entries.extend(
            column.map(|(i, value)| (k, order[i], pivot.sqrt() * value / scales[order[i]])),
        );
    }
    Matrix::sparse(n, n, &entries)
}
