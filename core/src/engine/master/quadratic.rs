//! The dual active-set method of Goldfarb and Idnani (1983) for a strictly convex quadratic objective.
//!
//! The rows of `frame` are orthonormal in the Hessian's metric. The first `q` span the working normals, which in that
//! frame are the columns of an upper triangle, and the rest span the directions that keep the working set.

use super::{EXCUSABLE, Patience, Polyhedron, Side, Solved, State};
use crate::base::Clock;
use epicut_graph::simd;

/// A normal with less than this share of its length outside the working normals depends on them.
const DEPENDENT: f64 = 1e-12;

/// The most steps of iterative refinement. None is needed after a step so short that its error is
/// the point's own rounding.
const REFINEMENTS: usize = 3;
const SHORT_STEP: f64 = 1e-5;

/// A guessed row is left out if the squared sine of its angle to the working set is under this.
const DEPENDENT_GUESS: f64 = 1e-14;

/// A relative step of refinement, or a multiplier of the wrong sign beside the largest, that is only rounding.
const SETTLED: f64 = 1e-13;

#[derive(Clone, Debug, Default)]
pub struct Quadratic {
    n: usize,
    pub hessian: Vec<f64>,
    frame: Vec<f64>,
    /// Column `k` of the triangle starts at `k * n`.
    triangle: Vec<f64>,
    working: Vec<(usize, Side)>,
    multipliers: Vec<f64>,
    /// Constraints to put in the working set at the next solve.
    guesses: Vec<(usize, Side)>,
    /// The entering normal in the frame.
    d: Vec<f64>,
    r: Vec<f64>,
    z: Vec<f64>,
}

impl Quadratic {
    pub fn new(n: usize) -> Self {
        let working = Vec::with_capacity(n);
        let multipliers = Vec::with_capacity(n);
        Self {
            n,
            working,
            multipliers,
            d: vec![0.0; n],
            r: vec![0.0; n],
            z: vec![0.0; n],
            ..Self::default()
        }
    }

    /// The frame is orthonormal whatever its first rows span, so it serves an empty working set as it is.
    pub fn release(&mut self) {
        self.working.clear();
        self.multipliers.clear();
    }

    pub fn guess_from(&mut self, other: &Self) {
        self.guesses.clone_from(&other.working);
    }

    pub fn factor(&mut self, hessian: &[f64], diagonal: &[f64], least_pivot: f64) -> bool {
        let n = self.n;
        self.guesses.append(&mut self.working);
        self.multipliers.clear();
        hessian.clone_into(&mut self.hessian);
        for (entry, extra) in self.hessian.iter_mut().step_by(n + 1).zip(diagonal) {
            *entry += extra;
        }
        self.triangle.clone_from(&self.hessian);
        if !simd::cholesky(&mut self.triangle, n, least_pivot) {
            return false;
        }
        self.frame.clear();
        self.frame.resize(n * n, 0.0);
        simd::invert_transposed(&self.triangle, n, &mut self.frame);
        true
    }

    pub fn renumber(&mut self, places: &[Option<usize>]) {
        for k in (0..self.working.len()).rev() {
            match places[self.working[k].0] {
                Some(place) => self.working[k].0 = place,
                None => self.remove(k),
            }
        }
        self.guesses.clear();
    }

    /// Sets `d` for a normal, and `z` to the step that raises it while holding the working set. Returns by how much.
    fn direction(&mut self, polyhedron: &Polyhedron, i: usize) -> f64 {
        polyhedron.dot_rows(i, &self.frame, &mut self.d);
        self.free_part()
    }

    fn free_part(&mut self) -> f64 {
        let q = self.working.len();
        let (held, free) = self.d.split_at(q);
        self.z.fill(0.0);
        let rise = simd::dot(free, free);
        if rise <= DEPENDENT * DEPENDENT * simd::dot(held, held) {
            return 0.0;
        }
        simd::add_rows(&self.frame[q * self.n..], free, &mut self.z);
        rise
    }

    /// Solves the triangle for `r`, in place.
    fn back_substitute(&mut self) {
        for k in (0..self.working.len()).rev() {
            let column = &self.triangle[k * self.n..][..=k];
            self.r[k] /= column[k];
            simd::axpy(-self.r[k], &column[..k], &mut self.r);
        }
    }

