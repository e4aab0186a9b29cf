//! Sparse symmetric systems, through Clarabel's LDL factorization.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use epicut_graph::{Matrix, semidefinite, simd};

pub(crate) type Entry = (usize, usize, f64);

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

/// The system `(GᵀG + Q) x = b`, which may be singular. It is factored without forming `GᵀG`, which can be dense.
pub(crate) struct NormalEquations {
    /// Both scaled so that the system has a unit diagonal.
    rows: Matrix,
    extra: Matrix,
    scales: Vec<f64>,
    factors: QDLDLFactorisation,
}

impl NormalEquations {
    /// Added to the unit diagonal for the factors. Conjugate gradients take it out again.
    const SHIFT: f64 = 1e-10;
    const STEPS: usize = 12;

    /// `extra` holds both triangles of `Q`.
    pub fn new(order: usize, rows: &Matrix, extra: &[Entry]) -> Option<Self> {
        let mut diagonal = vec![0.0; order];
        rows.entries().for_each(|(_, j, v)| diagonal[j] += v * v);
        extra
            .iter()
            .filter(|e| e.0 == e.1)
            .for_each(|&(j, _, v)| diagonal[j] += v);
        let scales: Vec<f64> = diagonal
            .iter()
            .map(|&d| if d > 0.0 { d.sqrt().recip() } else { 0.0 })
            .collect();
        let rows = Matrix::sparse(
            rows.rows(),
            order,
            &rows
                .entries()
                .map(|(i, j, v)| (i, j, v * scales[j]))
                .collect::<Vec<_>>(),
        );
        let extra = Matrix::sparse(
            order,
            order,
            &extra
                .iter()
                .map(|&(i, j, v)| (i, j, v * scales[i] * scales[j]))
                .collect::<Vec<_>>(),
        );
        let mut upper: Vec<Entry> = extra
            .entries()
            .filter(|e| e.0 <= e.1)
            .chain((0..order).map(|j| (j, j, Self::SHIFT)))
            .collect();
        let mut size = order;
        for row in (0..rows.rows()).map(|i| rows.row(i)) {
            if row.values.len() <= 2 {
                row.entries().for_each(|(i, a)| {
                    upper.extend(
                        row.entries()
                            .filter(|e| i <= e.0)
                            .map(|(j, b)| (i, j, a * b)),
                    )
                });
            } else {
                upper.extend(
                    row.entries()
                        .map(|(j, v)| (j, size, v))
                        .chain([(size, size, -1.0)]),
                );
                size += 1;
            }
        }
        let signs = (0..size).map(|k| if k < order { 1 } else { -1 }).collect();
        let settings = QDLDLSettings {
            Dsigns: Some(signs),
            regularize_eps: 1e-13,
            regularize_delta: 1e-8,
            amd_dense_scale: 1.5,
            ..QDLDLSettings::default()
        };
        let factors =
            QDLDLFactorisation::new(&by_columns(size, size, upper), Some(settings)).ok()?;
        Some(Self {
            rows,
            extra,
            scales,
            factors,
        })
    }

    /// The solution, or the nearest that a few steps come to one.
    pub fn solve(&mut self, right: &[f64]) -> Vec<f64> {
        let n = right.len();
        let mut residual: Vec<f64> = right
            .iter()
            .zip(&self.scales)
            .map(|(b, scale)| b * scale)
            .collect();
        let (mut x, mut direction, mut image, mut work) =
            (vec![0.0; n], vec![0.0; n], vec![0.0; n], Vec::new());
        let (mut best, first) = (x.clone(), simd::norm_inf(&residual));
        let (mut least, mut previous) = (first, f64::INFINITY);
        for _ in 0..Self::STEPS {
            residual.clone_into(&mut work);
            work.resize(self.factors.D.len(), 0.0);
            self.factors.solve(&mut work);
            let alignment = simd::dot(&residual, &work);
            direction
                .iter_mut()
                .zip(&work)
                .for_each(|(d, w)| *d = w + alignment / previous * *d);
            self.extra.multiply(&direction, &mut image);
            (0..self.rows.rows())
                .map(|i| self.rows.row(i))
                .for_each(|row| row.add_to(row.dot(&direction), &mut image));
            let step = alignment / simd::dot(&direction, &image);
            if !step.is_finite() {
                break;
            }
            simd::axpy(step, &direction, &mut x);
            simd::axpy(-step, &image, &mut residual);
            if simd::norm_inf(&residual) < least {
                least = simd::norm_inf(&residual);
                best.copy_from_slice(&x);
            }
            if least <= 1e-8 * first {
                break;
            }
            previous = alignment;
        }
        best.iter()
            .zip(&self.scales)
            .map(|(x, scale)| x * scale)
            .collect()
    }
}
