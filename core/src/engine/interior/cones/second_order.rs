//! The second-order cone `uᵀJu >= 0`, plain or rotated, with Nesterov and Todd's scaling.
//!
//! With `e` the identity, `J = 2eeᵀ - I`. The scaling is `H = W² = η²(2wwᵀ - J)`, and `λ = Wz = W⁻¹s`.

use super::{Aim, Entries, Pair};
use epicut_graph::simd;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// A longer block is a multiple of the identity and two terms of rank one, each with an unknown of its own.
const LONGEST_DENSE: usize = 5;

pub(super) struct SecondOrder {
    pub rows: Range<usize>,
    is_rotated: bool,
    eta: f64,
    /// `λᵀJλ`.
    determinant: f64,
    first_unknown: usize,
}

impl SecondOrder {
    pub fn new(rows: Range<usize>, is_rotated: bool) -> Self {
        Self {
            rows,
            is_rotated,
            eta: 1.0,
            determinant: 1.0,
            first_unknown: 0,
        }
    }

    /// `e·u`.
    #[inline(always)]
    fn head(&self, u: &[f64]) -> f64 {
        if self.is_rotated {
            FRAC_1_SQRT_2 * (u[0] + u[1])
        } else {
            u[0]
        }
    }

    #[inline(always)]
    pub fn add_identity(&self, weight: f64, u: &mut [f64]) {
        if self.is_rotated {
            u[0] += FRAC_1_SQRT_2 * weight;
            u[1] += FRAC_1_SQRT_2 * weight;
        } else {
            u[0] += weight;
        }
    }

    /// `(Ju)[k]`.
    #[inline(always)]
    fn reflected(&self, u: &[f64], k: usize) -> f64 {
        match (self.is_rotated, k) {
            (true, 0 | 1) => u[1 - k],
            (false, 0) => u[0],
            _ => -u[k],
        }
    }

    /// `uᵀJv`.
    #[inline(always)]
    fn form(&self, u: &[f64], v: &[f64]) -> f64 {
        let (heads, first) = if self.is_rotated {
            (u[0] * v[1] + u[1] * v[0], 2)
        } else {
            (u[0] * v[0], 1)
        };
        heads - dot(&u[first..], &v[first..])
    }

    /// The length of the part of `u` across `e`.
    fn across(&self, u: &[f64]) -> f64 {
        let (own, first) = if self.is_rotated {
            (0.5 * (u[0] - u[1]).powi(2), 2)
        } else {
            (0.0, 1)
        };
        (own + dot(&u[first..], &u[first..])).sqrt()
    }

    pub fn margin(&self, u: &[f64]) -> f64 {
        self.head(u) - self.across(u)
    }

    pub fn scale(&mut self, Pair { s, z }: Pair, w: &mut [f64], lambda: &mut [f64]) -> bool {
        let s_size = self.form(s, s).sqrt();
        let z_size = self.form(z, z).sqrt();
        self.determinant = s_size * z_size;
        self.eta = (s_size / z_size).sqrt();
        let twice_gamma = (2.0 + 2.0 * dot(s, z) / self.determinant).sqrt();
        let weights = [s_size, z_size].map(|size| (size * twice_gamma).recip());
        for (k, w) in w.iter_mut().enumerate() {
            *w = weights[0] * s[k] + weights[1] * self.reflected(z, k);
        }
        self.apply_root(w, z, lambda);
        self.determinant > 0.0
    }

    /// `out = Wu = η((w + e)(w + e)ᵀ / (1 + e·w) - J) u`.
    #[inline(always)]
    fn apply_root(&self, w: &[f64], u: &[f64], out: &mut [f64]) {
        let along = self.eta * (dot(w, u) + self.head(u)) / (1.0 + self.head(w));
        for (k, out) in out.iter_mut().enumerate() {
            *out = along * w[k] - self.eta * self.reflected(u, k);
        }
        self.add_identity(along, out);
    }

    /// `out = W⁻¹u`, which has `Jw` for `w` and `1 / η` for `η`.
    #[inline(always)]
    fn apply_inverse_root(&self, w: &[f64], u: &[f64], out: &mut [f64]) {
        let inverse = self.eta.recip();
        let along = inverse * (self.form(w, u) + self.head(u)) / (1.0 + self.head(w));
        for (k, out) in out.iter_mut().enumerate() {
            *out = along * self.reflected(w, k) - inverse * self.reflected(u, k);
        }
        self.add_identity(along, out);
    }

