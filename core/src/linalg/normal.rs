//! Least squares, which the polish solves for its steps.

use super::{Entry, Ldl, Pattern, Rows};
use epicut_graph::{Matrix, simd};

/// Added to the unit diagonal for the factors. Conjugate gradients take it out again.
const SHIFT: f64 = 1e-12;
const STEPS: usize = 12;

/// The share of the right side that a solve may leave. Two solves then reach rounding.
const ENOUGH: f64 = 1e-9;

/// The system `(GᵀG + Q) x = b`, which may be singular. It is factored without forming `GᵀG`, which can be dense.
pub(crate) struct NormalEquations {
    /// Both scaled so that the system has a unit diagonal.
    rows: Rows,
    extra: Matrix,
    scales: Vec<f64>,
    factors: Ldl,
}

impl NormalEquations {
    /// `extra` holds both triangles of `Q`.
    pub fn new(given: &Matrix, extra: &[Entry]) -> Option<Self> {
        let order = given.cols();
        let mut scales = vec![0.0; order];
        for (_, j, v) in given.entries() {
            scales[j] += v * v;
        }
        for &(j, _, v) in extra.iter().filter(|entry| entry.0 == entry.1) {
            scales[j] += v;
        }
        for scale in &mut scales {
            *scale = if *scale > 0.0 {
                scale.sqrt().recip()
            } else {
                0.0
            };
        }
        // Short rows are multiplied out, and each long one has an unknown of its own.
        let mut rows = Rows::with_capacity(0, given.stored().len());
        let mut products: Vec<Entry> = extra
            .iter()
            .map(|&(i, j, v)| (i, j, v * scales[i] * scales[j]))
            .collect();
        for row in (0..given.rows()).map(|i| given.row(i)) {
            let scaled = row
                .entries()
                .filter(|entry| entry.1 != 0.0)
                .map(|(j, v)| (j, v * scales[j]));
            if scaled.clone().nth(2).is_some() {
                rows.push(scaled);
            } else {
                products.extend(
                    scaled
                        .clone()
                        .flat_map(|(i, a)| scaled.clone().map(move |(j, b)| (i, j, a * b))),
                );
            }
        }
        let extra = Matrix::sparse(order, order, &products);
        let mut lower = Rows::with_capacity(order, products.len() / 2);
        for i in 0..order {
            lower.push(extra.row(i).entries().filter(|entry| entry.0 < i));
        }
        let mut diagonal: Vec<f64> = (0..order).map(|j| extra.at(j, j) + SHIFT).collect();
        diagonal.resize(order + rows.len(), -1.0);
        let signs: Vec<i8> = (0..diagonal.len())
            .map(|k| if k < order { 1 } else { -1 })
            .collect();
        let mut factors = Ldl::new(&Pattern {
            signs: &signs,
            fixed: [&lower, &rows],
            varying: &[],
        })
        .ok()?;
        factors.factor(&diagonal, &[]).then_some(Self {
            rows,
            extra,
            scales,
            factors,
        })
    }

    /// The solution, or the nearest that a few steps of conjugate gradients come to one.
    pub fn solve(&mut self, right: &[f64]) -> Vec<f64> {
        let n = right.len();
        let mut residual: Vec<f64> = right
            .iter()
            .zip(&self.scales)
            .map(|(b, scale)| b * scale)
            .collect();
        let [mut x, mut best, mut direction, mut image, mut work] = [(); 5].map(|()| vec![0.0; n]);
        let first = simd::norm_inf(&residual);
        let mut least = first;
        let mut previous = f64::INFINITY;
        for _ in 0..STEPS {
            residual.clone_into(&mut work);
            work.resize(n + self.rows.len(), 0.0);
            self.factors.solve(&mut work);
            let alignment = simd::dot(&residual, &work);
            for (direction, work) in direction.iter_mut().zip(&work) {
                *direction = work + alignment / previous * *direction;
            }
            self.extra.multiply(&direction, &mut image);
            for i in 0..self.rows.len() {
                self.rows
                    .add_to(i, self.rows.dot(i, &direction), &mut image);
            }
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
            if least <= ENOUGH * first {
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
