//! The best point so far, and what it takes for a point to count as feasible.

use super::Run;
use super::doubt::{Doubt, Verdict};
use crate::model::oracle::Target;

/// A violation this small beside the terms of its row is rounding, and costs nothing.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Beside a row's coefficients and sides, a violation above this is never free, however large its terms are.
const BLATANT: f64 = 1e-5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidate {
    pub point: Vec<f64>,
    pub value: f64,
    /// Each violated constraint, and by how much.
    pub violations: Vec<(usize, f64)>,
    /// The largest relative violation.
    pub worst: f64,
    /// The largest violation relative to its constraint's coefficients and sides alone, which no far point can hide.
    pub plain: f64,
    /// The largest violation that is blatant, or 0.
    pub blatant: f64,
    /// What the objective loses when the point is projected on the rows, where that is known.
    pub mending: f64,
}

impl Candidate {
    /// What the violations are worth, with an allowance for multipliers that are only estimates.
    ///
    /// Among nearly dependent constraints an estimate may sit on the wrong one, so the worst violation is also priced at
    /// the largest multiplier. A blatant one costs what it would at a multiplier of 1, which scaling has made typical.
    pub fn price(&self, multipliers: &[f64]) -> f64 {
        let Some(worst) = self
            .violations
            .iter()
            .map(|violation| violation.1)
            .reduce(f64::max)
        else {
            return 2.0 * self.mending + self.blatant;
        };
        let own: f64 = self
            .violations
            .iter()
            .map(|&(i, amount)| multipliers[i].abs() * amount)
            .sum();
        2.0 * self
            .mending
            .max(own + worst * epicut_graph::simd::norm_inf(multipliers))
            + self.blatant
    }
}

/// A point that satisfies the linear rows, with the value of each nonlinear constraint there, all negative.
#[derive(Clone, Debug)]
pub(crate) struct Interior {
    pub point: Vec<f64>,
    pub values: Vec<f64>,
}

