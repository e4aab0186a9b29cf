//! The direction and the length of a step: Mehrotra's predictor and corrector, and Gondzio's centrality correctors.

use super::Embedding;
use super::variables::{Residuals, Variables};
use crate::engine::interior::cones::{Aim, longest_in_orthant};
use crate::engine::interior::kkt::Sizes;
use epicut_graph::simd;

/// The share of the way to the boundary that a step goes.
const STEP_SHARE: f64 = 0.99;

/// A corrected step shorter than this is tried again as a plain step towards the central path.
const SHORT_STEP: f64 = 0.1;

/// The least share of the complementarity that such a step keeps.
const CENTRING: f64 = 0.6;

/// The error that a direction may have, relative to the residuals that it is to remove.
const DIRECTION_ERROR: f64 = 1e-4;

/// The factors have broken down if refinement leaves an error of this share of the terms.
const BREAKDOWN: f64 = 1e-6;

/// A predictor only sets the corrector's aim, so it may have this many times that error.
const ROUGH: f64 = 100.0;

/// One more of Gondzio's centrality correctors is tried for each of these numbers of solves that a factorization costs.
pub(super) const SOLVES_PER_CORRECTOR: [f64; 3] = [0.5, 3.0, 10.0];

/// A corrector aims at a step this much longer, and another follows if it gains this share of that.
const AMBITION: f64 = 0.3;
const WORTHWHILE: f64 = 0.2;

