//! Bounds on parts of a search tree. A part is given up only on one of these.

use super::Proved;
use super::minorant::{Minorant, Region};
use super::point::Candidate;
use crate::base::tolerance::{ASSUMED_WORTH, INFEASIBILITY, INTEGRALITY, POLISHED, ROUNDING};
use crate::model::linear::{Affine, LinearProgram, LinearRow, common_step};
use crate::transform::domain::{Domain, Empty, Restriction};

/// No whole feasible point of some part of the tree has a lower objective. Only the check makes one.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct NodeBound(f64);

impl NodeBound {
    pub const NONE: Self = Self(f64::NEG_INFINITY);

    /// The bound of no points at all, which is where a union begins.
    pub const EMPTY: Self = Self(f64::INFINITY);

    /// For what is cut off because it is no better than a feasible point.
    pub fn no_better_than(best: &Candidate) -> Self {
        Self(best.value)
    }

    /// From the solve of a continuous relaxation.
    pub fn of_relaxation(proved: &Proved) -> Self {
        Self(proved.bound())
    }

    pub fn value(self) -> f64 {
        self.0
    }

    /// Of the union of two parts.
    pub fn union(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    /// The better of two bounds on one part.
    pub fn or(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl From<Empty> for NodeBound {
    fn from(Empty: Empty) -> Self {
        Self::EMPTY
    }
}

/// The rows of a node's linear relaxation, a multiplier for each, and a point at which to take the Lagrangian.
#[derive(Clone, Copy)]
pub(crate) struct NodeDuals<'a> {
    pub rows: &'a [LinearRow],
    pub multipliers: &'a [f64],
    pub point: &'a [f64],
}

/// What multipliers prove of a node, and of the parts of it that are far from the bounds on which they rest.
#[derive(Clone)]
pub(crate) struct ReducedCosts {
    bound: f64,
    /// A column, the bound on which it rests, and the least that the objective rises by a unit step from there.
    rates: Vec<(usize, f64, f64)>,
}

impl ReducedCosts {
    /// The ranges outside which the objective is above `cutoff`.
    pub fn restrictions(&self, cutoff: f64) -> impl Iterator<Item = Restriction> + '_ {
        let room = (cutoff - self.bound).max(0.0) * (1.0 + ROUNDING) + ROUNDING * cutoff.abs();
        self.rates.iter().map(move |&(j, rest, rate)| {
            let limit = rest + room / rate;
            if rate > 0.0 {
                Restriction::at_most(j, limit)
            } else {
                Restriction::at_least(j, limit)
            }
        })
    }
}

/// Recomputes what the multipliers of a linear relaxation prove, under the rule of [`Minorant::least`].
pub(crate) struct NodeCheck {
    objective: Affine,
    /// The objective at a whole point is its constant and a multiple of this.
    step: Option<f64>,
    negligible: f64,
    minorant: Minorant,
    /// The last bound, before it was raised to a multiple of the step.
    unrounded: f64,
}

impl NodeCheck {
    /// `gap` is the gap asked for at an objective of 0.
    pub fn new(program: &LinearProgram, gap: f64) -> Self {
        Self {
            objective: program.objective.clone(),
            step: common_step(&program.objective.terms, &program.is_integer),
            negligible: ASSUMED_WORTH.min(0.1 * gap),
            minorant: Minorant::new(program.lower.len()),
            unrounded: f64::NEG_INFINITY,
        }
    }

    /// The most that the objective can be at a whole point that is better than `value`.
    pub fn next_below(&self, value: f64) -> f64 {
        let Some(step) = self.step.filter(|_| value.is_finite()) else {
            return value;
        };
        let steps = (value - self.objective.constant) / step;
        value.min(value - step * (1.0 - 4.0 * self.allowance(steps)))
    }

    /// The share of a step that is left for the rounding of so many.
    fn allowance(&self, steps: f64) -> f64 {
        let constant = self.step.map_or(0.0, |step| self.objective.constant / step);
        INTEGRALITY + POLISHED * (steps.abs() + constant.abs())
    }

