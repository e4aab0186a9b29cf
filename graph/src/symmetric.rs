//! Symmetric matrices, held as their upper triangle by rows, and their eigenvalues.

use crate::simd;

/// The most QL sweeps for one eigenvalue. Two or three is usual.
const SWEEPS: usize = 60;

/// The order of the matrix whose triangle has this many entries.
pub fn order(count: usize) -> usize {
    ((8 * count + 1).isqrt() - 1) / 2
}

/// The row and column of each entry of a triangle.
pub fn positions(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..order).flat_map(move |i| (i..order).map(move |j| (i, j)))
}

/// The whole matrix, by rows.
pub fn full(triangle: &[f64]) -> Vec<f64> {
    let n = order(triangle.len());
    let mut matrix = vec![0.0; n * n];
    for ((i, j), &entry) in positions(n).zip(triangle) {
        matrix[i * n + j] = entry;
        matrix[j * n + i] = entry;
    }
    matrix
}

/// Eigenvalues in rising order, and a unit vector for each, one after another. All are NaN unless the matrix is finite.
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Vec<f64>,
}

pub fn eigen(triangle: &[f64]) -> Eigen {
    decompose(triangle, order(triangle.len()))
}

/// The largest eigenvalue and its vector alone, for a third of the work.
pub fn largest(triangle: &[f64]) -> Eigen {
    decompose(triangle, 1)
}

/// The `count` largest eigenvalues. A vector of the tridiagonal matrix is a product of the QL rotations with a unit
/// vector, and the reflections take it back.
fn decompose(triangle: &[f64], count: usize) -> Eigen {
    let n = order(triangle.len());
    if !simd::all_finite(triangle) {
        return Eigen {
            values: vec![f64::NAN; count],
            vectors: vec![f64::NAN; count * n],
        };
    }
    let scale = simd::power_of_two(simd::norm_inf(triangle));
    let mut matrix = full(triangle);
    for entry in &mut matrix {
        *entry /= scale;
    }
    let [mut values, mut beside] = tridiagonalize(&mut matrix, n);
    let rotations = diagonalize(&mut values, &mut beside);
    let mut ranking: Vec<usize> = (0..n).collect();
    ranking.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let wanted = &ranking[n - count..];
    // One column for each vector, so that a rotation works on two rows.
    let mut columns = vec![0.0; n * count];
    for (k, &i) in wanted.iter().enumerate() {
        columns[i * count + k] = 1.0;
    }
    for &(i, cos, sin) in rotations.iter().rev() {
        let (first, second) = columns[i * count..].split_at_mut(count);
        simd::rotate(cos, sin, first, &mut second[..count]);
    }
    let mut vectors = Vec::with_capacity(n * count);
    for k in 0..count {
        let mut vector: Vec<f64> = (0..n).map(|i| columns[i * count + k]).collect();
        for (i, row) in matrix.chunks_exact(n).enumerate().rev() {
            let (normal, rest) = (&row[i + 1..], &mut vector[i + 1..]);
            simd::axpy(-simd::dot(normal, rest), normal, rest);
        }
        vectors.extend(vector);
    }
    Eigen {
        values: wanted.iter().map(|&i| scale * values[i]).collect(),
        vectors,
    }
}

/// Householder's reduction: the diagonal and the entries beside it. Each row's end becomes the `v` of its `I - vvᵀ`.
fn tridiagonalize(matrix: &mut [f64], n: usize) -> [Vec<f64>; 2] {
    let [mut diagonal, mut beside, mut image] = [(); 3].map(|()| vec![0.0; n]);
    for k in 0..n {
        let (row, rest) = matrix[k * n..].split_at_mut(n);
        diagonal[k] = row[k];
        let v = &mut row[k + 1..];
        let length = simd::dot(v, v).sqrt();
        if !(length * length).is_normal() {
            v.fill(0.0);
            continue;
        }
        beside[k] = -length.copysign(v[0]);
        v[0] -= beside[k];
        let factor = (length * v[0].abs()).sqrt().recip();
        for entry in v.iter_mut() {
            *entry *= factor;
        }
        // A becomes A - v wᵀ - w vᵀ, with w = Av - (vᵀAv / 2) v.
        let w = &mut image[..v.len()];
        for (w, row) in w.iter_mut().zip(rest.chunks_exact(n)) {
            *w = simd::dot(v, &row[k + 1..]);
        }
        simd::axpy(-0.5 * simd::dot(v, w), v, w);
        for (i, row) in rest.chunks_exact_mut(n).enumerate() {
            simd::axpy(-v[i], w, &mut row[k + 1..]);
            simd::axpy(-w[i], v, &mut row[k + 1..]);
        }
    }
    [diagonal, beside]
}

/// The QL method with Wilkinson's shift. It leaves the eigenvalues on the diagonal, and returns its rotations.
fn diagonalize(d: &mut [f64], e: &mut [f64]) -> Vec<(usize, f64, f64)> {
    let n = d.len();
    let negligible = 0.5 * f64::EPSILON * simd::norm_inf(d).max(simd::norm_inf(e));
    let mut rotations = Vec::new();
    for first in 0..n {
        for _ in 0..SWEEPS {
            let last = (first..n - 1)
                .find(|&m| e[m].abs() <= negligible)
                .unwrap_or(n - 1);
            if last == first {
                break;
            }
            let half = (d[first + 1] - d[first]) / (2.0 * e[first]);
            let mut lead = d[last] - d[first] + e[first] / (half + half.hypot(1.0).copysign(half));
            let (mut sin, mut cos, mut moved) = (1.0, 1.0, 0.0);
            for i in (first..last).rev() {
                let (bulge, kept) = (sin * e[i], cos * e[i]);
                let length = (bulge * bulge + lead * lead).sqrt();
                e[i + 1] = length;
                (sin, cos) = if length > 0.0 {
                    (bulge / length, lead / length)
                } else {
                    (0.0, 1.0)
                };
                let own = d[i + 1] - moved;
                let twist = (d[i] - own) * sin + 2.0 * cos * kept;
                moved = sin * twist;
                d[i + 1] = own + moved;
                lead = cos * twist - kept;
                rotations.push((i, cos, sin));
            }
            d[first] -= moved;
            e[first] = lead;
            e[last] = 0.0;
        }
    }
    rotations
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_min_matrix_has_its_closed_form_eigenvalues_and_vectors_that_fit_them() {
        for n in [1, 2, 7, 30] {
            let triangle: Vec<f64> = positions(n).map(|(i, _)| (i + 1) as f64).collect();
            let Eigen { values, vectors } = eigen(&triangle);
            for (k, (value, vector)) in values.iter().zip(vectors.chunks(n)).enumerate() {
                let angle = (2 * (n - k) - 1) as f64 * std::f64::consts::PI / (4 * n + 2) as f64;
                assert!((value - 0.25 / angle.sin().powi(2)).abs() < 1e-11);
                assert!((simd::dot(vector, vector) - 1.0).abs() < 1e-13);
                assert!(
                    full(&triangle)
                        .chunks(n)
                        .zip(vector)
                        .all(|(row, v)| (simd::dot(row, vector) - value * v).abs() < 1e-11)
                );
            }
            assert_eq!(largest(&triangle).vectors, vectors[n * (n - 1)..]);
        }
    }
}