impl Embedding<'_> {
    /// Sets the step in `x` and `z` that removes this share of the residuals with `τ` held.
    pub(super) fn solve_for(
        &mut self,
        residuals: &Residuals,
        share: f64,
        tolerance: Option<Sizes>,
    ) -> [f64; 2] {
        let Variables { x, z, .. } = &mut self.step;
        for (x, dual) in x.iter_mut().zip(&residuals.dual) {
            *x = -share * dual;
        }
        for ((z, primal), offset) in z.iter_mut().zip(&residuals.primal).zip(&self.offset) {
            *z = offset - share * primal;
        }
        self.kkt.solve(&self.problem, x, z, tolerance)
    }

    /// Sets the direction, and returns how far to go along it.
    pub(super) fn find_step(&mut self) -> f64 {
        let mu = self.mu();
        let Some((per_tau, [rough, tolerance])) = self.prepare(mu) else {
            return 0.0;
        };
        self.cones.predictor_offset(&self.at.s, &mut self.offset);
        self.set_direction(1.0, self.at.tau * self.at.kappa, per_tau, rough);
        let predicted = self.longest_step(1.0);
        let sigma = (1.0 - predicted).powi(3);
        // A predictor that gets nowhere says little of the second-order term.
        let correction = if self.steps == 0 { predicted } else { 1.0 };
        let mut length = self.correct(
            sigma,
            Aim {
                target: sigma * mu,
                correction,
            },
            per_tau,
            tolerance,
        );
        if length < SHORT_STEP {
            let sigma = sigma.max(CENTRING);
            length = self.correct(
                sigma,
                Aim {
                    target: sigma * mu,
                    correction: 0.0,
                },
                per_tau,
                tolerance,
            );
        }
        if simd::all_finite(&self.step.x)
            && simd::all_finite(&self.step.s)
            && self.step.kappa.is_finite()
        {
            length
        } else {
            0.0
        }
    }

    /// What a unit of `τ` takes from the third equation, and the tolerances of the predictor and of the correctors.
    /// There are none if the factors have broken down.
    fn prepare(&mut self, mu: f64) -> Option<(f64, [Option<Sizes>; 2])> {
        // An error must be small beside the residual, or else cost little beside the complementarity.
        let sizes = self.residuals.sizes();
        let tolerance = |mu: f64| {
            Sizes {
                dual: sizes.dual.max(mu / self.terms.primal),
                primal: sizes.primal.max(mu / self.terms.dual),
            }
            .times(DIRECTION_ERROR)
        };
        if !self.is_homogeneous() {
            // An infinite price holds `τ` still. Beside determinants alone there is no complementarity.
            let tolerance = tolerance(mu.max(f64::EPSILON.sqrt()));
            return Some((f64::INFINITY, [tolerance.times(ROUGH), tolerance].map(Some)));
        }
        let tolerance = tolerance(mu);
        let (per_tau, [error, refined]) = self.follow_tau(tolerance);
        let share = (tolerance.dual / self.terms.dual).min(tolerance.primal / self.terms.primal);
        let is_sound = refined * share < BREAKDOWN || refined <= 1.0;
        // The other right sides are much like that one, so they are refined only if it came near needing it.
        let tolerances = [ROUGH, 1.0].map(|least| (error > least).then_some(tolerance));
        is_sound.then_some((per_tau, tolerances))
    }

    /// Sets how the step follows `τ`. Returns what a unit of it takes from the third equation, which is positive, and
    /// the solve's residuals as shares of the tolerance.
    ///
    /// Only the deviation from the iterate itself is solved for: near the end that is small, and `H` is huge.
    fn follow_tau(&mut self, tolerance: Sizes) -> (f64, [f64; 2]) {
        let Self {
            problem,
            at,
            residuals,
            per_tau: [x, z],
            kkt,
            ..
        } = self;
        for (x, dual) in x.iter_mut().zip(&residuals.dual) {
            *x = -dual;
        }
        for ((z, primal), s) in z.iter_mut().zip(&residuals.primal).zip(&at.s) {
            *z = 2.0 * s - primal;
        }
        let errors = kkt.solve(problem, x, z, Some(tolerance));
        let change = simd::dot(&problem.q, x)
            + simd::dot(&problem.b, z)
            + 2.0 * simd::dot(&residuals.px, x) / at.tau;

        ((2.0 * at.kappa - residuals.gap - change) / at.tau, errors)
    }

    /// Replaces the predictor by a corrected direction, and returns its step.
    fn correct(&mut self, sigma: f64, aim: Aim, per_tau: f64, tolerance: Option<Sizes>) -> f64 {
        self.cones
            .offset(self.at.pair(), self.step.pair(), aim, &mut self.offset);
        let product = self.at.tau * self.at.kappa
            + aim.correction * self.step.tau * self.step.kappa
            - if self.is_homogeneous() {
                aim.target
            } else {
                0.0
            };
        self.set_direction(1.0 - sigma, product, per_tau, tolerance);
        let mut length = STEP_SHARE * self.longest_step(STEP_SHARE.recip());
        for count in 0..SOLVES_PER_CORRECTOR.len() {
            // A short step is worth lengthening whatever a solve costs.
            let enough = if count < self.correctors {
                1.0 - 2.0 * WORTHWHILE * AMBITION
            } else {
                0.5
            };
            if length >= enough
                || self.problem.orthant.is_empty()
                || !self.problem.blocks.is_empty()
            {
                break;
            }
            self.cones.centre_products(
                self.at.pair(),
                self.step.pair(),
                (length + AMBITION).min(1.0),
                aim.target,
                &mut self.offset,
            );
            let mut before = self.spare.take().unwrap_or_else(|| self.step.clone());
            std::mem::swap(&mut before, &mut self.step);
            self.set_direction(1.0 - sigma, product, per_tau, tolerance);
            let gain = STEP_SHARE * self.longest_step(STEP_SHARE.recip()) - length;
            if gain > 0.0 {
                length += gain;
            } else {
                std::mem::swap(&mut before, &mut self.step);
            }
            self.spare = Some(before);
            if gain < WORTHWHILE * AMBITION {
                break;
            }
        }
        let mu = self.mu();
        self.cones
            .central_step(self.at.pair(), self.step.pair(), length, |length| {
                mu * (1.0 - length * (1.0 - sigma))
            })
    }

    /// The direction that removes a share of the residuals, with the present offset, and this much of `τκ`.
    fn set_direction(&mut self, share: f64, product: f64, per_tau: f64, tolerance: Option<Sizes>) {
        let residuals = std::mem::take(&mut self.residuals);
        self.solve_for(&residuals, share, tolerance);
        self.residuals = residuals;
        let Self {
            problem,
            at,
            step,
            residuals,
            ..
        } = self;
        let gap = share * residuals.gap
            + (2.0 * simd::dot(&residuals.px, &step.x) - product) / at.tau
            + simd::dot(&problem.q, &step.x)
            + simd::dot(&problem.b, &step.z);
        step.tau = gap / per_tau;
        step.kappa = -(product + at.kappa * step.tau) / at.tau;
        let growth = step.tau / at.tau;
        simd::axpy(growth, &self.per_tau[0], &mut step.x);
        simd::axpy(growth, &self.per_tau[1], &mut step.z);
        self.cones.slack_step(&self.offset, &step.z, &mut step.s);
        simd::axpy(growth, &at.x, &mut step.x);
        simd::axpy(growth, &at.z, &mut step.z);
        simd::axpy(-growth, &at.s, &mut step.s);
        problem.curved_slack_step(&step.x, &mut step.s, |i| {
            problem.b[i] * step.tau - share * residuals.primal[i]
        });
    }

    fn longest_step(&self, most: f64) -> f64 {
        let most = longest_in_orthant(
            &[self.at.tau, self.at.kappa],
            &[self.step.tau, self.step.kappa],
            most,
        );
        self.cones
            .longest_step(self.at.pair(), self.step.pair(), most)
    }
}
