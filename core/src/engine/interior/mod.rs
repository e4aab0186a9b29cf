//! A primal-dual interior-point method on the homogeneous embedding of a conic form, with Mehrotra's corrector.
//!
//! The embedding is that of Goulart and Chen (2024), which takes a quadratic objective as it is:
//!
//! ```text
//! Px + Aᵀz + qτ = 0,   Ax + s = bτ,   qᵀx + bᵀz + xᵀPx / τ + κ = 0.
//! ```
//!
//! If there is an optimum it is `x / τ`, and otherwise `τ` falls to 0.

mod blocks;
mod cones;
mod kkt;
mod standard;

use crate::base::Fault;
use cones::{Aim, Cones, Pair, longest_in_orthant};
use epicut_graph::{ConicForm, simd};
use kkt::{Kkt, Sizes};
use standard::Standard;

/// The share of the way to the boundary that a step goes.
const STEP_SHARE: f64 = 0.99;

/// A corrected step shorter than this is tried again as a plain step towards the central path.
const SHORT_STEP: f64 = 0.1;

/// The least share of the complementarity that such a step keeps.
const CENTRING: f64 = 0.6;

/// A step shorter than this makes no progress.
const SHORTEST_STEP: f64 = 1e-5;

/// The error that a direction may have, relative to the residuals that it is to remove.
const DIRECTION_ERROR: f64 = 1e-4;

/// The factors have broken down if refinement leaves an error of this share of the terms.
const BREAKDOWN: f64 = 1e-6;

/// A predictor only sets the corrector's aim, so it may have this many times that error.
const ROUGH: f64 = 100.0;

/// One more of Gondzio's centrality correctors is tried for each of these numbers of solves that a factorization costs.
const SOLVES_PER_CORRECTOR: [f64; 3] = [0.5, 3.0, 10.0];

/// A corrector aims at a step this much longer, and another follows if it gains this share of that.
const AMBITION: f64 = 0.3;
const WORTHWHILE: f64 = 0.2;

/// The most Newton steps that remove the last residuals.
const CLOSING_STEPS: usize = 8;

/// Such a step must leave less than this share of them to be worth another.
const CLOSING_RATE: f64 = 0.3;

/// The start is inside each cone by this share of the mean margin.
const START_MARGIN: f64 = 0.1;

/// A point of the embedding, or a direction.
#[derive(Clone)]
struct Variables {
    x: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    tau: f64,
    kappa: f64,
}

impl Variables {
    fn pair(&self) -> Pair<'_> {
        Pair {
            s: &self.s,
            z: &self.z,
        }
    }

    /// The size of the terms of the equations.
    fn terms(&self) -> Sizes {
        Sizes {
            dual: simd::norm_inf(&self.z).max(self.tau),
            primal: simd::norm_inf(&self.x).max(self.tau),
        }
    }

    fn add(&mut self, length: f64, step: &Self) {
        simd::axpy(length, &step.x, &mut self.x);
        simd::axpy(length, &step.s, &mut self.s);
        simd::axpy(length, &step.z, &mut self.z);
        self.tau += length * step.tau;
        self.kappa += length * step.kappa;
    }
}

/// The left sides of the embedding's equations less their right sides, and `Px`.
#[derive(Clone, Default)]
struct Residuals {
    dual: Vec<f64>,
    primal: Vec<f64>,
    gap: f64,
    px: Vec<f64>,
}

