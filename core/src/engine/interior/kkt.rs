//! The Newton system `[P Aᵀ; A -H] (x, z) = r`, where `H` is the scaling of the cones.
//!
//! The bounds are eliminated into the diagonal. What is left is regularized to be quasi-definite, and the solution is
//! refined against the system as it should be.

use super::blocks::Block;
use super::cones::Cones;
use super::conjugate;
use super::standard::Standard;
use crate::base::{Fault, MEMORY_LIMIT};
use crate::linalg::{Ldl, Pattern, Rows};
use epicut_graph::simd;
use std::ops::Range;

/// Added to each pivot, with its sign. A smaller one loses the pivots of free variables and dependent rows to rounding.
const REGULARIZATION: f64 = 1e-9;

/// The share of it for the rows of a cone, whose pivots are never 0, and which it would hold back near the end.
const CONE_SHARE: f64 = 1e-4;

/// It is multiplied by this when the factors fail, up to the largest.
const GROWTH: f64 = 100.0;
const LARGEST_REGULARIZATION: f64 = 1e-4;

/// What an entry of a Schur complement takes, with its position and its copies in the factorization.
const BYTES_PER_SCHUR_ENTRY: usize = 80;

const MOST_REFINEMENTS: usize = 6;

/// A refinement that leaves more than this share of the residual is the last.
const SLOW_REFINEMENT: f64 = 0.3;

/// Conjugate gradients are tried in place of a determinant's Schur complement if that costs this many of their steps.
const FEWEST_CONJUGATE_STEPS: f64 = 100.0;

/// They are given up past this many steps between factorizations, whatever the alternative costs.
const MOST_CONJUGATE_STEPS: f64 = 5000.0;

/// The cones' part of the matrix: `-H`, perhaps with unknowns of its own that keep a large block sparse.
#[derive(Default)]
pub(super) struct Entries {
    pub signs: Vec<i8>,
    pub positions: Vec<(u32, u32)>,
    pub diagonal: Vec<f64>,
    pub values: Vec<f64>,
}

/// A size in the rows of the variables, which are the dual equations, and one in the rows of the constraints.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub dual: f64,
    pub primal: f64,
}

impl Sizes {
    pub fn times(self, factor: f64) -> Self {
        Self {
            dual: factor * self.dual,
            primal: factor * self.primal,
        }
    }
}

pub(super) struct Kkt {
    factors: Ldl,
    entries: Entries,
    blocks: Vec<Block>,
    /// `A` without the variables that go with their blocks, if any do.
    reduced: Option<Rows>,
    regularization: f64,
    /// The steps of conjugate gradients since the last factorization, and how many cost as much as doing without.
    conjugate_steps: usize,
    conjugate_budget: usize,
    /// `1 / H` of each bound.
    bound_weights: Vec<f64>,
    right: Vec<f64>,
    solution: Vec<f64>,
    trial: Vec<f64>,
    residual: Vec<f64>,
}

impl Kkt {
    pub fn new(problem: &Standard, cones: &mut Cones) -> Result<Self, Fault> {
        let mut blocks = blocks_of(problem);
        let mut saved = 0.0;
        let mut per_step = 0.0;
        for (block, &weight) in blocks.iter_mut().zip(&problem.weights) {
            let [whole, product] = block.work();
            if weight > 0.0 && whole >= FEWEST_CONJUGATE_STEPS * product {
                block.make_implicit();
            }
            if block.is_implicit() {
                saved += whole;
                per_step += product;
            }
        }
        let mut this = Self::with_blocks(problem, cones, blocks)?;
        if saved > 0.0 {
            let budget = saved / (per_step + this.factors.solve_work());
            if budget < FEWEST_CONJUGATE_STEPS {
                return Self::explicit(problem, cones);
            }
            this.conjugate_budget = budget.min(MOST_CONJUGATE_STEPS) as usize;
        }
        Ok(this)
    }

    /// With every Schur complement formed.
    pub fn explicit(problem: &Standard, cones: &mut Cones) -> Result<Self, Fault> {
        Self::with_blocks(problem, cones, blocks_of(problem))
    }

    /// Whether conjugate gradients have cost more than [`Self::explicit`] would.
    pub fn is_overspent(&self) -> bool {
        self.conjugate_steps > self.conjugate_budget
    }

    fn with_blocks(
        problem: &Standard,
        cones: &mut Cones,
        blocks: Vec<Block>,
    ) -> Result<Self, Fault> {
        let n = problem.q.len();
        let mut entries = Entries {
            signs: vec![1; n],
            ..Entries::default()
        };
        entries.signs.resize(n + problem.a.len(), -1);
        cones.lay_out(n, &mut entries);
        let bytes = BYTES_PER_SCHUR_ENTRY * blocks.iter().map(Block::entry_count).sum::<usize>();
        if bytes > MEMORY_LIMIT {
            return Err(Fault::TooManyBytes {
                bytes,
                limit: MEMORY_LIMIT,
            });
        }
        for block in &blocks {
            block.lay_out(&mut entries);
        }
        let reduced = without_own_variables(problem, &blocks);
        let pattern = Pattern {
            signs: &entries.signs,
            fixed: [&problem.p_lower, reduced.as_ref().unwrap_or(&problem.a)],
            varying: &entries.positions,
        };
        let factors = Ldl::new(&pattern)?;
        let zeros = vec![0.0; entries.signs.len()];
        entries.diagonal = zeros.clone();
        Ok(Self {
            factors,
            entries,
            blocks,
            reduced,
            regularization: REGULARIZATION,
            conjugate_steps: 0,
            conjugate_budget: 0,
            bound_weights: vec![0.0; problem.bounds.len()],
            right: zeros.clone(),
            solution: zeros.clone(),
            trial: zeros.clone(),
            residual: zeros,
        })
    }

