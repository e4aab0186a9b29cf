//! Bounds that follow from a checked bound on another program.

use super::{Certificate, Evidence, Finding, Least};
use crate::model::Problem;
use std::sync::Arc;

/// The inner bound is true to this share of the penalty, which may be far larger than what is left without it.
const CANCELLED: f64 = 1e-10;

/// Dividing by a smaller weight would turn rounding into a bound.
const LEAST_WEIGHT: f64 = 1e-5;

/// A certificate in the units and the constraints of the program as it was given, with the objective minimized.
#[derive(Debug)]
pub(crate) struct Proved {
    pub(super) least: Least,
    pub(super) multipliers: Vec<f64>,
    pub(super) reduced_costs: Vec<f64>,
    #[expect(
        dead_code,
        reason = "kept with each result, for a checker in interval arithmetic"
    )]
    evidence: Evidence,
}

impl Proved {
    pub fn new(problem: &Problem, certificate: Option<Certificate>) -> Self {
        let Certificate {
            least,
            multipliers,
            mut reduced_costs,
            evidence,
        } = certificate.unwrap_or_else(|| {
            Certificate::new(
                problem,
                Least::NONE,
                Vec::new(),
                Vec::new(),
                Evidence::Ranges,
            )
        });
        let mut multipliers = problem.shadow_prices(&multipliers, &reduced_costs);
        for multiplier in &mut multipliers {
            *multiplier *= -problem.unit.signum();
        }
        problem.unscale_gradient(&mut reduced_costs);
        for cost in &mut reduced_costs {
            *cost *= problem.unit.abs();
        }
        Self {
            least: least.times(problem.unit.abs()),
            multipliers,
            reduced_costs,
            evidence,
        }
    }

    pub fn bound(&self) -> f64 {
        self.least.bound
    }

    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    pub fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }
}

/// A row `sign * (g - side) + margin - slack <= 0` of an auxiliary program, for a side of the constraint `owner`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slackened {
    pub owner: usize,
    pub sign: f64,
    /// The slack less the margin, at the minimizer.
    pub excess: f64,
}

/// A minimum of `f - β`, or of `a - βb` for a ratio, plus a cost on the slacks of its constraints.
///
/// The inner bound holds for the Lagrangian at every point and slack. Fixing the slacks, and using `g <= 0`, leaves a
/// bound on `f - β` over the true feasible set. That needs no smoothness and no exact minimum.
#[derive(Clone, Debug)]
pub(crate) struct Auxiliary {
    pub inner: Arc<Proved>,
    pub beta: f64,
    /// The constraint of the problem behind each of the first rows. The slackened rows follow them.
    pub kept: Vec<usize>,
    pub slackened: Vec<Slackened>,
    /// The slack of a last row `f - β - slack <= 0`, unless `f - β` is in the objective.
    pub height: Option<f64>,
    /// The part of the objective that is in the slacks.
    pub cost: f64,
    /// The denominator of a ratio at the minimizer, or 1.
    pub denominator: f64,
}

impl Auxiliary {
    pub(super) fn check(&self, problem: &Problem) -> Finding {
        let mut inner = self.inner.multipliers.iter();
        let mut multipliers = vec![0.0; problem.sources.len()];
        let mut bound = self.inner.bound() - self.cost - CANCELLED * self.cost.abs();
        for (&i, &y) in self.kept.iter().zip(&mut inner) {
            multipliers[i] = y;
        }
        for (row, y) in self.slackened.iter().zip(&mut inner) {
            multipliers[row.owner] += row.sign * y;
            bound += y * row.excess;
        }
        let weight = *self.height.and(inner.next()).unwrap_or(&1.0);
        if weight <= LEAST_WEIGHT {
            return (Least::NONE, Vec::new(), Vec::new());
        }
        bound = bound / weight + self.height.unwrap_or(0.0);
        if let Some(ratio) = problem.program.ratio {
            bound = if bound >= 0.0 {
                0.0
            } else {
                bound / ratio.least_denominator.abs()
            };
        }
        let mut reduced_costs = self.inner.reduced_costs.clone();
        for entry in multipliers.iter_mut().chain(&mut reduced_costs) {
            *entry /= weight * self.denominator;
        }
        let rounding = self.inner.least.rounding / weight;
        (
            Least {
                rounding,
                ..Least::exactly(self.beta + bound)
            },
            multipliers,
            reduced_costs,
        )
    }
}
