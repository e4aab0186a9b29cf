//! The Newton system `[P Aᵀ; A -H] (x, z) = r`, where `H` is the scaling of the cones.
//!
//! The bounds are eliminated into the diagonal. What is left is regularized to be quasi-definite, and the solution is
//! refined against the system as it should be.

use super::cones::Cones;
use super::standard::Standard;
use crate::base::Fault;
use crate::linalg::{Ldl, Pattern};
use epicut_graph::simd;

/// Added to each pivot, with its sign. A smaller one loses the pivots of free variables and dependent rows to rounding.
const REGULARIZATION: f64 = 1e-9;

/// The share of it for the rows of a cone, whose pivots are never 0, and which it would hold back near the end.
const CONE_SHARE: f64 = 1e-4;

/// It is multiplied by this when the factors fail, up to the largest.
const GROWTH: f64 = 100.0;
const LARGEST_REGULARIZATION: f64 = 1e-4;

const MOST_REFINEMENTS: usize = 6;

/// A refinement that leaves more than this share of the residual is the last.
const SLOW_REFINEMENT: f64 = 0.3;

/// The cones' part of the matrix: `-H`, perhaps with unknowns of its own that keep a large block sparse.
#[derive(Default)]
pub(super) struct Entries {
    pub signs: Vec<i8>,
    pub positions: Vec<(u32, u32)>,
    pub diagonal: Vec<f64>,
    pub values: Vec<f64>,
}

pub(super) struct Kkt {
    factors: Ldl,
    entries: Entries,
    regularization: f64,
    /// `1 / H` of each bound.
    bound_weights: Vec<f64>,
    right: Vec<f64>,
    solution: Vec<f64>,
    trial: Vec<f64>,
    residual: Vec<f64>,
}

impl Kkt {
    pub fn new(problem: &Standard, cones: &mut Cones) -> Result<Self, Fault> {
        let n = problem.q.len();
        let mut entries = Entries {
            signs: vec![1; n],
            ..Entries::default()
        };
        entries.signs.resize(n + problem.a.len(), -1);
        cones.lay_out(n, &mut entries);
        let pattern = Pattern {
            signs: &entries.signs,
            fixed: [&problem.p_lower, &problem.a],
            varying: &entries.positions,
        };
        let factors = Ldl::new(&pattern)?;
        let zeros = vec![0.0; entries.signs.len()];
        entries.diagonal = zeros.clone();
        Ok(Self {
            factors,
            entries,
            regularization: REGULARIZATION,
            bound_weights: vec![0.0; problem.bounds.len()],
            right: zeros.clone(),
            solution: zeros.clone(),
            trial: zeros.clone(),
            residual: zeros,
        })
    }

    /// Factors the system for the cones' present scaling, and returns whether it could.
    pub fn factor(&mut self, problem: &Standard, cones: &Cones) -> bool {
        let n = problem.q.len();
        let entries = &mut self.entries;
        entries.values.clear();
        entries.diagonal[..n].copy_from_slice(&problem.p_diagonal);
        cones.fill(n, problem.a.len(), entries);
        let scalings = &cones.orthant_scaling[problem.a.len() - problem.orthant.start..];
        for ((&(j, a), weight), scaling) in problem
            .bounds
            .iter()
            .zip(&mut self.bound_weights)
            .zip(scalings)
        {
            *weight = scaling.recip();
            entries.diagonal[j as usize] += a * a * *weight;
        }
        loop {
            let unknowns = self
                .trial
                .iter_mut()
                .zip(&self.entries.diagonal)
                .zip(&self.entries.signs);
            let cone_share = CONE_SHARE;
            for (k, ((shifted, entry), &sign)) in unknowns.enumerate() {
                let share = if k < n + problem.equations {
                    1.0
                } else {
                    cone_share
                };
                *shifted = entry + f64::from(sign) * share * self.regularization;
            }
            if self.factors.factor(&self.trial, &self.entries.values) {
                return true;
            }
            if !self.regularize_more() {
                return false;
            }
        }
    }

    /// For when the factors are too inexact to refine. Returns whether there was room to.
    pub fn regularize_more(&mut self) -> bool {
        self.regularization *= GROWTH;
        self.regularization <= LARGEST_REGULARIZATION
    }

    /// Overwrites a right side with the solution, refined until its residual is under the tolerance, if one is given.
    ///
    /// Returns the residual before refinement and after.
    pub fn solve(
        &mut self,
        problem: &Standard,
        x: &mut [f64],
        z: &mut [f64],
        tolerance: Option<f64>,
    ) -> [f64; 2] {
        let n = x.len();
        let (z, z_bounds) = z.split_at_mut(problem.a.len());
        self.right[..n].copy_from_slice(x);
        self.right[n..n + z.len()].copy_from_slice(z);
        for ((&(j, a), weight), right) in problem
            .bounds
            .iter()
            .zip(&self.bound_weights)
            .zip(&*z_bounds)
        {
            self.right[j as usize] += a * weight * right;
        }
        self.solution.copy_from_slice(&self.right);
        self.factors.solve(&mut self.solution);
        let residuals = tolerance.map_or([0.0; 2], |tolerance| self.refine(problem, tolerance));
        x.copy_from_slice(&self.solution[..n]);
        z.copy_from_slice(&self.solution[n..n + z.len()]);
        for ((&(j, a), weight), z) in problem.bounds.iter().zip(&self.bound_weights).zip(z_bounds) {
            *z = weight * (a * x[j as usize] - *z);
        }
        residuals
    }

    fn refine(&mut self, problem: &Standard, tolerance: f64) -> [f64; 2] {
        let first = self.set_residual(problem);
        let mut error = first;
        for _ in 0..MOST_REFINEMENTS {
            if error <= tolerance {
                break;
            }
            self.factors.solve(&mut self.residual);
            self.trial.copy_from_slice(&self.solution);
            simd::axpy(1.0, &self.residual, &mut self.solution);
            let refined = self.set_residual(problem);
            if refined >= error {
                std::mem::swap(&mut self.solution, &mut self.trial);
            }
            let is_slow = refined > SLOW_REFINEMENT * error;
            error = error.min(refined);
            if is_slow {
                break;
            }
        }
        [first, error]
    }

    /// Returns its largest entry.
    fn set_residual(&mut self, problem: &Standard) -> f64 {
        let Self {
            entries,
            right,
            solution,
            residual,
            ..
        } = self;
        for (((residual, right), entry), x) in residual
            .iter_mut()
            .zip(&*right)
            .zip(&entries.diagonal)
            .zip(&*solution)
        {
            *residual = right - entry * x;
        }
        for (&(i, j), value) in entries.positions.iter().zip(&entries.values) {
            residual[i as usize] -= value * solution[j as usize];
            residual[j as usize] -= value * solution[i as usize];
        }
        problem.add_off_diagonal(-1.0, solution, residual);
        let n = problem.q.len();
        for i in 0..problem.a.len() {
            residual[n + i] -= problem.a.dot(i, solution);
            problem.a.add_to(i, -solution[n + i], residual);
        }
        if simd::all_finite(residual) {
            simd::norm_inf(residual)
        } else {
            f64::INFINITY
        }
    }
}
