//! The dual of each cone.

use crate::base::tolerance::ROUNDING;
use crate::linalg::dense;
use epicut_graph::{Cone, simd, symmetric};

pub(crate) trait DualCone: Copy {
    /// In the dual cone one entry, the head, is at least a convex function of the others.
    ///
    /// Of two candidates it is the smaller, which depends gently on the larger.
    fn head(self, z: &[f64]) -> usize;

    /// That function, with its slopes. The other entries must have their signs.
    fn least_head(self, head: usize, z: &[f64], slopes: &mut [f64]) -> f64;

    /// The sign that an entry other than the head must have, or 0.
    fn sign(self, k: usize) -> f64;

    /// From this place on, any entry of a dual may take either sign, or become 0 alone.
    fn first_loose(self) -> usize;

    fn may_vanish_alone(self, k: usize) -> bool;

    fn is_curved(self) -> bool;

    fn is_semidefinite(self) -> bool;

    /// Moves a block into the dual cone, clear of the rounding in its head. `slopes` is scratch space.
    fn admit(self, z: &mut [f64], slopes: &mut Vec<f64>) {
        for (k, entry) in z.iter_mut().enumerate() {
            if self.sign(k) * *entry < 0.0 {
                *entry = 0.0;
            }
        }
        if self.is_semidefinite() {
            admit_matrix(z);
        } else if self.is_curved() {
            let head = self.head(z);
            slopes.resize(z.len(), 0.0);
            let least = self.least_head(head, z, slopes);
            z[head] = if least.is_nan() {
                least
            } else {
                z[head].max(least + ROUNDING * least.abs())
            };
        }
        if !simd::all_finite(z) {
            z.fill(0.0);
        }
    }
}

impl DualCone for Cone {
    fn head(self, z: &[f64]) -> usize {
        usize::from(
            self == Self::Exponential
                || matches!(self, Self::Power(_) | Self::Rotated) && z[1] < z[0],
        )
    }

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
            // No entry is the head of a matrix, but its margin is its least eigenvalue.
            Self::Semidefinite => {
                z[0] - dense::least_eigenvalue(&dense::unpack(z.iter().copied(), 0.5))
            }
            _ => 0.0,
        }
    }

    fn sign(self, k: usize) -> f64 {
        match (self, k) {
            (Self::Exponential, 0) => -1.0,
            (Self::Nonnegative, _)
            | (Self::Exponential, 2)
            | (Self::Power(_) | Self::Rotated, 0 | 1) => 1.0,
            _ => 0.0,
        }
    }

    fn first_loose(self) -> usize {
        match self {
            Self::Zero | Self::Nonnegative => 0,
            Self::SecondOrder => 1,
            Self::Rotated | Self::Power(_) => 2,
            Self::Exponential => 3,
            Self::Semidefinite => usize::MAX,
        }
    }

    fn may_vanish_alone(self, k: usize) -> bool {
        // The closure of the dual exponential cone has the face z₀ = 0, where a vanishing exponential puts its dual.
        k >= self.first_loose() || (self, k) == (Self::Exponential, 0)
    }

    fn is_semidefinite(self) -> bool {
        self == Self::Semidefinite
    }

    fn is_curved(self) -> bool {
        !matches!(self, Self::Zero | Self::Nonnegative)
    }
}

/// Raises the diagonal of a dual matrix until it is positive definite, clear of rounding.
fn admit_matrix(z: &mut [f64]) {
    let mut matrix = dense::unpack(z.iter().copied(), 0.5);
    let n = matrix.nrows();
    for i in 0..n {
        matrix[(i, i)] *= 1.0 - ROUNDING;
    }
    if dense::is_positive_definite(&matrix) || simd::norm_inf(z) == 0.0 {
        return;
    }
    let shift = ROUNDING * (n as f64).sqrt() * simd::norm_inf(z) - dense::least_eigenvalue(&matrix);
    for ((i, j), entry) in symmetric::positions(n).zip(z) {
        *entry += if i == j { shift.abs() } else { 0.0 };
    }
}
