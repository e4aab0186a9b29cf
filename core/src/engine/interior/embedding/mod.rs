//! A primal-dual interior-point method on the homogeneous embedding of a conic form, with Mehrotra's corrector.
//!
//! The embedding is that of Goulart and Chen (2024), which takes a quadratic objective as it is:
//!
//! ```text
//! Px + Aᵀz + qτ = 0,   Ax + s = bτ,   qᵀx + bᵀz + xᵀPx / τ + κ = 0.
//! ```
//!
//! If there is an optimum it is `x / τ`, and otherwise `τ` falls to 0.
//!
//! A term `-w log det S` of the objective asks for `SZ = wI` in its block, where a constraint asks for `SZ = 0`, as in
//! Vandenberghe, Boyd and Wu (1998). That is not homogeneous, so `τ` then stays at 1 and `κ` at 0.

mod closing;
mod direction;
mod start;
mod variables;

use super::cones::Cones;
use super::kkt::{Kkt, Sizes};
use super::standard::Standard;
use super::{Path, Progress};
use crate::base::Fault;
use direction::SOLVES_PER_CORRECTOR;
use epicut_graph::{ConicForm, simd};
use variables::{Residuals, Variables};

/// A step shorter than this makes no progress.
const SHORTEST_STEP: f64 = 1e-5;

pub(crate) struct Embedding<'a> {
    form: &'a ConicForm,
    problem: Standard,
    cones: Cones,
    kkt: Kkt,
    at: Variables,
    step: Variables,
    residuals: Residuals,
    offset: Vec<f64>,
    /// What doubling `τ` adds to the step in `x` and `z`, beyond doubling them.
    per_tau: [Vec<f64>; 2],
    terms: Sizes,
    /// The direction before a centrality corrector, which may turn out worse.
    spare: Option<Variables>,
    correctors: usize,
    is_factored: bool,
    steps: usize,
}

impl<'a> Embedding<'a> {
    pub fn new(form: &'a ConicForm) -> Result<Self, Fault> {
        let problem = Standard::new(form);
        let mut cones = Cones::new(&problem);
        let kkt = Kkt::new(&problem, &mut cones)?;
        let x = vec![0.0; problem.q.len()];
        let centre = cones.centre();
        let at = Variables {
            x: x.clone(),
            s: centre.clone(),
            z: centre.clone(),
            tau: 1.0,
            kappa: f64::from(form.determinants.is_empty()),
        };
        let solves = kkt.solves_per_factorization(&problem);
        let correctors = SOLVES_PER_CORRECTOR
            .iter()
            .filter(|&&least| solves >= least)
            .count();
        let mut this = Self {
            terms: at.terms(),
            spare: None,
            correctors,
            form,
            problem,
            cones,
            kkt,
            step: at.clone(),
            at,
            residuals: Residuals {
                dual: x.clone(),
                primal: centre.clone(),
                gap: 0.0,
                px: x.clone(),
            },
            offset: centre.clone(),
            per_tau: [x, centre],
            is_factored: false,
            steps: 0,
        };
        if this.cones.is_symmetric() && this.factor() {
            this.start_by_least_squares();
        }
        this.is_factored = false;
        this.measure();
        Ok(this)
    }

    fn measure(&mut self) {
        self.residuals.update(&self.problem, &self.at);
        self.terms = self.at.terms();
    }

    fn factor(&mut self) -> bool {
        if self.kkt.is_overspent() {
            let Ok(kkt) = Kkt::explicit(&self.problem, &mut self.cones) else {
                return false;
            };
            self.kkt = kkt;
            self.is_factored = false;
        }
        let balance = self.terms.dual / self.terms.primal;
        self.is_factored = self.is_factored
            || self.cones.scale(self.at.pair())
                && self.kkt.factor(&self.problem, &self.cones, balance);
        self.is_factored
    }

    fn is_homogeneous(&self) -> bool {
        self.form.determinants.is_empty()
    }

    /// The mean complementarity.
    fn mu(&self) -> f64 {
        let degree = self.cones.degree() + f64::from(self.is_homogeneous());
        (self.cones.complementarity(self.at.pair()) + self.at.tau * self.at.kappa) / degree.max(1.0)
    }

    /// In a certificate `κ` is all that is left of the objectives, and the data times `τ` are rounding beside it.
    fn diverges(&self) -> bool {
        const VANISHED: f64 = 1e-13;
        let at = &self.at;
        let size = self.terms.primal.max(self.terms.dual);
        at.tau
            < VANISHED
                * if self.is_homogeneous() {
                    at.kappa.min(size)
                } else {
                    size
                }
    }
}

impl Path for Embedding<'_> {
    const NEXT_CHECK: f64 = 0.03;

    fn advance(&mut self, _: f64) -> bool {
        loop {
            if !self.factor() {
                return false;
            }
            let length = self.find_step();
            self.is_factored = false;
            if length >= SHORTEST_STEP {
                self.at.add(length, &self.step);
                self.measure();
                self.steps += 1;
                return true;
            }
            if !self.kkt.regularize_more() {
                return false;
            }
        }
    }

    fn progress(&self) -> Progress {
        let Self {
            problem,
            at,
            residuals,
            ..
        } = self;
        let tau = at.tau;
        let cost = simd::dot(&problem.q, &at.x);
        let objective = (cost + 0.5 * simd::dot(&residuals.px, &at.x) / tau) / tau;
        let [determinants, mismatch] = self.cones.determinants(at.pair());
        let complementarity = self.cones.complementarity(at.pair()) + mismatch;
        let worth =
            simd::dot(&residuals.primal, &at.z).abs() + simd::dot(&residuals.dual, &at.x).abs();

        Progress {
            objective: problem.constant + (objective + determinants) / problem.cost_scale,
            error: (complementarity + worth) / (tau * tau * problem.cost_scale),
            residual: residuals.relative(self.terms),
            diverges: self.diverges(),
        }
    }

    fn point(&self) -> Vec<f64> {
        self.problem.point(self.form, &self.at.x, self.at.tau)
    }

    fn duals(&self) -> Vec<f64> {
        self.problem.duals(self.form, &self.at.z, self.at.tau)
    }

    fn without_residuals(&mut self) -> [Vec<f64>; 2] {
        let at = self.closed();
        [
            self.problem.point(self.form, &at.x, at.tau),
            self.problem.duals(self.form, &at.z, at.tau),
        ]
    }
}
