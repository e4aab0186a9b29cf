//! An infeasible path-following method for a linear cost under linear matrix inequalities and linear inequalities.
//!
//! It takes the direction of Helmberg, Kojima and Monteiro with Mehrotra's corrector, and a step of its own on each
//! side. Unlike Nesterov and Todd's, that direction needs no eigenvectors and keeps the sparsity of the slack:
//!
//! ```text
//! S = B + Σ x[j] F[j],   ⟨F[j], Z⟩ = cost[j],   ΔZ = σμS⁻¹ - Z - sym(Z ΔS S⁻¹).
//! ```

mod block;
mod pencil;
mod repair;
mod schur;

use super::blocks::Elimination;
use super::standard::Standard;
use super::{Path, Progress};
use crate::base::MEMORY_LIMIT;
use epicut_graph::{Cone, ConicForm, simd, symmetric};
use pencil::Pencil;
use schur::Schur;

/// The share of the way to the boundary that a step goes, after no step and after a full one.
const STEP_SHARES: [f64; 2] = [0.9, 0.99];

/// A step that has left the cone is cut to this share, at most this many times.
const BACKTRACK: f64 = 0.8;
const MOST_BACKTRACKS: usize = 10;

/// If both steps are shorter than this, there is no progress.
const SHORTEST_STEP: f64 = 1e-4;

/// The Schur complement is raised by one rounding of its terms. Where the duals have no interior the optimal set is
/// unbounded, and rounding would drive the point out along it.
const DAMPING: f64 = 0.5 * f64::EPSILON;

/// The complementarity is not aimed under this share of the gap, since there the slack is singular to rounding.
const LEAST_AIM: f64 = 0.2;

/// But a step always aims at this share of the present complementarity, or less.
const SLOWEST_FALL: f64 = 0.3;

/// The share of the gap at which the rounding of the slack begins to matter.
const ROUNDING_SHARE: f64 = 0.03;

/// Under this share of the gap, less complementarity cannot help.
const SPENT: f64 = 1e-3;

/// An iterate that has grown by this factor is running out along a ray.
const DIVERGED: f64 = 1e10;

/// A sparse factorization is better if the dense one is more work than this many times the blocks, plus a constant.
const DENSE_EXCESS: [f64; 2] = [30.0, 3e8];

/// A positive definite matrix with its factor, and a step in it.
struct Side {
    matrix: Vec<f64>,
    factor: Vec<f64>,
    step: Vec<f64>,
}

impl Side {
    fn new(pencil: &Pencil, size: f64) -> Self {
        let mut this = Self {
            matrix: pencil.zeros(),
            factor: pencil.zeros(),
            step: pencil.zeros(),
        };
        pencil.add_identity(size, &mut this.matrix);
        pencil.factor(&this.matrix, &mut this.factor);
        this
    }

    /// Takes about this length of the step, and returns the length. `moved` writes the matrix at a length.
    fn advance(
        &mut self,
        pencil: &Pencil,
        mut length: f64,
        trial: &mut Vec<f64>,
        moved: impl Fn(&Self, f64, &mut [f64]),
    ) -> Option<f64> {
        for _ in 0..MOST_BACKTRACKS {
            moved(self, length, trial);
            if pencil.factor(trial, &mut self.factor) {
                std::mem::swap(&mut self.matrix, trial);
                return Some(length);
            }
            length *= BACKTRACK;
        }
        None
    }
}

pub(crate) struct Lmi<'a> {
    form: &'a ConicForm,
    problem: Standard,
    pencil: Pencil,
    schur: Schur,
    x: Vec<f64>,
    dx: Vec<f64>,
    slack: Side,
    dual: Side,
    /// The first slack is `ηI`, and the present one lacks the share `θ` of `B - ηI`.
    eta: f64,
    theta: f64,
    /// The first dual is this times the identity.
    xi: f64,
    degree: f64,
    has_free_ray: bool,
    /// Whether a dual has been repaired before.
    is_repaired: bool,
    step_share: f64,
    inverse: Vec<f64>,
    /// `S⁻¹ΔS`, and the predictor's second-order term `sym(ΔZ ΔS S⁻¹)`.
    relative_step: Vec<f64>,
    correction: Vec<f64>,
    scratch: Vec<f64>,
}