impl Residuals {
    fn update(&mut self, problem: &Standard, at: &Variables) {
        problem.multiply_by_hessian(&at.x, &mut self.px);
        for ((dual, px), q) in self.dual.iter_mut().zip(&self.px).zip(&problem.q) {
            *dual = px + q * at.tau;
        }
        for ((primal, s), b) in self.primal.iter_mut().zip(&at.s).zip(&problem.b) {
            *primal = s - b * at.tau;
        }
        let (rows, bounds) = self.primal.split_at_mut(problem.a.len());
        for (i, primal) in rows.iter_mut().enumerate() {
            *primal += problem.a.dot_and_add_to(i, &at.x, at.z[i], &mut self.dual);
        }
        for ((primal, &(j, a)), z) in bounds
            .iter_mut()
            .zip(&problem.bounds)
            .zip(&at.z[rows.len()..])
        {
            *primal += a * at.x[j as usize];
            self.dual[j as usize] += a * z;
        }
        let first = problem.orthant.end;
        for (k, (primal, &z)) in self.primal[first..]
            .iter_mut()
            .zip(&at.z[first..])
            .enumerate()
        {
            *primal += problem.g.dot_and_add_to(k, &at.x, z, &mut self.dual);
        }
        self.gap = simd::dot(&problem.q, &at.x)
            + simd::dot(&problem.b, &at.z)
            + simd::dot(&self.px, &at.x) / at.tau
            + at.kappa;
    }

    fn sizes(&self) -> Sizes {
        Sizes {
            dual: simd::norm_inf(&self.dual),
            primal: simd::norm_inf(&self.primal),
        }
    }

    /// The larger residual, relative to the terms of its equations.
    fn relative(&self, terms: Sizes) -> f64 {
        let sizes = self.sizes();
        (sizes.dual / terms.dual).max(sizes.primal / terms.primal)
    }
}

/// How near an iterate is to an optimum, in the form's units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub objective: f64,
    /// An estimate of the objective's error: the complementarity, and what the residuals are worth.
    pub error: f64,
    /// The largest residual, relative to the point and the duals.
    pub residual: f64,
    /// Whether the iterate is running out along a ray or a proof of infeasibility.
    pub diverges: bool,
}

pub(crate) struct InteriorPoint<'a> {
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

impl<'a> InteriorPoint<'a> {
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
            kappa: 1.0,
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

    /// Starts from the least slacks and duals that satisfy the equations, moved inside the cones.
    fn start_by_least_squares(&mut self) {
        let Self {
            problem,
            cones,
            kkt,
            at,
            step,
            ..
        } = self;
        let is_linear = simd::norm_inf(&problem.p_diagonal) == 0.0;
        step.x.fill(0.0);
        simd::axpy(-1.0, &problem.q, &mut step.x);
        at.s.copy_from_slice(&problem.b);
        if is_linear {
            at.z.fill(0.0);
            kkt.solve(problem, &mut at.x, &mut at.s, None);
            kkt.solve(problem, &mut step.x, &mut at.z, None);
        } else {
            at.x.copy_from_slice(&step.x);
            kkt.solve(problem, &mut at.x, &mut at.s, None);
            at.z.copy_from_slice(&at.s);
        }
        for (i, s) in at.s.iter_mut().enumerate() {
            *s = if i < problem.equations { 0.0 } else { -*s };
        }
        for u in [&mut at.s, &mut at.z] {
            let margins: Vec<f64> = cones.margins(u).collect();
            let least = margins.iter().copied().fold(f64::INFINITY, f64::min);
            let mean = margins.iter().map(|margin| margin.abs()).sum::<f64>()
                / margins.len().max(1) as f64;
            cones.add_identity((-least).max(0.0), u);
            cones.add_identity(
                ((START_MARGIN * mean).max(1.0) - least.max(0.0)).max(0.0),
                u,
            );
        }
        if cones.degree() > 0.0 {
            at.kappa = simd::dot(&at.s, &at.z) / cones.degree();
        }
    }

    fn measure(&mut self) {
        self.residuals.update(&self.problem, &self.at);
        self.terms = self.at.terms();
    }

    fn factor(&mut self) -> bool {
        let balance = self.terms.dual / self.terms.primal;
        self.is_factored = self.is_factored
            || self.cones.scale(self.at.pair())
                && self.kkt.factor(&self.problem, &self.cones, balance);
        self.is_factored
    }

    pub fn progress(&self) -> Progress {
        let Self {
            problem,
            at,
            residuals,
            ..
        } = self;
        let tau = at.tau;
        let cost = simd::dot(&problem.q, &at.x);
        let objective = (cost + 0.5 * simd::dot(&residuals.px, &at.x) / tau) / tau;
        let worth =
            simd::dot(&residuals.primal, &at.z).abs() + simd::dot(&residuals.dual, &at.x).abs();

        Progress {
            objective: problem.constant + objective / problem.cost_scale,
            error: (simd::dot(&at.s, &at.z) + worth) / (tau * tau * problem.cost_scale),
            residual: residuals.relative(self.terms),
            diverges: self.diverges(),
        }
    }