    /// Adds the constraint of the last [`Self::direction`], by one reflection of the free part of the frame.
    fn add(&mut self, member: (usize, Side), rise: f64, multiplier: f64) {
        let n = self.n;
        let q = self.working.len();
        let length = rise.sqrt().copysign(self.d[q]);
        simd::axpy(length, &self.frame[q * n..][..n], &mut self.z);
        self.d[q] += length;
        simd::add_outer(
            &mut self.frame[q * n..],
            n,
            -(length * self.d[q]).recip(),
            &self.d[q..],
            &self.z,
        );
        self.d[q] = -length;
        self.triangle[q * n..][..=q].copy_from_slice(&self.d[..=q]);
        self.working.push(member);
        self.multipliers.push(multiplier);
    }

    /// Takes out member `k` and restores the triangle by rotations, which also turn `d`.
    fn remove(&mut self, k: usize) {
        let n = self.n;
        self.working.remove(k);
        self.multipliers.remove(k);
        let q = self.working.len();
        self.triangle.copy_within((k + 1) * n..(q + 1) * n, k * n);
        for i in k..q {
            let a = self.triangle[i * n + i];
            let b = self.triangle[i * n + i + 1];
            let length = (a * a + b * b).sqrt();
            let cos = a / length;
            let sin = b / length;
            for pair in self.triangle[..q * n]
                .chunks_exact_mut(n)
                .skip(i)
                .chain([&mut self.d[..]])
            {
                (pair[i], pair[i + 1]) = (
                    cos * pair[i] + sin * pair[i + 1],
                    cos * pair[i + 1] - sin * pair[i],
                );
            }
            let (first, second) = self.frame[i * n..].split_at_mut(n);
            simd::rotate(cos, sin, first, &mut second[..n]);
        }
    }

    /// One Newton step to the point and multipliers of the working set. Returns its relative length.
    fn refine(&mut self, state: &mut State) -> f64 {
        let n = self.n;
        let q = self.working.len();
        let polyhedron = &state.polyhedron;
        self.d.copy_from_slice(&state.x);
        simd::axpy(-1.0, &state.origin, &mut self.d);
        simd::dot_rows(&self.hessian, &self.d, &mut self.z);
        simd::axpy(1.0, &state.cost, &mut self.z);
        for (&(i, _), &y) in self.working.iter().zip(&self.multipliers) {
            polyhedron.add_to(i, y, &mut self.z);
        }
        simd::dot_rows(&self.frame, &self.z, &mut self.d);
        self.r[..q].copy_from_slice(&self.d[..q]);
        for (k, &(i, side)) in self.working.iter().enumerate() {
            let column = &self.triangle[k * n..][..=k];
            let residual = polyhedron.level(i, side) - polyhedron.dot(i, &state.x);
            self.d[k] = (residual - simd::dot(&column[..k], &self.d)) / column[k];
            self.r[k] += self.d[k];
        }
        for entry in self.d[q..].iter_mut() {
            *entry = -*entry;
        }
        self.z.fill(0.0);
        simd::add_rows(&self.frame, &self.d, &mut self.z);
        simd::axpy(1.0, &self.z, &mut state.x);
        self.back_substitute();
        simd::axpy(-1.0, &self.r[..q], &mut self.multipliers);
        for &(j, side) in self.working.iter().filter(|member| member.0 < n) {
            state.x[j] = polyhedron.level(j, side);
        }
        simd::norm_inf(&self.z) / simd::norm_inf(&state.x).max(f64::MIN_POSITIVE)
    }

    /// Moves to the minimizer on the working set, less any members whose multipliers have the wrong sign.
    ///
    /// Returns the relative length of the last step, to which its error is proportional.
    fn settle(&mut self, state: &mut State, noise: f64) -> f64 {
        loop {
            let step = self.refine(state);
            let polyhedron = &state.polyhedron;
            let size = |k: usize| {
                self.working[k].1.sign() * self.multipliers[k]
                    / polyhedron.inverse_norms[self.working[k].0]
            };
            let members = 0..self.working.len();
            let least = -noise * members.clone().map(|k| size(k).abs()).fold(0.0, f64::max);
            let wrong =
                members.filter(|&k| size(k) < least && !polyhedron.is_equality(self.working[k].0));
            let Some(k) = wrong.min_by(|&a, &b| size(a).total_cmp(&size(b))) else {
                return step;
            };
            state.held[self.working[k].0] = false;
            self.remove(k);
        }
    }

