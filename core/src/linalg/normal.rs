//! Least squares, which the polish solves for its steps.

use super::{Entry, Ldl, Pattern, Rows};
use crate::base::Patience;
use epicut_graph::{Matrix, simd};

/// Added to the unit diagonal for the factors. Conjugate gradients take it out again.
const SHIFT: f64 = 1e-12;

/// The most steps of conjugate gradients with the factors.
const STEPS: usize = 12;

/// Past this order fill can make the factors cost far more than the rest of a solve, so steps without them come first.
const LARGE: usize = 2_000;

/// Those go on while every so many of them halve the residual, which costs less than ordering the unknowns.
const PATIENCE: usize = 25;

/// The share of the right side that a solve may leave. Two solves then reach rounding.
const ENOUGH: f64 = 1e-9;

/// The system `(GᵀG + Q) x = b`, which may be singular. It is factored without forming `GᵀG`, which can be dense.
pub(crate) struct NormalEquations {
    /// Both scaled so that the system has a unit diagonal.
    rows: Rows,
    extra: Matrix,
    scales: Vec<f64>,
    factors: Option<Ldl>,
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
        let mut this = Self {
            rows,
            extra,
            scales,
            factors: None,
        };
        if order <= LARGE {
            this.factors = Some(this.factor()?);
        }
        Some(this)
    }

    fn factor(&self) -> Option<Ldl> {
        let Self { rows, extra, .. } = self;
        let order = extra.cols();
        let mut lower = Rows::with_capacity(order, extra.stored().len() / 2);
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
            fixed: [&lower, rows],
            varying: &[],
        })
        .ok()?;
        factors.factor(&diagonal, &[]).then_some(factors)
    }

    /// The solution, or the nearest that conjugate gradients come to one.
    pub fn solve(&mut self, right: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = right
            .iter()
            .zip(&self.scales)
            .map(|(b, scale)| b * scale)
            .collect();
        let (mut x, is_solved) = self.conjugate_gradients(scaled.clone());
        if !is_solved
            && self.factors.is_none()
            && let Some(factors) = self.factor()
        {
            self.factors = Some(factors);
            x = self.conjugate_gradients(scaled).0;
        }
        x.iter()
            .zip(&self.scales)
            .map(|(x, scale)| x * scale)
            .collect()
    }

    /// The iterate with the least residual, and whether that is small enough.
    fn conjugate_gradients(&mut self, mut residual: Vec<f64>) -> (Vec<f64>, bool) {
        let n = residual.len();
        let [mut x, mut best, mut direction, mut image, mut work] = [(); 5].map(|()| vec![0.0; n]);
        let first = simd::norm_inf(&residual);
        let mut least = first;
        let mut previous = f64::INFINITY;
        let mut patience = Patience::new(PATIENCE);
        let steps = if self.factors.is_some() { STEPS } else { n };
        for _ in 0..steps {
            residual.clone_into(&mut work);
            if let Some(factors) = &mut self.factors {
                work.resize(n + self.rows.len(), 0.0);
                factors.solve(&mut work);
            }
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
            if least <= ENOUGH * first || !patience.lasts([least]) {
                break;
            }
            previous = alignment;
        }
        (best, least <= ENOUGH * first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Solves for a known `x`, and returns the largest error and whether that took factors.
    fn solve_known(g: &Matrix) -> (f64, bool) {
        let x: Vec<f64> = (0..g.cols()).map(|j| (j as f64).sin()).collect();
        let mut right = vec![0.0; x.len()];
        for (i, j, v) in g.entries() {
            right[j] += v * g.row(i).dot(&x);
        }
        let mut system = NormalEquations::new(g, &[]).unwrap();
        let errors = system
            .solve(&right)
            .into_iter()
            .zip(x)
            .map(|(a, b)| (a - b).abs());
        (errors.fold(0.0, f64::max), system.factors.is_some())
    }

    #[test]
    fn a_large_system_is_factored_only_if_it_is_ill_conditioned() {
        let n = 2 * LARGE;
        let scattered = |k: usize| (k / 5, (k * k * 31 + k / 5) % n, ((k * k) as f64).cos());
        let entries: Vec<Entry> = (0..15 * n).map(scattered).collect();
        let (error, is_factored) = solve_known(&Matrix::sparse(3 * n, n, &entries));
        assert!(error < 1e-6 && !is_factored, "{error}");

        let differences = (0..n).flat_map(|j| [(j, j, 1.0), (j + 1, j, -1.0)]);
        let (error, is_factored) =
            solve_known(&Matrix::sparse(n + 1, n, &differences.collect::<Vec<_>>()));
        assert!(error < 1e-6 && is_factored, "{error}");
    }
}