    /// In a certificate `κ` is all that is left of the objectives, and the data times `τ` are rounding beside it.
    fn diverges(&self) -> bool {
        const VANISHED: f64 = 1e-13;
        let at = &self.at;
        at.tau < VANISHED * at.kappa.min(self.terms.primal.max(self.terms.dual))
    }

    pub fn point(&self) -> Vec<f64> {
        self.problem.point(self.form, &self.at.x, self.at.tau)
    }

    pub fn duals(&self) -> Vec<f64> {
        self.problem.duals(self.form, &self.at.z, self.at.tau)
    }

    /// The point and the duals after Newton steps that remove the residuals and leave the complementarity.
    ///
    /// They are shortest in the cones' own metric, so near the central path they stay inside. A slack or a dual that
    /// is plainly on its way to 0 is put there first: in a set with no interior, the steps would take it past.
    pub fn without_residuals(&mut self) -> [Vec<f64>; 2] {
        let mut at = self.at.clone();
        let mut residuals = self.residuals.clone();
        let mut error = f64::INFINITY;
        let balance = self.terms.primal / self.terms.dual;
        self.offset.fill(0.0);
        let rounds = if self.factor() { CLOSING_STEPS } else { 0 };
        for round in 0..rounds {
            self.cones.snap(balance, &mut at.s, &mut at.z);
            residuals.update(&self.problem, &at);
            let before = std::mem::replace(&mut error, residuals.relative(self.terms));
            if error > before && round > 1 || error.is_nan() {
                at.add(-1.0, &self.step);
            }
            if error > CLOSING_RATE * before && round > 1
                || error <= 2.0 * f64::EPSILON
                || error.is_nan()
            {
                break;
            }
            self.solve_for(&residuals, 1.0, None);
            self.cones
                .slack_step(&self.offset, &self.step.z, &mut self.step.s);
            self.problem
                .curved_slack_step(&self.step.x, &mut self.step.s, |i| -residuals.primal[i]);
            self.step.tau = 0.0;
            at.add(1.0, &self.step);
        }
        self.cones.snap(balance, &mut at.s, &mut at.z);
        [
            self.problem.point(self.form, &at.x, at.tau),
            self.problem.duals(self.form, &at.z, at.tau),
        ]
    }

    /// Sets the step in `x` and `z` that removes this share of the residuals with `τ` held.
    fn solve_for(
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

    /// Takes a step, and returns whether it could.
    pub fn advance(&mut self) -> bool {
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

    /// Sets the direction, and returns how far to go along it.
    fn find_step(&mut self) -> f64 {
        let mu = (simd::dot(&self.at.s, &self.at.z) + self.at.tau * self.at.kappa)
            / (self.cones.degree() + 1.0);
        // An error must be small beside the residual, or else cost little beside the complementarity.
        let sizes = self.residuals.sizes();
        let tolerance = Sizes {
            dual: sizes.dual.max(mu / self.terms.primal),
            primal: sizes.primal.max(mu / self.terms.dual),
        }
        .times(DIRECTION_ERROR);
        let (per_tau, [error, refined]) = self.follow_tau(tolerance);
        let is_sound = refined
            * (tolerance.dual / self.terms.dual).min(tolerance.primal / self.terms.primal)
            < BREAKDOWN
            || refined <= 1.0;
        if !is_sound {
            return 0.0;
        }
        // The other right sides are much like that one, so they are refined only if it came near needing it.
        let rough = (error > ROUGH).then_some(tolerance);
        let tolerance = (error > 1.0).then_some(tolerance);

        self.offset.copy_from_slice(&self.at.s);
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
            - aim.target;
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
        let mu = (simd::dot(&self.at.s, &self.at.z) + self.at.tau * self.at.kappa)
            / (self.cones.degree() + 1.0);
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