    /// Sums the rows into the minorant. Returns the size of the terms of its value.
    fn add_rows(&mut self, duals: NodeDuals) -> f64 {
        self.minorant.value = 0.0;
        self.minorant.gradient.fill(0.0);
        self.minorant.size.fill(0.0);
        let mut size = 0.0;
        for (row, &y) in duals.rows.iter().zip(duals.multipliers) {
            let side = if y > 0.0 { row.upper } else { row.lower };
            if y == 0.0 || side.is_infinite() {
                continue;
            }
            let mut excess = -side;
            size += (y * side).abs();
            for &(j, a) in &row.terms {
                excess += a * duals.point[j as usize];
                self.minorant.add_term(j as usize, y * a);
            }
            self.minorant.value += y * excess;
        }
        size
    }

    /// The least value within the domain, less the rounding of its terms, and that rounding.
    fn least(&self, size: f64, point: &[f64], domain: &Domain, negligible: f64) -> (f64, f64) {
        let region = Region {
            point,
            lower: &domain.lower,
            upper: &domain.upper,
            moduli: &[],
            slightest_slope: f64::INFINITY,
        };
        let least = self.minorant.least(&region, negligible);
        let terms: f64 = self
            .minorant
            .size
            .iter()
            .zip(point)
            .map(|(size, x)| size * x.abs())
            .sum();
        let rounding = f64::EPSILON * (size + terms);
        let bound = least.bound - rounding;
        (
            if bound.is_finite() {
                bound
            } else {
                f64::NEG_INFINITY
            },
            rounding,
        )
    }

    pub fn bound(&mut self, duals: NodeDuals, domain: &Domain) -> NodeBound {
        let size = self.add_rows(duals) + self.objective.constant.abs();
        self.minorant.value += self.objective.value(duals.point);
        for &(j, cost) in &self.objective.terms {
            self.minorant.add_term(j as usize, cost);
        }
        self.unrounded = self.least(size, duals.point, domain, self.negligible).0;
        NodeBound(
            self.step
                .filter(|_| self.unrounded.is_finite())
                .map_or(self.unrounded, |step| {
                    let steps = (self.unrounded - self.objective.constant) / step;
                    self.unrounded.max(
                        self.objective.constant + step * (steps - self.allowance(steps)).ceil(),
                    )
                }),
        )
    }

    /// Whether multipliers of size 1 add the rows up to one that no point of the domain satisfies, even on paper.
    pub fn infeasibility(&mut self, duals: NodeDuals, domain: &Domain) -> Option<Empty> {
        self.unrounded = f64::NEG_INFINITY;
        let size = self.add_rows(duals);
        let (bound, rounding) = self.least(size, duals.point, domain, 0.1 * INFEASIBILITY);
        (bound > INFEASIBILITY + POLISHED / f64::EPSILON * rounding).then_some(Empty)
    }

    /// Those of the last bound, for the whole columns, in the same domain.
    pub fn reduced_costs(&self, domain: &Domain) -> ReducedCosts {
        let rate = |j: usize| {
            let cost = self.minorant.gradient[j];
            let least = cost.abs() - ROUNDING * self.minorant.size[j];
            let rest = if cost > 0.0 {
                domain.lower[j]
            } else {
                domain.upper[j]
            };
            (least > 0.0 && rest.is_finite()).then_some((j, rest, least.copysign(cost)))
        };
        let open = (0..domain.lower.len()).filter(|&j| domain.is_integer[j] && !domain.is_fixed(j));
        ReducedCosts {
            bound: self.unrounded,
            rates: open.filter_map(rate).collect(),
        }
    }
}

/// A bound on a problem with whole variables, and the multipliers of the best point's fixed problem to report with it.
#[derive(Clone, Debug)]
pub(crate) struct WholeBound {
    pub bound: NodeBound,
    pub multipliers: Vec<f64>,
    pub reduced_costs: Vec<f64>,
}

impl NodeBound {
    /// The one exception: an outside integer solver gives no multipliers, so its bound is taken on its word.
    pub fn on_the_word_of_an_outside_solver(bound: f64) -> Self {
        Self(bound)
    }
}