/// Whether the form has only inequalities, and a dense Schur complement in its variables is the smallest system.
fn suits(problem: &Standard) -> bool {
    let m = problem.q.len();
    let mut last_block = vec![usize::MAX; m];
    let mut work = 0.0;
    let mut entries = 0;
    for (k, (rows, _)) in problem.blocks.iter().enumerate() {
        let terms = rows
            .clone()
            .flat_map(|i| problem.g.entries(i - problem.orthant.end));
        let variables = terms.filter(|term| std::mem::replace(&mut last_block[term.0], k) != k);
        work += (variables.count() as f64).powi(3) + (symmetric::order(rows.len()) as f64).powi(3);
        entries += 2 * rows.len();
    }
    let [factor, constant] = DENSE_EXCESS;
    m > 0
        && problem.equations == 0
        && (problem.blocks.iter()).all(|block| block.1 == Elimination::Duals)
        && (m as f64).powi(3) <= factor * work + constant
        && 8 * (2 * m * m + 16 * entries) <= MEMORY_LIMIT
}

impl<'a> Lmi<'a> {
    /// There is none for a form that it does not suit.
    pub fn new(form: &'a ConicForm) -> Option<Self> {
        let cones = || form.cones.iter().map(|cone| cone.0);
        let is_linear = form.quadratic.is_empty() && form.determinants.is_empty();
        let has_blocks = cones().any(|cone| cone == Cone::Semidefinite)
            && cones()
                .all(|cone| matches!(cone, Cone::Zero | Cone::Nonnegative | Cone::Semidefinite));
        let problem = (is_linear && has_blocks)
            .then(|| Standard::new(form))
            .filter(suits)?;
        let pencil = Pencil::new(&problem);
        let degree = pencil.diagonal().count() as f64;
        let [eta, xi] = first_sizes(&pencil, degree);
        Some(Self {
            form,
            schur: Schur::default(),
            x: vec![0.0; pencil.cost.len()],
            dx: Vec::new(),
            slack: Side::new(&pencil, eta),
            dual: Side::new(&pencil, xi),
            eta,
            theta: 1.0,
            xi,
            degree,
            is_repaired: false,
            has_free_ray: pencil.has_free_ray(),
            step_share: STEP_SHARES[0],
            inverse: pencil.zeros(),
            relative_step: pencil.zeros(),
            correction: pencil.zeros(),
            scratch: pencil.zeros(),
            problem,
            pencil,
        })
    }

    /// Sets the direction towards the complementarity `target`, given the right side for `Δx`. Returns its two steps.
    fn set_direction(&mut self, right: Vec<f64>, target: f64) -> [f64; 2] {
        let Self {
            pencil,
            slack,
            dual,
            scratch,
            ..
        } = self;
        self.dx = right;
        self.schur.solve(&mut self.dx);
        pencil.combine(&self.dx, &mut slack.step);
        if self.theta > 0.0 {
            simd::axpy(self.theta, &pencil.constant, &mut slack.step);
            pencil.add_identity(-self.theta * self.eta, &mut slack.step);
        }
        pencil.times_data(&self.inverse, &slack.step, &mut self.relative_step);
        pencil.symmetric_product(&dual.matrix, &self.relative_step, &mut dual.step);
        let terms = self.inverse.iter().zip(&dual.matrix).zip(&self.correction);
        for (step, ((inverse, z), correction)) in dual.step.iter_mut().zip(terms) {
            *step = target * inverse - z - correction - *step;
        }
        let share = self.step_share;
        [slack, dual].map(|side| {
            let longest = pencil.longest_step(
                [&side.matrix, &side.factor, &side.step],
                share.recip(),
                scratch,
            );
            if longest >= (1.0 - f64::EPSILON.sqrt()) / share {
                1.0
            } else {
                share * longest
            }
        })
    }

