//! Moves duals, within their cones, until what they leave of stationarity is rounding in twice the precision.

use crate::base::Clock;
use crate::base::tolerance::ROUNDING_RESIDUAL;
use crate::check::dual_cone::DualCone;
use crate::check::{Certificate, ConeDuals, Evidence, check, stationarity};
use crate::linalg::{Double, Entry, NormalEquations};
use crate::model::oracle::Oracle;
use crate::transform::implied::Implied;
use epicut_graph::{Cone, ConicForm, Matrix, simd};
use std::sync::Arc;

/// Before each factorization, the relative size under which a dual is taken as 0. The duals of a slack constraint are
/// tiny, and must still cancel each other exactly, so if that fails it is better to be rid of them.
const NEGLIGIBLE: [f64; 5] = [0.0, 0.0, 1e-11, 1e-8, 1e-6];

/// The same for each trial of the bound. What is left of a dual that should be 0 may be the only term of a residual.
const NOISE: [f64; 3] = [0.0, 1e-3 * f64::EPSILON, ROUNDING_RESIDUAL];

/// How many moves each factorization makes.
const MOVES: usize = 4;

/// The least share of itself that a dual with a sign keeps in one move.
const KEPT: f64 = 1e-4;

/// Under this share of its cone's duals, the square of a move is rounding, and the head follows it linearly.
const LINEAR_MOVE: f64 = 1e-9;

/// With this share of its size to spare, a dual is deep inside a second-order cone, and no entry follows another.
const DEEP: f64 = 0.01;

/// When to stop refining.
pub(crate) struct Aim {
    /// A bound that will do.
    pub enough: f64,
    /// So will one that loses no more than this to its residuals.
    pub loss: f64,
    /// The gap at an objective of 0, for the check.
    pub gap: f64,
    /// A number above the optimum, if the bound may rest on bounds that the rows and the objective imply.
    pub ceiling: Option<f64>,
}

/// The evidence without the multipliers that are rounding beside the largest, if it has any.
pub(crate) fn without_noise(evidence: &Evidence) -> Option<Evidence> {
    let mut evidence = evidence.clone();
    let multipliers: Vec<&mut f64> = match &mut evidence {
        Evidence::Multipliers(given) => given.multipliers.iter_mut().collect(),
        Evidence::Tangents(given) => given
            .rows
            .iter_mut()
            .chain(given.cuts.iter_mut().map(|cut| &mut cut.2))
            .collect(),
        Evidence::ConeDuals(given) => {
            return drop_noise(given, ROUNDING_RESIDUAL / 16.0).then_some(evidence);
        }
        Evidence::Ranges
        | Evidence::Equivalent(_)
        | Evidence::Lagrangian(..)
        | Evidence::Auxiliary(_)
        | Evidence::Whole(_) => return None,
    };
    let noise = ROUNDING_RESIDUAL
        * multipliers
            .iter()
            .fold(1.0, |largest: f64, y| largest.max(y.abs()));
    let mut has_noise = false;
    for y in multipliers
        .into_iter()
        .filter(|y| **y != 0.0 && y.abs() <= noise)
    {
        *y = 0.0;
        has_noise = true;
    }
    has_noise.then_some(evidence)
}

/// The best certificate that refining these duals gives, and the number of moves.
pub(crate) fn refine(
    oracle: &mut Oracle,
    mut duals: ConeDuals,
    aim: &Aim,
    clock: &Clock,
) -> (Option<Certificate>, usize) {
    let form = duals.form.clone();
    let mut slopes = Vec::new();
    for (cone, range) in &form.cones {
        cone.admit(&mut duals.z[range.clone()], &mut slopes);
    }
    duals.implied = aim
        .ceiling
        .map(|ceiling| Arc::new(Implied::of(&form, ceiling + form.rounding)));
    duals.low_parts = Some([vec![0.0; duals.x.len()], vec![0.0; duals.z.len()]]);
    let hessian: Vec<Entry> = form.hessian().collect();
    let mut system: Option<(Moves, NormalEquations)> = None;
    let mut best: Option<Certificate> = None;
    let mut round = 0;
    loop {
        for share in NOISE {
            let mut trial = duals.clone();
            if !drop_noise(&mut trial, share) && share > 0.0 {
                continue;
            }
            let certificate = check(oracle, Evidence::ConeDuals(trial), aim.gap);
            let bound = certificate.bound();
            let is_refined = bound >= aim.enough
                || round >= MOVES && certificate.lagrangian() - bound <= aim.loss;
            if best.as_ref().is_none_or(|best| bound > best.bound()) {
                best = Some(certificate);
            }
            if is_refined {
                return (best, round);
            }
        }
        if round == NEGLIGIBLE.len() * MOVES || clock.has_run_out() {
            return (best, round);
        }
        if round % MOVES == 0 {
            drop_under(&form, &mut duals.z, NEGLIGIBLE[round / MOVES]);
            let moves = Moves::new(&form, &duals.z);
            system = NormalEquations::new(&moves.effects, &hessian).map(|system| (moves, system));
        }
        let Some((moves, system)) = &mut system else {
            return (best, round);
        };
        moves.make(&system.solve(&stationarity(&duals)), &hessian, &mut duals);
        round += 1;
    }
}

