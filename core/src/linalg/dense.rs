//! Dense symmetric matrices, over faer.

use epicut_graph::symmetric::{order, positions};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};

pub(crate) type Dense = Mat<f64>;

/// The matrix of an upper triangle by rows, whose entries off the diagonal are multiplied by `factor`.
pub(crate) fn unpack(triangle: impl ExactSizeIterator<Item = f64>, factor: f64) -> Dense {
    let n = order(triangle.len());
    let mut matrix = Mat::zeros(n, n);
    for ((i, j), entry) in positions(n).zip(triangle) {
        let entry = if i == j { entry } else { factor * entry };
        matrix[(j, i)] = entry;
        matrix[(i, j)] = entry;
    }
    matrix
}

/// The reverse, of a matrix that is symmetric but for rounding.
pub(crate) fn pack(matrix: &Dense, factor: f64, triangle: &mut [f64]) {
    for ((i, j), entry) in positions(matrix.nrows()).zip(triangle) {
        *entry = if i == j {
            matrix[(i, i)]
        } else {
            0.5 * factor * (matrix[(j, i)] + matrix[(i, j)])
        };
    }
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Dense {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(product.as_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

/// `A M Aᵀ`.
pub(crate) fn congruence(a: MatRef<f64>, m: &Dense) -> Dense {
    product(product(a, m.as_ref()).as_ref(), a.transpose())
}

/// The lower Cholesky factor of a matrix that is positive definite.
pub(crate) fn cholesky(matrix: &Dense) -> Option<Dense> {
    Some(matrix.llt(Side::Lower).ok()?.L().to_owned())
}

pub(crate) fn is_positive_definite(matrix: &Dense) -> bool {
    matrix.llt(Side::Lower).is_ok()
}

/// The eigenvalues in rising order, and their vectors as columns.
pub(crate) fn eigen(matrix: &Dense) -> Option<(Vec<f64>, Dense)> {
    let found = matrix
        .is_all_finite()
        .then(|| matrix.self_adjoint_eigen(Side::Lower).ok())??;
    Some((
        found.S().column_vector().iter().copied().collect(),
        found.U().to_owned(),
    ))
}

pub(crate) fn least_eigenvalue(matrix: &Dense) -> f64 {
    let values = matrix
        .is_all_finite()
        .then(|| matrix.self_adjoint_eigenvalues(Side::Lower).ok())
        .flatten();
    values.map_or(f64::NAN, |values| values[0])
}
