//! The variant `nonnegative` (§2): equations, with the point clipped to its bounds.

use super::{Projector, System};
use epicut_graph::simd;

/// Newton steps on the dual of one projection, which is piecewise quadratic in two unknowns.
const NEWTON_STEPS: usize = 30;

/// The relative curvature added to the dual, which has none where every entry is clipped.
const REGULARIZATION: f64 = 1e-10;

/// A step that leaves this share of the dual's slope has reached the maximum along its direction.
const LEVEL_SLOPE: f64 = 1e-6;

pub struct Clipped {
    weights: Vec<f64>,
    /// The aggregate equation, `sum·u = level`.
    sum: Vec<f64>,
    level: f64,
    /// The sum, clipped.
    point: Vec<f64>,
    row: Vec<f64>,
}

/// The slopes of the dual in its two unknowns, and minus its Hessian as `[aa, ab, bb]`.
struct Local([f64; 2], [f64; 3]);

impl Clipped {
    pub fn new(system: &System) -> Self {
        let zeros = vec![0.0; system.rows.cols()];
        let mut this = Self {
            weights: vec![0.0; system.levels.len()],
            sum: zeros.clone(),
            level: 0.0,
            point: zeros.clone(),
            row: zeros,
        };
        this.clip(system);
        this
    }

    fn clip(&mut self, system: &System) {
        for j in 0..self.sum.len() {
            self.point[j] = self.sum[j].clamp(system.lower[j], system.upper[j]);
        }
    }

    /// The dual where the aggregate has the multiplier `1 + at[0]`, and the row, whose level is given, has `at[1]`.
    fn local(&self, system: &System, level: f64, at: [f64; 2]) -> Local {
        let mut found = Local([self.level, level], [0.0; 3]);
        for (j, (&a, &b)) in self.sum.iter().zip(&self.row).enumerate() {
            let free = a + (at[0] * a + at[1] * b);
            let u = free.clamp(system.lower[j], system.upper[j]);
            found.0 = [found.0[0] - a * u, found.0[1] - b * u];
            if u == free {
                found.1 = [found.1[0] + a * a, found.1[1] + a * b, found.1[2] + b * b];
            }
        }
        found
    }
}

impl Projector for Clipped {
    fn residual(&self, system: &System, i: usize) -> f64 {
        (system.levels[i] - system.rows.row(i).dot(&self.point)).abs()
    }

    fn step(&mut self, system: &System, i: usize) {
        self.row.fill(0.0);
        system.rows.row(i).add_to(1.0, &mut self.row);
        let level = system.levels[i];
        let squares = simd::dot(&self.sum, &self.sum);
        let mut at = [0.0; 2];
        for _ in 0..NEWTON_STEPS {
            // A little curvature where every entry is clipped keeps the step finite.
            let Local(slopes, [aa, ab, bb]) = self.local(system, level, at);
            let aa = aa + REGULARIZATION * squares + f64::MIN_POSITIVE.sqrt();
            let bb = bb + REGULARIZATION;
            let direction = [
                bb * slopes[0] - ab * slopes[1],
                aa * slopes[1] - ab * slopes[0],
            ]
            .map(|entry| entry / (aa * bb - ab * ab));
            let rise = |slopes: [f64; 2]| slopes[0] * direction[0] + slopes[1] * direction[1];
            let moved = |share: f64| [at[0] + share * direction[0], at[1] + share * direction[1]];
            let first = rise(slopes);
            let last = rise(self.local(system, level, moved(1.0)).0);
            // The dual is concave, so it has risen wherever it is still rising.
            let mut shares = (1..60).map(|k| 0.5_f64.powi(k));
            let share = if last >= -LEVEL_SLOPE * first {
                Some(1.0)
            } else {
                shares.find(|&share| rise(self.local(system, level, moved(share)).0) >= 0.0)
            };
            let Some(share) = share.filter(|_| first > 0.0) else {
                break;
            };
            at = moved(share);
            if share == 1.0 && last.abs() <= LEVEL_SLOPE * first {
                break;
            }
        }
        for entry in self.weights.iter_mut().chain(&mut self.sum) {
            *entry += at[0] * *entry;
        }
        self.weights[i] += at[1];
        simd::axpy(at[1], &self.row, &mut self.sum);
        self.level += at[0] * self.level + at[1] * level;
        self.clip(system);
    }

    fn weights(&self) -> Vec<f64> {
        self.weights.clone()
    }

    fn refresh(&mut self, system: &System) {
        (self.sum, self.level) = (
            system.combination(&self.weights),
            simd::dot(&self.weights, &system.levels),
        );
        self.clip(system);
    }
}