    /// The predictor's right side, `-cost[j] - ⟨F[j], ZRS⁻¹⟩`, where `R` is what the slack lacks.
    fn predictor_right_side(&mut self) -> Vec<f64> {
        let Self {
            pencil, scratch, ..
        } = self;
        let mut right: Vec<f64> = pencil.cost.iter().map(|cost| -cost).collect();
        if self.theta > 0.0 {
            scratch.copy_from_slice(&pencil.constant);
            pencil.add_identity(-self.eta, scratch);
            pencil.times_data(&self.inverse, scratch, &mut self.relative_step);
            pencil.symmetric_product(&self.dual.matrix, &self.relative_step, scratch);
            pencil.add_products(-self.theta, scratch, &mut right);
        }
        right
    }

    /// Mehrotra's share of the complementarity to aim at, with the exponent of Toh, Todd and Tütüncü (1999).
    fn centring(&self, [primal, dual]: [f64; 2], complementarity: f64, least: f64) -> f64 {
        let (s, z) = (&self.slack, &self.dual);
        let predicted = complementarity
            + primal * simd::dot(&s.step, &z.matrix)
            + dual * (simd::dot(&s.matrix, &z.step) + primal * simd::dot(&s.step, &z.step));
        let exponent = (3.0 * primal.min(dual).powi(2)).max(2.0);
        let sigma = (predicted / complementarity).clamp(0.0, 1.0).powf(exponent);
        sigma.max((least / complementarity).min(SLOWEST_FALL))
    }

    fn set_step_share(&mut self, [primal, dual]: [f64; 2]) {
        let [least, most] = STEP_SHARES;
        self.step_share = least + (most - least) * primal.min(dual);
    }

    fn take_steps(&mut self, [primal, dual]: [f64; 2]) -> Option<[f64; 2]> {
        let Self {
            pencil,
            scratch,
            x,
            dx,
            ..
        } = self;
        let (theta, eta) = (self.theta, self.eta);
        // The slack is formed anew from the point, so that rounding does not part the two.
        let primal = self
            .slack
            .advance(pencil, primal, scratch, |_, length, out| {
                let mut x = x.clone();
                simd::axpy(length, dx, &mut x);
                pencil.combine(&x, out);
                let theta = theta * (1.0 - length);
                simd::axpy(1.0 - theta, &pencil.constant, out);
                pencil.add_identity(theta * eta, out);
            })?;
        simd::axpy(primal, dx, x);
        self.theta *= 1.0 - primal;
        let dual = self
            .dual
            .advance(pencil, dual, scratch, |side, length, out| {
                out.copy_from_slice(&side.matrix);
                simd::axpy(length, &side.step, out);
            })?;
        Some([primal, dual])
    }

    /// The complementarity at which the slack's least eigenvalues would be lost in its rounding.
    fn slack_rounding(&self) -> f64 {
        let s = &self.slack.matrix;
        f64::EPSILON * simd::dot(s, s).sqrt() * self.pencil.trace(&self.dual.matrix) * self.degree
    }

    fn duals_of(&self, z: &[f64]) -> Vec<f64> {
        self.problem.duals(self.form, &self.pencil.packed(z), 1.0)
    }
}

/// Multiples of the identity that are likely to exceed the optimal slack and dual, as in Helmberg and others (1996).
fn first_sizes(pencil: &Pencil, degree: f64) -> [f64; 2] {
    const LEAST: f64 = 10.0;
    let mut squares = vec![0.0; pencil.cost.len()];
    for (j, a) in (0..pencil.linear.len()).flat_map(|i| pencil.linear.entries(i)) {
        squares[j] += a * a;
    }
    for block in &pencil.blocks {
        for (a, &j) in block.variables.iter().enumerate() {
            let values = block.matrices.row(a).1;
            squares[j] += simd::dot(values, values);
        }
    }
    let largest = simd::norm_inf(&squares).max(simd::dot(&pencil.constant, &pencil.constant));
    let per_entry = |(cost, square): (&f64, &f64)| (1.0 + cost.abs()) / (1.0 + square.sqrt());
    let dual = pencil
        .cost
        .iter()
        .zip(&squares)
        .map(per_entry)
        .fold(0.0, f64::max);
    [largest.sqrt(), degree * dual].map(|size| size.max(degree.sqrt()).max(LEAST))
}

