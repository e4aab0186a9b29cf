//! The feasible side: how far a point is from the constraints, and what that is worth.

use crate::base::tolerance::{BLATANT, DEPENDENT_ROWS, POLISHED, ROUNDING, UNEXPECTED};
use crate::model::Problem;
use crate::model::oracle::Oracle;
use epicut_graph::simd;

/// How well a point holds its constraints, from the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Feasibility {
    /// To rounding.
    #[default]
    Exact,
    /// Within the tolerance in the user's units too. It counts if a polish can do no better.
    Tolerable,
    /// Within the tolerance only beside large terms. It counts only once it is polished.
    Near,
    Violated,
}

/// A point within the bounds, as the check finds it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Candidate {
    pub point: Vec<f64>,
    pub value: f64,
    pub feasibility: Feasibility,
    /// The largest violation, relative to its constraint's largest coefficient or term.
    pub worst: f64,
    /// Each constraint that is violated, and by how much.
    violations: Vec<(usize, f64)>,
}

impl Candidate {
    /// One that holds any point of a problem with no further allocation.
    pub fn with_room(problem: &Problem) -> Self {
        Self {
            point: Vec::with_capacity(problem.variables()),
            violations: Vec::with_capacity(problem.sources.len()),
            ..Self::default()
        }
    }

    /// A point with whole variables must also pass with their values put in as constants. That problem's upper side
    /// holds the price of its violations.
    pub fn confirmed_by_fixed_problem(self, upper: f64, worst: f64) -> Option<Self> {
        let passes = self.feasibility < Feasibility::Violated && self.value.is_finite();
        passes.then(|| Self {
            value: self.value.max(upper),
            point: self.point,
            worst,
            ..Self::default()
        })
    }

    /// Finds the violations, given the values of the nonlinear constraints. It stops at the first worse than `enough`.
    pub fn measure(
        &mut self,
        oracle: &mut Oracle,
        nonlinear_values: &[f64],
        tolerance: f64,
        enough: Feasibility,
    ) {
        let problem = oracle.problem;
        let graph = problem.graph();
        self.violations.clear();
        self.worst = 0.0;
        let hides_an_error = problem.structure.has_matrices
            && super::matrix_point::hides_an_error(
                problem,
                &self.point,
                nonlinear_values,
                tolerance,
            );
        self.feasibility = if simd::all_finite(&self.point) && !hides_an_error {
            Feasibility::Exact
        } else {
            Feasibility::Violated
        };
        if !nonlinear_values.iter().all(|&value| value <= 0.0) {
            oracle.tape.visit(&self.point);
        }
        for (i, (row, source)) in problem
            .program
            .constraints
            .iter()
            .zip(&problem.sources)
            .enumerate()
        {
            let nonlinear = i.checked_sub(problem.linear);
            let amount = nonlinear.map_or_else(
                || {
                    let value = graph.value(row.form, &self.point);
                    (value - row.upper).max(row.lower - value)
                },
                |j| nonlinear_values[j],
            );
            if amount <= 0.0 {
                continue;
            }
            if let Some(j) = nonlinear {
                oracle
                    .tape
                    .forward(graph, problem.nonlinear[j].nodes(), oracle.externs);
            }
            let columns = if nonlinear.is_some() {
                &oracle.tape.values
            } else {
                &self.point
            };
            let largest = graph
                .terms(row.form)
                .map(|(j, a)| (a * columns[j]).abs())
                .fold(source.size, f64::max);
            let terms = graph.magnitude(row.form, columns);
            let relative = if amount.is_finite() {
                amount / largest
            } else {
                f64::INFINITY
            };
            let side = row.lower.abs().min(row.upper.abs());
            let is_rounding = amount
                <= ROUNDING
                    * match nonlinear {
                        _ if row.is_domain => terms.max(largest),
                        None => terms,
                        Some(_) => 0.0,
                    };
            let is_far = largest > UNEXPECTED * source.size.max(side);
            let size = if is_far {
                source.size.min(source.written_size)
            } else {
                source.size
            };
            let own = if !amount.is_finite() || amount > BLATANT.max(tolerance) * size.max(side) {
                Feasibility::Violated
            } else if is_rounding || relative <= POLISHED.min(tolerance) && !row.is_domain {
                Feasibility::Exact
            } else if relative > tolerance {
                Feasibility::Violated
            } else if row.is_domain
                || relative > DEPENDENT_ROWS && amount > tolerance * source.written_size.max(side)
            {
                Feasibility::Near
            } else {
                Feasibility::Tolerable
            };
            self.worst = self.worst.max(relative);
            self.feasibility = self.feasibility.max(own);
            self.violations.push((i, amount));
            if self.feasibility > enough {
                break;
            }
        }
    }

    /// Twice what the violations are worth at these multipliers, which are only estimates.
    ///
    /// Among nearly dependent constraints an estimate may sit on the wrong one, so the worst violation is also priced
    /// at the largest multiplier.
    pub fn price(&self, multipliers: &[f64]) -> f64 {
        let Some(worst) = self
            .violations
            .iter()
            .map(|violation| violation.1)
            .reduce(f64::max)
        else {
            return 0.0;
        };
        let own: f64 = self
            .violations
            .iter()
            .filter_map(|&(i, amount)| Some(multipliers.get(i)?.abs() * amount))
            .sum();
        2.0 * (own + worst * simd::norm_inf(multipliers))
    }
}