    /// Puts the guesses and the equalities in the working set, without moving.
    fn assume(&mut self, state: &mut State) {
        let polyhedron = &state.polyhedron;
        while let Some(k) = self
            .working
            .iter()
            .position(|&(i, side)| polyhedron.level(i, side).is_infinite())
        {
            self.remove(k);
        }
        for member in self.working.iter() {
            state.held[member.0] = true;
        }
        let mut guesses = std::mem::take(&mut self.guesses);
        let equalities = (0..polyhedron.len())
            .filter(|&i| polyhedron.is_equality(i))
            .map(|i| (i, Side::Upper));
        for (i, side) in equalities.chain(guesses.drain(..)) {
            if i < polyhedron.len() && !state.held[i] && polyhedron.level(i, side).is_finite() {
                let rise = self.direction(polyhedron, i);
                // A guess that nearly depends on the others would only be thrown out again, at a loss of accuracy.
                if rise > DEPENDENT_GUESS * simd::dot(&self.d, &self.d) {
                    self.add((i, side), rise, 0.0);
                    state.held[i] = true;
                }
            }
        }
        self.guesses = guesses;
    }

    pub fn solve(&mut self, state: &mut State, clock: &Clock) -> Solved {
        if !simd::all_finite(&state.x) || !simd::all_finite(&self.multipliers) {
            state.x.fill(0.0);
            self.multipliers.fill(0.0);
        }
        self.assume(state);
        let mut refinements = if self.settle(state, 0.0) < SHORT_STEP {
            REFINEMENTS
        } else {
            0
        };
        let mut patience = Patience::new(&state.polyhedron, clock);
        while patience.allows_a_step() {
            match state.polyhedron.most_violated(
                &state.x,
                &state.held,
                patience.tolerance,
                &mut state.row_values,
            ) {
                Some((i, side, excess)) if self.enter(state, (i, side), excess.abs()) => {
                    refinements = 0
                }
                Some((i, side, _)) => {
                    self.settle(state, SETTLED);
                    let polyhedron = &state.polyhedron;
                    let excess =
                        side.sign() * (polyhedron.dot(i, &state.x) - polyhedron.level(i, side));
                    if excess
                        <= EXCUSABLE
                            * (polyhedron.magnitude(i, &state.x)
                                + polyhedron.inverse_norms[i].recip())
                    {
                        state.held[i] = true;
                    } else if !self.enter(state, (i, side), excess) {
                        return Solved::Infeasible;
                    }
                }
                None if refinements < REFINEMENTS && self.settle(state, SETTLED) > SETTLED => {
                    refinements += 1
                }
                None => {
                    for (&(i, side), &y) in self.working.iter().zip(&self.multipliers) {
                        state.y[i] = if side.sign() * y > 0.0 || state.polyhedron.is_equality(i) {
                            y
                        } else {
                            0.0
                        };
                    }
                    return Solved::Optimal;
                }
            }
        }
        Solved::Failed
    }

    /// Raises the multiplier of a violated constraint until it holds, dropping members on the way. Fails if it cannot.
    fn enter(&mut self, state: &mut State, (i, side): (usize, Side), mut excess: f64) -> bool {
        let sign = side.sign();
        let mut multiplier = 0.0;
        let mut rise = self.direction(&state.polyhedron, i);
        loop {
            let q = self.working.len();
            let polyhedron = &state.polyhedron;
            self.r[..q].copy_from_slice(&self.d[..q]);
            self.back_substitute();
            let mut step = if rise > 0.0 {
                excess / rise
            } else {
                f64::INFINITY
            };
            let mut blocking = None;
            for (k, &(member, own)) in self.working.iter().enumerate() {
                let rate = own.sign() * sign * self.r[k];
                let y = (own.sign() * self.multipliers[k]).max(0.0);
                let is_real = rate * polyhedron.inverse_norms[i]
                    > DEPENDENT * polyhedron.inverse_norms[member];
                if (is_real || rate > 0.0 && rise > 0.0)
                    && y < step * rate
                    && !polyhedron.is_equality(member)
                {
                    (step, blocking) = (y / rate, Some(k));
                }
            }
            if !step.is_finite() {
                return false;
            }
            simd::axpy(-sign * step, &self.z, &mut state.x);
            simd::axpy(-sign * step, &self.r[..q], &mut self.multipliers);
            (multiplier, excess) = (multiplier + sign * step, excess - step * rise);
            let Some(k) = blocking else {
                self.add((i, side), rise, multiplier);
                state.held[i] = true;
                return true;
            };
            state.held[self.working[k].0] = false;
            self.remove(k);
            rise = self.free_part();
        }
    }
}