    /// `s + Wx`, where `λ ∘ x = correction · (W⁻¹Δs ∘ WΔz) - target · e` in the cone's Jordan algebra.
    pub fn offset(
        &self,
        [w, lambda]: [&[f64]; 2],
        s: &[f64],
        step: Pair,
        aim: Aim,
        scratch: &mut [Vec<f64>; 2],
        out: &mut [f64],
    ) {
        let [a, b] = scratch.each_mut().map(|own| &mut own[..s.len()]);
        self.apply_inverse_root(w, step.s, a);
        self.apply_root(w, step.z, b);
        let (a_head, b_head, inner) = (self.head(a), self.head(b), dot(a, b));
        for (a, b) in a.iter_mut().zip(&*b) {
            *a = aim.correction * (a_head * b + b_head * *a);
        }
        self.add_identity(
            aim.correction * (inner - 2.0 * a_head * b_head) - aim.target,
            a,
        );
        let head = self.form(lambda, a) / self.determinant;
        let inverse = self.head(lambda).recip();
        for (a, lambda) in a.iter_mut().zip(lambda) {
            *a = inverse * (*a - head * lambda);
        }
        self.add_identity(head - self.head(a), a);
        self.apply_root(w, a, out);
        for (out, s) in out.iter_mut().zip(s) {
            *out += s;
        }
    }

    /// The first positive root of `(u + t step)ᵀJ(u + t step) = c + 2bt + at²`.
    pub fn longest_step(&self, u: &[f64], step: &[f64]) -> f64 {
        let (a, b, c) = (self.form(step, step), self.form(u, step), self.form(u, u));
        if a >= 0.0 && b >= 0.0 {
            return f64::INFINITY;
        }
        let root = (b * b - a * c).max(0.0).sqrt();
        if b < 0.0 {
            c / (root - b)
        } else {
            (b + root) / -a
        }
    }

    pub fn lay_out(&mut self, first: usize, entries: &mut Entries) {
        let rows = (first + self.rows.start) as u32..(first + self.rows.end) as u32;
        if rows.len() <= LONGEST_DENSE {
            return entries.positions.extend(
                rows.clone()
                    .flat_map(|i| (rows.start..i).map(move |j| (i, j))),
            );
        }
        self.first_unknown = entries.signs.len();
        entries.signs.extend([1, -1]);
        let unknown = self.first_unknown as u32;
        entries
            .positions
            .extend(rows.flat_map(|j| [(unknown, j), (unknown + 1, j)]));
    }

    pub fn fill(&self, w: &[f64], first: usize, entries: &mut Entries) {
        let size = self.eta * self.eta;
        let diagonal = &mut entries.diagonal[first..][self.rows.clone()];
        if w.len() <= LONGEST_DENSE {
            for (i, entry) in diagonal.iter_mut().enumerate() {
                let own = match (self.is_rotated, i) {
                    (true, 0 | 1) => 0.0,
                    (false, 0) => 1.0,
                    _ => -1.0,
                };
                *entry = size * (own - 2.0 * w[i] * w[i]);
                let off_diagonal =
                    |j: usize| size * (f64::from(self.is_rotated && i == 1) - 2.0 * w[i] * w[j]);
                entries.values.extend((0..i).map(off_diagonal));
            }
            return;
        }
        // 2wwᵀ - J is the identity but for the eigenvalues ρ and 1 / ρ, along e ± the unit vector across it.
        diagonal.fill(-size);
        entries.diagonal[self.first_unknown..][..2].copy_from_slice(&[size, -size]);
        let (head, across) = (self.head(w), self.across(w));
        let excess = 2.0 * across * (head + across);
        let lengths = [excess, excess / (1.0 + excess)].map(|square| size * (0.5 * square).sqrt());
        let mut identity = [0.0; 2];
        self.add_identity(1.0, &mut identity);
        for (k, w) in w.iter().enumerate() {
            let e = *identity.get(k).unwrap_or(&0.0);
            let unit = if across > 0.0 {
                (w - head * e) / across
            } else {
                0.0
            };
            entries
                .values
                .extend([lengths[0] * (e + unit), lengths[1] * (e - unit)]);
        }
    }
}

#[inline(always)]
fn dot(u: &[f64], v: &[f64]) -> f64 {
    if u.len() <= LONGEST_DENSE {
        u.iter().zip(v).map(|(u, v)| u * v).sum()
    } else {
        simd::dot(u, v)
    }
}