    /// How many more solves would take as long as a factorization.
    pub fn solves_per_factorization(&self, problem: &Standard) -> f64 {
        /// The passes over each vector that go with a solve.
        const PASSES: f64 = 20.0;
        self.factors.solves_per_factorization(
            PASSES * (problem.q.len() + problem.b.len()) as f64 + problem.a.entry_count() as f64,
        )
    }

    /// Factors the system for the cones' present scaling, and returns whether it could.
    ///
    /// `balance` is the size of the duals over that of the point, by which the two regularizations differ.
    pub fn factor(&mut self, problem: &Standard, cones: &Cones, balance: f64) -> bool {
        let n = problem.q.len();
        let entries = &mut self.entries;
        self.conjugate_steps = 0;
        entries.values.clear();
        entries.diagonal[..n].copy_from_slice(&problem.p_diagonal);
        entries.diagonal[n..n + problem.equations].fill(0.0);
        cones.fill(n, problem.a.len(), entries);
        if !self
            .blocks
            .iter_mut()
            .zip(&cones.semidefinite)
            .all(|(block, cone)| block.fill(cone, entries))
        {
            return false;
        }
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
            self.trial.copy_from_slice(&self.entries.diagonal);
            let (variables, rows) = self.trial.split_at_mut(n);
            let (equations, in_cones) = rows[..problem.a.len()].split_at_mut(problem.equations);
            for (entries, share) in [
                (variables, balance),
                (equations, -balance.recip()),
                (in_cones, -CONE_SHARE / balance),
            ] {
                for entry in entries {
                    *entry += share * self.regularization;
                }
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
    /// Returns the residual before refinement and after, as shares of the tolerance.
    pub fn solve(
        &mut self,
        problem: &Standard,
        x: &mut [f64],
        z: &mut [f64],
        tolerance: Option<Sizes>,
    ) -> [f64; 2] {
        let n = x.len();
        let m = problem.a.len();
        self.right[..n].copy_from_slice(x);
        self.right[n..n + m].copy_from_slice(&z[..m]);
        for ((&(j, a), weight), right) in
            problem.bounds.iter().zip(&self.bound_weights).zip(&z[m..])
        {
            self.right[j as usize] += a * weight * right;
        }
        for block in &self.blocks {
            block.condense(x, z, &mut self.right);
        }
        self.solution.copy_from_slice(&self.right);
        self.conjugate_steps += conjugate::solve(
            &mut self.factors,
            &self.blocks,
            &mut self.solution,
            tolerance.map(|own| own.dual),
            self.conjugate_budget,
        );
        let residuals = tolerance.map_or([0.0; 2], |tolerance| self.refine(problem, tolerance));
        for block in &self.blocks {
            block.recover(x, z, &mut self.solution);
        }
        x.copy_from_slice(&self.solution[..n]);
        z[..m].copy_from_slice(&self.solution[n..n + m]);
        for ((&(j, a), weight), z) in problem
            .bounds
            .iter()
            .zip(&self.bound_weights)
            .zip(&mut z[m..])
        {
            *z = weight * (a * x[j as usize] - *z);
        }
        residuals
    }

    fn refine(&mut self, problem: &Standard, tolerance: Sizes) -> [f64; 2] {
        let first = self.set_residual(problem, tolerance);
        let mut error = first;
        for _ in 0..MOST_REFINEMENTS {
            if error <= 1.0 {
                break;
            }
            self.conjugate_steps += conjugate::solve(
                &mut self.factors,
                &self.blocks,
                &mut self.residual,
                Some(tolerance.dual),
                self.conjugate_budget,
            );
            self.trial.copy_from_slice(&self.solution);
            simd::axpy(1.0, &self.residual, &mut self.solution);
            let refined = self.set_residual(problem, tolerance);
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

    /// Returns its largest share of the tolerance.
    fn set_residual(&mut self, problem: &Standard, tolerance: Sizes) -> f64 {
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
        for block in &self.blocks {
            block.add_implicit_part(-1.0, solution, residual);
        }
        problem.add_off_diagonal(-1.0, solution, residual);
        let n = problem.q.len();
        let rows = self.reduced.as_ref().unwrap_or(&problem.a);
        let (dual, primal) = residual.split_at_mut(n);
        for (i, (primal, z)) in primal
            .iter_mut()
            .zip(&solution[n..])
            .enumerate()
            .take(problem.a.len())
        {
            *primal -= rows.dot_and_add_to(i, solution, -z, dual);
        }
        let error =
            (simd::norm_inf(dual) / tolerance.dual).max(simd::norm_inf(primal) / tolerance.primal);
        if simd::all_finite(residual) {
            error
        } else {
            f64::INFINITY
        }
    }
}

fn blocks_of(problem: &Standard) -> Vec<Block> {
    let block = |(rows, way): &(Range<usize>, _)| Block::new(problem, rows.clone(), *way);
    problem.blocks.iter().map(block).collect()
}

fn without_own_variables(problem: &Standard, blocks: &[Block]) -> Option<Rows> {
    blocks.iter().flat_map(Block::own_variables).next()?;
    let mut is_own = vec![false; problem.q.len()];
    for j in blocks.iter().flat_map(Block::own_variables) {
        is_own[j] = true;
    }
    let mut rows = Rows::with_capacity(problem.a.len(), 0);
    for i in 0..problem.a.len() {
        rows.push(problem.a.entries(i).filter(|entry| !is_own[entry.0]));
    }
    Some(rows)
}
