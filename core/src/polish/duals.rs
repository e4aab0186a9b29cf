//! A lower bound from the duals of a conic program.
//!
//! An interior-point solver leaves a residual in stationarity, which a free variable would turn into minus infinity.
//! So the duals are first moved, within their cones, until that residual is rounding.

use crate::check::minorant::{Minorant, ROUNDING_SLOPE};
use crate::linalg::sparse::{Entry, NormalEquations};
use epicut_graph::{Cone, ConicForm};
use epicut_graph::{Matrix, simd};

/// Before each factorization, the relative size under which a dual is taken as 0. The duals of a slack constraint are tiny,
/// and must still cancel each other exactly, so if that fails it is better to be rid of them.
const NEGLIGIBLE: [f64; 5] = [0.0, 0.0, 1e-11, 1e-8, 1e-6];
const FACTORIZATIONS: usize = NEGLIGIBLE.len();
/// The same sizes for each trial of the bound. What a repair leaves of a dual that should be 0 is far below rounding, and is
/// dropped first, since it may be the only term in its variable's slope.
const NOISE: [f64; 3] = [0.0, 1e-3 * f64::EPSILON, ROUNDING_SLOPE];
/// How near to the objective a bound must be, in relative terms, if it takes any slope as zero.
const NEAR: f64 = 1e-6;
/// How many moves each factorization makes.
const MOVES: usize = 3;
/// The least share of itself that a dual with a sign keeps in one move.
const KEPT: f64 = 1e-4;

pub trait DualCone: Sized {
    fn head(self, z: &[f64]) -> usize;
    fn least_head(self, head: usize, z: &[f64], slopes: &mut [f64]) -> f64;
    fn sign(self, k: usize) -> f64;
    fn first_loose(self) -> usize;
    fn is_curved(self) -> bool;
}

impl DualCone for Cone {
    /// In the dual cone one entry, the head, is at least a convex function of the others.
    ///
    /// Of two candidates it is the smaller, which depends gently on the larger.
    fn head(self, z: &[f64]) -> usize {
        usize::from(
            self == Self::Exponential
                || matches!(self, Self::Power(_) | Self::Rotated) && z[1] < z[0],
        )
    }

    /// That function, with its slopes. The other entries must have their signs.
    fn least_head(self, head: usize, z: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.fill(0.0);
        match self {
            Self::Exponential if z[0] < 0.0 => {
                let log = (z[2] / -z[0]).ln();
                (slopes[0], slopes[2]) = (log, z[0] / z[2]);
                z[0] * (1.0 + log)
            }
            Self::Power(p) if z[2] != 0.0 => {
                let (p, other) = (if head == 0 { p } else { 1.0 - p }, 1 - head);
                let least =
                    p * z[2].abs() * (z[2].abs() * (1.0 - p) / z[other]).powf((1.0 - p) / p);
                (slopes[other], slopes[2]) =
                    (-least * (1.0 - p) / (p * z[other]), least / (p * z[2]));
                least
            }
            Self::Rotated if z[2..].iter().any(|&w| w != 0.0) => {
                let (other, least) = (1 - head, 0.25 * simd::dot(&z[2..], &z[2..]) / z[1 - head]);
                slopes
                    .iter_mut()
                    .zip(z)
                    .skip(2)
                    .for_each(|(slope, w)| *slope = 0.5 * w / z[other]);
                slopes[other] = -least / z[other];
                least
            }
            Self::SecondOrder => epicut_graph::kernel::norm(&z[1..], 2.0, &mut slopes[1..]),
            _ => 0.0,
        }
    }

    /// The sign that an entry other than the head must have, or 0.
    fn sign(self, k: usize) -> f64 {
        match (self, k) {
            (Self::Exponential, 0) => -1.0,
            (Self::Nonnegative, _)
            | (Self::Exponential, 2)
            | (Self::Power(_) | Self::Rotated, 0 | 1) => 1.0,
            _ => 0.0,
        }
    }

    /// From this place on, any entry of a dual may become 0 alone.
    fn first_loose(self) -> usize {
        match self {
            Self::Zero | Self::Nonnegative => 0,
            Self::SecondOrder => 1,
            Self::Rotated | Self::Power(_) => 2,
            Self::Exponential => 3,
        }
    }

