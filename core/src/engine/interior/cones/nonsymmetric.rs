//! An exponential or power cone, with the primal-dual scaling and the corrector of Dahl and Andersen (2022).

use super::barrier::{Barrier, Expansion, Symmetric, Vector, dot, each};
use super::{Aim, Pair};
use std::ops::Range;

/// A step that goes too far is cut to this share, and counts as none under the shortest.
const BACKTRACK: f64 = 0.95;
const SHORTEST_STEP: f64 = 1e-6;

/// The neighbourhood of the central path: `μ μ̃` may be this large, where it is 1 on the path.
const NEIGHBOURHOOD: f64 = 100.0;

/// Nearer to the central path than this, the two secant equations are one, and `μ∇²f` satisfies it.
const ON_THE_PATH: f64 = 1e-6;

pub(super) struct Nonsymmetric {
    first: usize,
    barrier: Barrier,
    expansion: Expansion,
    /// `H`, with `Hz = s` and `Hz̃ = s̃` for the shadows `z̃` and `s̃`.
    pub scaling: Symmetric,
}

fn vector(u: &[f64]) -> Vector {
    each(|i| u[i])
}

fn moved(u: &[f64], step: &[f64], length: f64) -> Vector {
    each(|i| u[i] + length * step[i])
}

fn cross(u: &Vector, v: &Vector) -> Vector {
    each(|i| u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3])
}

impl Nonsymmetric {
    pub fn new(first: usize, barrier: Barrier) -> Self {
        Self {
            first,
            barrier,
            expansion: Expansion::default(),
            scaling: Symmetric::default(),
        }
    }

    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.first..self.first + 3
    }

    pub fn centre(&self) -> Vector {
        self.barrier.centre()
    }

    pub fn scale(&mut self, at: Pair) -> bool {
        let (s, z) = (vector(at.s), vector(at.z));
        self.expansion = self.barrier.expand(&z);

        let s_shadow = self.barrier.shadow_slack(&z, &self.expansion);
        let z_shadow = self.barrier.shadow_dual(&s);
        let mu = dot(&s, &z) / 3.0;
        let mu_shadow = dot(&s_shadow, &z_shadow) / 3.0;
        let s_off = each(|i| s[i] - mu * s_shadow[i]);
        let z_off = each(|i| z[i] - mu * z_shadow[i]);
        let off = dot(&s_off, &z_off);
        // The secant equations fix H on two directions. On the third it takes the weight that μ∇²f has there.
        let axis = cross(&z, &z_shadow);
        let weight = self
            .barrier
            .solve_hessian(&z, &self.expansion, &axis)
            .map_or(f64::NAN, |solved| mu / dot(&axis, &solved));
        self.scaling = if mu * mu_shadow - 1.0 > ON_THE_PATH && off > 0.0 && weight.is_normal() {
            let (first, second) = ((3.0 * mu).recip(), off.recip());
            each(|i| {
                each(|j| {
                    first * s[i] * s[j] + second * s_off[i] * s_off[j] + weight * axis[i] * axis[j]
                })
            })
        } else {
            self.barrier
                .hessian(&z, &self.expansion)
                .map(|row| row.map(|entry| mu * entry))
        };
        self.expansion.psi > 0.0 && mu > 0.0
    }

    /// `s - target · s̃ - ½ correction · ∇³f[Δz, (∇²f)⁻¹Δs]`.
    pub fn offset(&self, at: Pair, step: Pair, aim: Aim) -> Vector {
        let z = vector(at.z);
        let shadow = self.barrier.shadow_slack(&z, &self.expansion);
        let solved = self
            .barrier
            .solve_hessian(&z, &self.expansion, &vector(step.s));
        let third = solved.map_or([0.0; 3], |solved| {
            self.barrier
                .third_derivative(&z, &self.expansion, &vector(step.z), &solved)
        });
        each(|i| at.s[i] - aim.target * shadow[i] - 0.5 * aim.correction * third[i])
    }

    pub fn longest_step(&self, at: Pair, step: Pair, length: f64) -> f64 {
        backtrack(length, |length| {
            self.barrier.depth(&moved(at.s, step.s, length)) > 0.0
                && self.barrier.holds_dual(&moved(at.z, step.z, length))
        })
    }

    pub fn central_step(&self, at: Pair, step: Pair, length: f64, mu: impl Fn(f64) -> f64) -> f64 {
        backtrack(length, |length| {
            let z = moved(at.z, step.z, length);
            let s_shadow = self.barrier.shadow_slack(&z, &self.barrier.expand(&z));
            let z_shadow = self.barrier.shadow_dual(&moved(at.s, step.s, length));
            mu(length) * dot(&s_shadow, &z_shadow) / 3.0 <= NEIGHBOURHOOD
        })
    }
}

#[inline]
fn backtrack(mut length: f64, holds: impl Fn(f64) -> bool) -> f64 {
    while length >= SHORTEST_STEP {
        if holds(length) {
            return length;
        }
        length *= BACKTRACK;
    }
    0.0
}
