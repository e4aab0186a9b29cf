//! Dense symmetric matrices, over faer.

use epicut_graph::symmetric::order;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par, Side};

pub(crate) type Dense = Mat<f64>;

/// The matrix of an upper triangle by rows, whose entries off the diagonal are multiplied by `factor`.
pub(crate) fn unpack(mut triangle: impl ExactSizeIterator<Item = f64>, factor: f64) -> Dense {
    let n = order(triangle.len());
    let mut matrix = Mat::zeros(n, n);
    for i in 0..n {
        let column = &mut matrix.col_as_slice_mut(i)[i..];
        column[0] = triangle.next().unwrap_or(0.0);
        for (entry, given) in column[1..].iter_mut().zip(&mut triangle) {
            *entry = factor * given;
        }
        for j in i + 1..n {
            matrix[(i, j)] = matrix[(j, i)];
        }
    }
    matrix
}

/// The reverse, of a matrix that is symmetric but for rounding.
pub(crate) fn pack(matrix: &Dense, factor: f64, mut triangle: &mut [f64]) {
    for i in 0..matrix.nrows() {
        let column = &matrix.col_as_slice(i)[i..];
        let (own, rest) = triangle.split_at_mut(column.len());
        for ((entry, lower), upper) in own.iter_mut().zip(column).zip(matrix.row(i).iter().skip(i))
        {
            *entry = 0.5 * factor * (lower + upper);
        }
        own[0] = column[0];
        triangle = rest;
    }
}

/// The lower triangle of `AᵀA`.
pub(crate) fn gram(a: &Dense) -> Dense {
    let mut gram = Mat::zeros(a.ncols(), a.ncols());
    triangular::matmul(
        gram.as_mut(),
        BlockStructure::TriangularLower,
        Accum::Replace,
        a.transpose(),
        BlockStructure::Rectangular,
        a.as_ref(),
        BlockStructure::Rectangular,
        1.0,
        Par::Seq,
    );
    gram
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

/// It is minus infinity unless the matrix is positive definite.
pub(crate) fn log_determinant(matrix: &Dense) -> f64 {
    cholesky(matrix).map_or(f64::NEG_INFINITY, |root| {
        (0..root.nrows()).map(|i| 2.0 * root[(i, i)].ln()).sum()
    })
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