    fn is_curved(self) -> bool {
        !matches!(self, Self::Zero | Self::Nonnegative)
    }
}

/// The moves of the duals: one for each row, of which a head's is its margin over its least value.
pub struct Moves {
    weights: Vec<f64>,
    /// What each move does to the residual, times its weight.
    effects: Matrix,
    /// By cone: its head, if that follows the other entries.
    follows: Vec<Option<usize>>,
}

pub trait Dual {
    fn bound(
        &self,
        minorant: Minorant,
        x: &mut [f64],
        z: &mut [f64],
        value: f64,
        gap: f64,
    ) -> (f64, Vec<f64>);
    fn tangent(&self, x: &[f64], z: &[f64], leaves_bounds: bool, minorant: &mut Minorant);
    fn without_noise(&self, z: &[f64], share: f64) -> Vec<f64>;
    fn moves(&self, z: &[f64]) -> Moves;
    fn shift(&self, z: &mut [f64], steps: &[f64], follows: &[Option<usize>]);
}

impl Dual for ConicForm {
    /// A lower bound, or minus infinity, and the slopes that the bounds take up. It stops repairing well within `gap`
    /// of `value`, the objective at the point.
    fn bound(
        &self,
        mut minorant: Minorant,
        x: &mut [f64],
        z: &mut [f64],
        value: f64,
        gap: f64,
    ) -> (f64, Vec<f64>) {
        self.shift(z, &vec![0.0; z.len()], &vec![None; self.cones.len()]);
        let mut best = (f64::NEG_INFINITY, Vec::new(), z.to_vec());
        let (enough, near) = (value - 0.5 * gap, NEAR * value.abs() + NEAR.min(2.0 * gap));
        let mut system: Option<(Moves, NormalEquations)> = None;
        for round in 0..=FACTORIZATIONS * MOVES {
            for &share in &NOISE[..if round == 0 { 1 } else { NOISE.len() }] {
                let duals = &self.without_noise(z, share);
                self.tangent(x, duals, true, &mut minorant);
                let (bound, doubt) = minorant.least_and_doubt(x, &self.lower, &self.upper, &[]);
                // Slopes were weighed at this point, so they say little if the duals belong to one far from it.
                let bound = if doubt > 0.0 && value - bound > near {
                    f64::NEG_INFINITY
                } else {
                    bound
                };
                if bound > best.0 || best.1.is_empty() {
                    best = (bound, minorant.slope.clone(), duals.to_vec());
                }
                if bound.is_finite() {
                    break;
                }
            }
            let is_repaired =
                best.0 >= enough || round >= MOVES && minorant.value - best.0 <= 0.1 * gap;
            if best.0.is_finite() && is_repaired || round == FACTORIZATIONS * MOVES {
                break;
            }
            if round % MOVES == 0 {
                z.copy_from_slice(&self.without_noise(z, NEGLIGIBLE[round / MOVES]));
                let moves = self.moves(z);
                let hessian: Vec<Entry> = self.hessian().collect();
                system = NormalEquations::new(x.len(), &moves.effects, &hessian)
                    .map(|system| (moves, system));
            }
            let Some((moves, system)) = &mut system else {
                break;
            };
            self.tangent(x, z, false, &mut minorant);
            let forces = system.solve(&minorant.slope);
            let steps: Vec<f64> = moves
                .weights
                .iter()
                .enumerate()
                .map(|(i, weight)| weight * moves.effects.row(i).dot(&forces))
                .collect();
            self.shift(z, &steps, &moves.follows);
            let mut is_curved = vec![false; x.len()];
            self.hessian().for_each(|(j, ..)| is_curved[j] = true);
            (0..x.len())
                .filter(|&j| is_curved[j])
                .for_each(|j| x[j] -= forces[j]);
        }
        z.copy_from_slice(&best.2);
        (best.0 - self.rounding, best.1)
    }

