//! A point of the embedding, and the residuals of its equations.

use crate::engine::interior::cones::Pair;
use crate::engine::interior::kkt::Sizes;
use crate::engine::interior::standard::Standard;
use epicut_graph::simd;

/// A point of the embedding, or a direction.
#[derive(Clone)]
pub(super) struct Variables {
    pub x: Vec<f64>,
    pub s: Vec<f64>,
    pub z: Vec<f64>,
    pub tau: f64,
    pub kappa: f64,
}

impl Variables {
    pub fn pair(&self) -> Pair<'_> {
        Pair {
            s: &self.s,
            z: &self.z,
        }
    }

    /// The size of the terms of the equations.
    pub fn terms(&self) -> Sizes {
        Sizes {
            dual: simd::norm_inf(&self.z).max(self.tau),
            primal: simd::norm_inf(&self.x).max(self.tau),
        }
    }

    pub fn add(&mut self, length: f64, step: &Self) {
        simd::axpy(length, &step.x, &mut self.x);
        simd::axpy(length, &step.s, &mut self.s);
        simd::axpy(length, &step.z, &mut self.z);
        self.tau += length * step.tau;
        self.kappa += length * step.kappa;
    }
}

/// The left sides of the embedding's equations less their right sides, and `Px`.
#[derive(Clone, Default)]
pub(super) struct Residuals {
    pub dual: Vec<f64>,
    pub primal: Vec<f64>,
    pub gap: f64,
    pub px: Vec<f64>,
}

impl Residuals {
    pub fn update(&mut self, problem: &Standard, at: &Variables) {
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

    pub fn sizes(&self) -> Sizes {
        Sizes {
            dual: simd::norm_inf(&self.dual),
            primal: simd::norm_inf(&self.primal),
        }
    }

    /// The larger residual, relative to the terms of its equations.
    pub fn relative(&self, terms: Sizes) -> f64 {
        let sizes = self.sizes();
        (sizes.dual / terms.dual).max(sizes.primal / terms.primal)
    }
}
