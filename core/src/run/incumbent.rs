//! The upper side: a point is checked, and polished if it is feasible only within the tolerance.

use super::{Credited, Run};
use crate::base::tolerance::{PRICE_SHARE, ROUNDING};
use crate::check::point::{Candidate, Feasibility};
use crate::model::oracle::Target;
use crate::polish::{self, Projection};

/// The most tries at pulling a point back inside the nonlinear constraints.
const PULLS: i32 = 7;

/// A longer move towards the base point would mend more than rounding.
const LONGEST_NUDGE: f64 = 1e-6;

/// A point that satisfies the linear rows, with the value of each nonlinear constraint there, all negative.
#[derive(Clone, Debug)]
pub(crate) struct Interior {
    pub point: Vec<f64>,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// To be taken only if it needs no polish.
    Unpolished,
    Proposed,
    Polished,
}

impl Run<'_> {
    pub(crate) fn best(&self) -> Option<&Candidate> {
        self.best.as_ref().map(|best| &best.checked)
    }

    /// Gives up the best point if it is far out, so that a nearer one may be found.
    pub(crate) fn release_far_point(&mut self) -> Option<(&'static str, Vec<f64>)> {
        let far = self.best.take_if(|best| {
            self.problem.integers.is_empty() && self.problem.is_far_out(&best.checked.point)
        })?;
        Some((far.solver, far.checked.point))
    }

    pub(crate) fn upper(&self) -> f64 {
        // Rounding can hide violations and move the value, by about what the bound has given up for the same terms.
        let proving = self
            .certificate
            .as_ref()
            .filter(|own| own.checked.bound().is_finite());
        let rounding = proving.map_or(0.0, |own| own.checked.rounding());
        self.best().map_or(f64::INFINITY, |best| {
            best.value + best.price(self.multipliers()) + rounding
        })
    }

    /// Considers a point. One outside a nonlinear constraint is first pulled towards the interior point, if one is known.
    pub(crate) fn offer(&mut self, x: &[f64]) {
        self.offer_at(Stage::Proposed, x);
    }

    /// The same, for a method that can go on to a better point for less than a polish costs.
    pub(crate) fn offer_unpolished(&mut self, x: &[f64]) {
        self.offer_at(Stage::Unpolished, x);
    }

    /// The same for a point that another solver found.
    pub(crate) fn offer_point_of(&mut self, solver: &'static str, x: &[f64]) {
        let own = std::mem::replace(&mut self.solver, solver);
        self.offer(x);
        self.solver = own;
    }

    /// The same for one whose value in other variables is `value`. In these it is a difference of large terms, and
    /// rounding may put it under the optimum.
    pub(crate) fn offer_equivalent_point(&mut self, solver: &'static str, x: &[f64], value: f64) {
        self.offer_point_of(solver, x);
        let is_proved = value - self.lower() <= self.gap_at(value);
        if let Some(best) = self.best.as_mut().filter(|_| is_proved) {
            best.checked.value = best.checked.value.max(value);
        }
    }

    /// Polishes a point, however far it is from feasible, and considers what that gives.
    pub(crate) fn offer_polished(&mut self, x: &[f64]) {
        let mut point = x[..self.problem.variables()].to_vec();
        self.problem.clip(&mut point);
        let polished = self
            .project(&point)
            .map_or(point, |projection| projection.point);
        self.offer_at(Stage::Polished, &polished);
    }

    fn project(&mut self, x: &[f64]) -> Option<Projection> {
        let projection = polish::project(&mut self.oracle, x, &self.clock.with_grace())?;
        self.record("polish", 1, 1);
        Some(projection)
    }

    fn offer_at(&mut self, stage: Stage, x: &[f64]) {
        let mut candidate = std::mem::take(&mut self.spare);
        let mut values = std::mem::take(&mut self.nonlinear_values);
        x[..self.problem.variables()].clone_into(&mut candidate.point);
        self.problem.clip(&mut candidate.point);
        self.nudge(&mut candidate.point);
        self.pull_inside(&mut candidate.point, &mut values);
        self.consider(stage, candidate, &values);
        self.nonlinear_values = values;
    }

    /// By convexity the chord's root is inside. Only rounding, or the edge of a domain, needs another attempt.
    fn pull_inside(&mut self, point: &mut [f64], values: &mut Vec<f64>) {
        self.oracle.nonlinear_values(point, values);
        let Some(interior) = &self.interior else {
            return;
        };
        for attempt in 0..PULLS {
            let blind = if attempt < 2 { f64::EPSILON } else { 0.5 };
            let share = |(&outer, inner): (&f64, &f64)| {
                if outer.is_finite() {
                    outer.max(0.0) / (outer.max(0.0) - inner)
                } else {
                    blind
                }
            };
            let pull = values
                .iter()
                .zip(&interior.values)
                .map(share)
                .fold(0.0, f64::max);
            if pull == 0.0 {
                break;
            }
            let pull = (pull + f64::EPSILON * 16.0_f64.powi(attempt)).min(1.0);
            for (x, v) in point.iter_mut().zip(&interior.point) {
                *x += pull * (v - *x);
            }
            self.problem.clip(point);
            self.oracle.nonlinear_values(point, values);
        }
    }

    /// Moves a point that rounding has left on or over the edge of a domain a hair towards the base point.
    fn nudge(&self, point: &mut [f64]) {
        let Some(base) = &self.base else { return };
        let graph = self.problem.graph();
        let needed = |form| {
            let here = graph.value(form, point);
            let there = graph.value(form, base);
            let noise = ROUNDING * graph.magnitude(form, point);
            if here < noise && there > noise {
                (2.0 * noise - here) / (there - here)
            } else {
                0.0
            }
        };
        let share = self.problem.domain_forms().map(needed).fold(0.0, f64::max);
        if share > 0.0 && share < LONGEST_NUDGE {
            for (x, v) in point.iter_mut().zip(base) {
                *x += share * (v - *x);
            }
            self.problem.clip(point);
        }
    }

    /// Considers a point within the bounds, at which the nonlinear constraints have these values.
    pub(crate) fn offer_evaluated(&mut self, x: &[f64], nonlinear_values: &[f64]) {
        let mut candidate = std::mem::take(&mut self.spare);
        x.clone_into(&mut candidate.point);
        self.consider(Stage::Proposed, candidate, nonlinear_values);
    }

    fn consider(&mut self, stage: Stage, mut candidate: Candidate, nonlinear_values: &[f64]) {
        candidate.feasibility = Feasibility::Violated;
        // A point with whole variables counts only through `offer_whole`.
        if !self.problem.integers.is_empty() {
            return;
        }
        if self.interior.is_none() || nonlinear_values.iter().all(|&value| value <= 0.0) {
            let tolerance = self.violation();
            candidate.measure(
                &mut self.oracle,
                nonlinear_values,
                tolerance,
                Feasibility::Near,
            );
        }
        if candidate.feasibility < Feasibility::Violated {
            candidate.value = self.oracle.value(Target::Objective, &candidate.point);
            let counts = candidate.feasibility == Feasibility::Exact
                || stage == Stage::Polished
                    && candidate.feasibility == Feasibility::Tolerable
                    && self.certificate.is_some();
            if counts && self.beats_the_best(&candidate) {
                let old = self.best.replace(Credited {
                    checked: candidate,
                    solver: self.solver,
                });
                self.spare = old.map(|old| old.checked).unwrap_or_default();
                return;
            }
            let gap = self.gap_at(candidate.value);
            let is_promising = candidate.value + PRICE_SHARE * gap < self.upper();
            if stage == Stage::Proposed && candidate.worst > 0.0 && is_promising {
                self.offer_polished(&candidate.point);
            }
        }
        self.spare = candidate;
    }

    /// Whether a feasible candidate's violations are cheap, and it is better than the best so far.
    fn beats_the_best(&mut self, candidate: &Candidate) -> bool {
        let gap = self.gap_at(candidate.value);
        let price = candidate.price(self.multipliers());
        let displaces = |best: &Candidate| {
            let old_price = best.price(self.multipliers());
            candidate.value + price < best.value + old_price
                || old_price > PRICE_SHARE * gap && candidate.value <= best.value + old_price + gap
        };
        candidate.value.is_finite()
            && price <= PRICE_SHARE * gap
            && self.best().is_none_or(displaces)
    }

    /// The upper side of a bracket that is left open. Its point may lie far out, with no multipliers to put a price
    /// on its rounding, so the side is the value where even that is polished away.
    pub(super) fn upper_without_multipliers(&mut self) -> f64 {
        let Some(best) = self.best().cloned() else {
            return f64::INFINITY;
        };
        let problem = self.problem;
        // The side of a point with whole variables is already that of its fixed problem.
        if !problem.integers.is_empty() {
            return best.value;
        }
        let terms = problem.graph().variables_of(problem.objective.form);
        let rounding = ROUNDING * terms.map(|(j, a)| (a * best.point[j]).abs()).sum::<f64>();
        let loss = match self.project(&best.point) {
            None => 0.0,
            Some(Projection {
                is_exact: false, ..
            }) if self.lower() == f64::NEG_INFINITY || problem.is_far_out(&best.point) => {
                f64::INFINITY
            }
            Some(Projection { point, .. }) => {
                (self.oracle.value(Target::Objective, &point) - best.value).max(0.0)
            }
        };
        self.upper().max(best.value + 2.0 * (loss + rounding))
    }

    /// A point with its value and violation, feasible or not.
    pub(crate) fn describe(&mut self, x: &[f64]) -> Candidate {
        let mut candidate = Candidate::default();
        x.clone_into(&mut candidate.point);
        self.problem.clip(&mut candidate.point);
        for &j in &self.problem.integers {
            candidate.point[j] = candidate.point[j].round() + 0.0;
        }
        let mut values = Vec::new();
        self.oracle.nonlinear_values(&candidate.point, &mut values);
        let tolerance = self.violation();
        candidate.measure(&mut self.oracle, &values, tolerance, Feasibility::Violated);
        candidate.value = self.oracle.value(Target::Objective, &candidate.point);
        candidate
    }
}