    /// The tangent of the Lagrangian at `x`. With `leaves_bounds`, rows that the bounds imply take no part.
    fn tangent(&self, x: &[f64], z: &[f64], leaves_bounds: bool, minorant: &mut Minorant) {
        let arena = &self.arena;
        minorant.reset(x.len(), arena.value(self.cost, x));
        minorant.add(1.0, arena.terms(self.cost));
        for (i, j, entry) in self.hessian() {
            minorant.value += 0.5 * entry * x[i] * x[j];
            minorant.add(entry, [(i, x[j])].into_iter());
        }
        for (cone, range) in &self.cones {
            for (&row, &z) in self.rows[range.clone()]
                .iter()
                .zip(&z[range.clone()])
                .filter(|pair| *pair.1 != 0.0)
            {
                let is_bound = |(j, a): (usize, f64)| {
                    a * if a * z > 0.0 {
                        self.lower[j]
                    } else {
                        self.upper[j]
                    } + row.constant
                        == 0.0
                };
                if !(leaves_bounds
                    && !cone.is_curved()
                    && arena.only_term(row).is_some_and(is_bound))
                {
                    minorant.value -= z * arena.value(row, x);
                    minorant.add(-z, arena.terms(row));
                }
            }
        }
    }

    /// The duals with those under this share of the largest set to zero, as far as the cones allow.
    fn without_noise(&self, z: &[f64], share: f64) -> Vec<f64> {
        let (noise, mut z) = (share * simd::norm_inf(z).max(1.0), z.to_vec());
        for (cone, range) in &self.cones {
            let z = &mut z[range.clone()];
            let first = if simd::norm_inf(z) <= noise {
                0
            } else {
                cone.first_loose()
            };
            z[first..]
                .iter_mut()
                .filter(|entry| entry.abs() <= noise)
                .for_each(|entry| *entry = 0.0);
        }
        z
    }

    fn moves(&self, z: &[f64]) -> Moves {
        let (mut weights, mut entries, mut follows) = (
            vec![0.0; z.len()],
            Vec::new(),
            Vec::with_capacity(self.cones.len()),
        );
        let mut slopes = Vec::new();
        for (cone, range) in &self.cones {
            let (z, head) = (&z[range.clone()], cone.head(&z[range.clone()]));
            slopes.resize(z.len(), 0.0);
            let (margin, size) = (
                z[head] - cone.least_head(head, z, &mut slopes),
                simd::norm_inf(z),
            );
            // Deep inside a second-order cone the slopes mean nothing, and no entry needs to follow another.
            let follow = cone.is_curved() && (*cone != Cone::SecondOrder || margin < 0.01 * size);
            follows.push(follow.then_some(head));
            for (k, i) in range.clone().enumerate() {
                let room = match cone {
                    Cone::Zero => z[k].abs().max(1.0),
                    _ if cone.is_curved() && (k == head || !follow) => margin.max(0.0),
                    Cone::SecondOrder => size,
                    Cone::Rotated | Cone::Power(_) if k >= 2 => size,
                    _ => z[k].abs(),
                };
                weights[i] = room.sqrt();
                entries.extend(
                    self.arena
                        .terms(self.rows[i])
                        .map(|(j, a)| (i, j, a * weights[i])),
                );
                if follow && slopes[k] != 0.0 {
                    entries.extend(
                        self.arena
                            .terms(self.rows[range.start + head])
                            .map(|(j, a)| (i, j, a * weights[i] * slopes[k])),
                    );
                }
            }
        }
        Moves {
            weights,
            effects: Matrix::sparse(z.len(), self.lower.len(), &entries),
            follows,
        }
    }

    /// Makes these moves, and puts every block back in its dual cone.
    fn shift(&self, z: &mut [f64], steps: &[f64], follows: &[Option<usize>]) {
        let mut slopes = Vec::new();
        for ((cone, range), &follow) in self.cones.iter().zip(follows) {
            let (z, steps) = (&mut z[range.clone()], &steps[range.clone()]);
            let (head, follow) = (follow.unwrap_or_else(|| cone.head(z)), follow.is_some());
            slopes.resize(z.len(), 0.0);
            let before = if follow {
                cone.least_head(head, z, &mut slopes)
            } else {
                0.0
            };
            for (k, (z, step)) in z.iter_mut().zip(steps).enumerate() {
                let sign = cone.sign(k);
                *z = if sign == 0.0 {
                    *z + step
                } else {
                    sign * (sign * (*z + step)).max(KEPT * sign * *z).max(0.0)
                };
            }
            if cone.is_curved() {
                let after = cone.least_head(head, z, &mut slopes);
                z[head] = (z[head] + if follow { after - before } else { 0.0 }).max(after);
            }
            if !simd::all_finite(z) {
                z.fill(0.0);
            }
        }
    }
}