/// Sets to zero the duals and the entries of the point under this share of the largest. Returns whether any changed.
fn drop_noise(duals: &mut ConeDuals, share: f64) -> bool {
    let noise = share * simd::norm_inf(&duals.x).min(1.0);
    let mut has_changed = drop_under(&duals.form, &mut duals.z, share);
    for (j, ..) in duals.form.hessian() {
        if duals.x[j] != 0.0 && duals.x[j].abs() <= noise {
            duals.x[j] = 0.0;
            if let Some([low, _]) = &mut duals.low_parts {
                low[j] = 0.0;
            }
            has_changed = true;
        }
    }
    has_changed
}

/// Sets to zero the duals under this share of the largest, as far as the cones allow. Returns whether any changed.
fn drop_under(form: &ConicForm, z: &mut [f64], share: f64) -> bool {
    let noise = share * simd::norm_inf(z).max(1.0);
    let mut has_changed = false;
    for (cone, range) in &form.cones {
        let z = &mut z[range.clone()];
        let is_all_noise = simd::norm_inf(z) <= noise;
        for (k, entry) in z.iter_mut().enumerate() {
            if *entry != 0.0 && entry.abs() <= noise && (is_all_noise || cone.may_vanish_alone(k)) {
                *entry = 0.0;
                has_changed = true;
            }
        }
    }
    has_changed
}

/// The moves of the duals: one for each row, of which a head's is its margin over its least value.
struct Moves {
    weights: Vec<f64>,
    /// What each move does to the residual, times its weight.
    effects: Matrix,
    /// By cone: its head, if that follows the other entries.
    heads: Vec<Option<usize>>,
}

impl Moves {
    fn new(form: &ConicForm, z: &[f64]) -> Self {
        let mut weights = vec![0.0; z.len()];
        let mut entries = Vec::new();
        let mut heads = Vec::with_capacity(form.cones.len());
        let mut slopes = Vec::new();
        for (cone, range) in &form.cones {
            let z = &z[range.clone()];
            let head = cone.head(z);
            slopes.resize(z.len(), 0.0);
            let margin = z[head] - cone.least_head(head, z, &mut slopes);
            let size = simd::norm_inf(z);
            let follows = cone.is_curved()
                && !cone.is_semidefinite()
                && (*cone != Cone::SecondOrder || margin < DEEP * size);
            heads.push(follows.then_some(head));
            for (k, i) in range.clone().enumerate() {
                let room = match cone {
                    Cone::Zero => z[k].abs().max(1.0),
                    _ if cone.is_curved() && (k == head || !follows) => margin.max(0.0),
                    _ if cone.is_curved() && k >= cone.first_loose() => size,
                    _ => z[k].abs(),
                };
                let weight = room.sqrt();
                weights[i] = weight;
                entries.extend(
                    form.arena
                        .terms(form.rows[i])
                        .map(|(j, a)| (i, j, a * weight)),
                );
                if follows && slopes[k] != 0.0 {
                    let terms = form.arena.terms(form.rows[range.start + head]);
                    entries.extend(terms.map(|(j, a)| (i, j, a * weight * slopes[k])));
                }
            }
        }
        Self {
            weights,
            effects: Matrix::sparse(z.len(), form.variables(), &entries),
            heads,
        }
    }

    /// Moves the duals as these forces ask, and the point in the variables that have curvature.
    fn make(&self, forces: &[f64], hessian: &[Entry], duals: &mut ConeDuals) {
        let ConeDuals {
            form,
            x,
            z,
            low_parts: Some([x_low, z_low]),
            ..
        } = duals
        else {
            return;
        };
        let mut is_curved = vec![false; x.len()];
        for &(j, ..) in hessian {
            is_curved[j] = true;
        }
        for j in (0..x.len()).filter(|&j| is_curved[j]) {
            add(&mut x[j], &mut x_low[j], -forces[j]);
        }
        let mut steps = Vec::new();
        let mut slopes = Vec::new();
        let mut unadmitted = Vec::new();
        for ((cone, range), &head) in form.cones.iter().zip(&self.heads) {
            let (z, low) = (&mut z[range.clone()], &mut z_low[range.clone()]);
            let step = |(k, i): (usize, usize)| {
                let step = self.weights[i] * self.effects.row(i).dot(forces);
                let sign = cone.sign(k);
                if sign * step < 0.0 {
                    -sign * step.abs().min((1.0 - KEPT) * z[k].abs())
                } else {
                    step
                }
            };
            steps.clear();
            steps.extend(range.clone().enumerate().map(step));
            if let Some(head) = head {
                slopes.resize(z.len(), 0.0);
                let before = cone.least_head(head, z, &mut slopes);
                let is_linear = steps
                    .iter()
                    .zip(&*z)
                    .all(|(step, z)| step.abs() <= LINEAR_MOVE * z.abs());
                steps[head] += if is_linear {
                    simd::dot(&slopes, &steps)
                } else {
                    let moved: Vec<f64> = z.iter().zip(&steps).map(|(z, step)| z + step).collect();
                    cone.least_head(head, &moved, &mut slopes) - before
                };
            }
            for ((z, low), &step) in z.iter_mut().zip(&mut *low).zip(&steps) {
                add(z, low, step);
            }
            z.clone_into(&mut unadmitted);
            cone.admit(z, &mut slopes);
            for ((z, low), unadmitted) in z.iter().zip(low).zip(&unadmitted) {
                if z != unadmitted {
                    *low = 0.0;
                }
            }
        }
    }
}

/// Adds a step to a number in two parts. One that has been dropped to 0 has lost its low part.
fn add(high: &mut f64, low: &mut f64, step: f64) {
    let mut sum = Double::from(*high);
    sum.add_product(*low, f64::from(*high != 0.0));
    sum.add_product(step, 1.0);
    (*high, *low) = sum.split();
}