impl Path for Lmi<'_> {
    const NEXT_CHECK: f64 = 0.4;

    fn advance(&mut self, gap: f64) -> bool {
        let gap = gap * self.problem.cost_scale;
        let complementarity = simd::dot(&self.slack.matrix, &self.dual.matrix);
        let residual = self.pencil.dual_residual(&self.dual.matrix);
        if complementarity < SPENT * gap {
            return false;
        }
        self.pencil
            .invert(&self.slack.factor, &mut self.scratch, &mut self.inverse);
        if !(self.schur).factor(&self.pencil, &self.dual.matrix, &self.inverse, DAMPING) {
            return false;
        }
        let mut right = self.predictor_right_side();
        self.correction.fill(0.0);
        let predicted = self.set_direction(right.clone(), 0.0);
        self.set_step_share(predicted);

        let least = LEAST_AIM * gap;
        let sigma = self.centring(predicted, complementarity, least);
        let target = sigma * complementarity / self.degree;
        let pencil = &self.pencil;
        pencil.symmetric_product(&self.dual.step, &self.relative_step, &mut self.correction);
        pencil.add_products(target, &self.inverse, &mut right);
        pencil.add_products(-1.0, &self.correction, &mut right);
        // Along such a ray the point is near `μ` over the dual residual, so the two must fall together.
        if self.has_free_ray && self.slack_rounding() > ROUNDING_SHARE * gap {
            simd::axpy(sigma, &residual, &mut right);
        }
        let corrected = self.set_direction(right, target);
        let Some(taken) = self.take_steps(corrected) else {
            return false;
        };
        self.set_step_share(taken);
        taken[0].max(taken[1]) >= SHORTEST_STEP
    }

    fn progress(&self) -> Progress {
        let Self {
            pencil, problem, x, ..
        } = self;
        let z = &self.dual.matrix;
        let residual = pencil.dual_residual(z);
        let trace: f64 = pencil.trace(z);
        let lack = self.theta * (simd::dot(&pencil.constant, z) - self.eta * trace);
        // The dual residual is left out of the error, since the repair takes it out for less than it seems worth.
        let sizes = [simd::norm_inf(x).max(1.0), simd::norm_inf(z).max(1.0)];
        Progress {
            objective: problem.constant + simd::dot(&pencil.cost, x) / problem.cost_scale,
            error: (simd::dot(&self.slack.matrix, z) + lack.abs()) / problem.cost_scale,
            residual: (self.theta * self.eta / sizes[0]).max(simd::norm_inf(&residual) / sizes[1]),
            diverges: sizes[0] > DIVERGED * self.eta || sizes[1] > DIVERGED * self.xi,
        }
    }

    fn point(&self) -> Vec<f64> {
        let x: Vec<f64> = self.pencil.numbers.iter().map(|&j| self.x[j]).collect();
        self.problem.point(self.form, &x, 1.0)
    }

    fn duals(&self) -> Vec<f64> {
        self.duals_of(&self.dual.matrix)
    }

    fn without_residuals(&mut self) -> [Vec<f64>; 2] {
        let Self { pencil, schur, .. } = self;
        let mut z = self.dual.matrix.clone();
        // The cheaper repair is tried first.
        if self.is_repaired && !self.has_free_ray {
            repair::reduce_in_slack_metric(pencil, schur, &self.slack.matrix, &mut z);
        }
        self.is_repaired = true;
        let z = repair::repaired(pencil, schur, &self.x, z);
        [self.point(), self.duals_of(&z)]
    }
}