impl Run<'_> {
    /// Considers a point. One outside a nonlinear constraint is first pulled back towards the interior point, if one is known.
    pub(crate) fn offer(&mut self, x: &[f64]) {
        self.offer_with(Doubt::Any, x);
    }

    fn offer_with(&mut self, doubt: Doubt, x: &[f64]) {
        let problem = self.problem;
        let (mut candidate, mut values) = (
            std::mem::take(&mut self.spare),
            std::mem::take(&mut self.nonlinear_values),
        );
        x[..problem.variables()].clone_into(&mut candidate.point);
        problem.clip(&mut candidate.point);
        self.nudge(&mut candidate.point);
        for attempt in 0..8 {
            self.oracle.nonlinear_values(&candidate.point, &mut values);
            let Some(interior) = &self.interior else {
                break;
            };
            // By convexity the chord's root is inside. Only rounding, or the edge of a domain, needs another attempt.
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
            if pull == 0.0 || attempt == 7 {
                break;
            }
            let pull = (pull + f64::EPSILON * 16.0_f64.powi(attempt)).min(1.0);
            candidate
                .point
                .iter_mut()
                .zip(&interior.point)
                .for_each(|(x, v)| *x += pull * (v - *x));
            problem.clip(&mut candidate.point);
        }
        self.consider(doubt, candidate, &values);
        self.nonlinear_values = values;
    }

    /// Moves a point that rounding has left on or over the edge of a domain a hair towards the base point.
    pub(crate) fn nudge(&self, point: &mut [f64]) {
        let (Some(base), graph) = (&self.base, self.problem.graph()) else {
            return;
        };
        let needed = |form| {
            let (here, there, noise) = (
                graph.value(form, point),
                graph.value(form, base),
                ROUNDING * graph.magnitude(form, point),
            );
            if here < noise && there > noise {
                (2.0 * noise - here) / (there - here)
            } else {
                0.0
            }
        };
        let share = self.problem.domain_forms().map(needed).fold(0.0, f64::max);
        if share > 0.0 && share < 1e-6 {
            point
                .iter_mut()
                .zip(base)
                .for_each(|(x, v)| *x += share * (v - *x));
            self.problem.clip(point);
        }
    }

    /// Considers a point within the bounds, at which the nonlinear constraints have these values.
    pub(crate) fn offer_evaluated(&mut self, x: &[f64], nonlinear_values: &[f64]) {
        let mut candidate = std::mem::take(&mut self.spare);
        x.clone_into(&mut candidate.point);
        self.consider(Doubt::Any, candidate, nonlinear_values);
    }

    fn consider(&mut self, doubt: Doubt, mut candidate: Candidate, nonlinear_values: &[f64]) {
        let is_outside =
            self.interior.is_some() && nonlinear_values.iter().any(|&value| value > 0.0);
        let mut verdict = Verdict::Falls;
        if !is_outside && self.measure(&mut candidate, nonlinear_values, true) {
            candidate.value = self.oracle.value(Target::Objective, &candidate.point);
            if self.would_take(&candidate) {
                verdict = self.challenge(doubt, &mut candidate);
            }
        }
        match verdict {
            Verdict::Stands => self.spare = self.best.replace(candidate).unwrap_or_default(),
            Verdict::Falls => self.spare = candidate,
            Verdict::Instead(point, doubt) => self.offer_with(doubt, &point),
        }
    }

    /// Whether a feasible candidate's violations are cheap, and it beats the best so far.
    pub(super) fn would_take(&mut self, candidate: &Candidate) -> bool {
        let (price, gap) = (
            candidate.price(&self.multipliers),
            self.gap_at(candidate.value),
        );
        let is_priced = (self.has_multipliers || candidate.worst <= ROUNDING)
            && price <= Self::PRICE_SHARE * gap;
        let displaces = |best: &Candidate| {
            let old_price = best.price(&self.multipliers);
            candidate.value + price < best.value + old_price
                || old_price > Self::PRICE_SHARE * gap
                    && candidate.value <= best.value + old_price + gap
        };
        candidate.value.is_finite() && is_priced && self.best.as_ref().is_none_or(displaces)
    }

    /// Finds a candidate's violations, and whether all are within the tolerance.
    fn measure(
        &mut self,
        candidate: &mut Candidate,
        nonlinear_values: &[f64],
        may_give_up: bool,
    ) -> bool {
        let (problem, graph, tolerance) = (self.problem, self.problem.graph(), self.violation());
        candidate.violations.clear();
        (
            candidate.worst,
            candidate.plain,
            candidate.blatant,
            candidate.mending,
        ) = (0.0, 0.0, 0.0, 0.0);
        let mut is_feasible = epicut_graph::simd::all_finite(&candidate.point);
        if !nonlinear_values.iter().all(|&value| value <= 0.0) {
            self.oracle.tape.visit(&candidate.point);
        }
        for (i, row) in problem.program.constraints.iter().enumerate() {
            let amount = match i.checked_sub(problem.linear) {
                Some(j) => nonlinear_values[j],
                None => {
                    let value = graph.value(row.form, &candidate.point);
                    (value - row.upper).max(row.lower - value)
                }
            };
            if amount <= 0.0 {
                continue;
            }
            let tape = &mut self.oracle.tape;
            if let Some(j) = i.checked_sub(problem.linear) {
                tape.forward(graph, problem.nonlinear[j].nodes(), self.oracle.externs);
            }
            let columns = if i < problem.linear {
                &candidate.point
            } else {
                &tape.values
            };
            let largest = graph
                .terms(row.form)
                .map(|(j, a)| (a * columns[j]).abs())
                .fold(problem.sources[i].size, f64::max);
            let relative = if amount.is_finite() {
                amount / largest
            } else {
                f64::INFINITY
            };
            candidate.worst = candidate.worst.max(relative);
            let plain = amount
                / problem.sources[i]
                    .size
                    .max(row.lower.abs().min(row.upper.abs()));
            candidate.plain = candidate.plain.max(plain);
            if plain > BLATANT.max(1e3 * tolerance) {
                candidate.blatant = candidate.blatant.max(amount);
            }
            let terms = graph.magnitude(row.form, columns);
            let rounding = ROUNDING
                * if row.is_domain {
                    terms.max(largest)
                } else if i < problem.linear {
                    terms
                } else {
                    0.0
                };
            if relative == f64::INFINITY || amount > rounding {
                candidate.violations.push((i, amount));
                is_feasible = is_feasible
                    && relative <= tolerance
                    && !row.is_domain
                    && self.is_mendable(i, amount, &candidate.point);
            }
            if !is_feasible && may_give_up {
                break;
            }
        }
        is_feasible
    }

    /// A point with its value and violation, feasible or not.
    pub(crate) fn describe(&mut self, x: &[f64]) -> Candidate {
        let mut candidate = Candidate {
            point: x.to_vec(),
            ..Candidate::default()
        };
        self.problem.clip(&mut candidate.point);
        let mut values = Vec::new();
        self.oracle.nonlinear_values(&candidate.point, &mut values);
        self.measure(&mut candidate, &values, false);
        candidate.value = self.oracle.value(Target::Objective, &candidate.point);
        candidate
    }
}
