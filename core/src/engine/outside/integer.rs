//! A linear program with whole columns through good_lp: by microlp, or by HiGHS under the `highs` feature.

use super::watch::abandonable;
use crate::base::{Clock, Fault};
use crate::model::linear::LinearProgram;
use good_lp::variable::UnsolvedProblem;
use good_lp::{Expression, ProblemVariables, Solution, SolutionStatus, SolverModel, Variable};

/// The outside solver for linear models with integers.
pub const INTEGER_SOLVER: &str = if cfg!(feature = "highs") {
    "HiGHS"
} else {
    "microlp"
};

/// microlp bounds each integer to 32 bits, so an answer this large may rest on a bound that the model does not have.
const LARGEST_TRUSTED: f64 = 1e9;

/// microlp can dive along a whole column with a wider range than this, in memory that grows by over 100 MB a second.
/// good_lp passes it no limit but one of time, so it then gets only [`SECONDS_IF_WIDE`].
const WIDE_RANGE: f64 = 1e4;
const SECONDS_IF_WIDE: f64 = 5.0;

/// A year, since neither solver takes an infinite limit.
const LONGEST: f64 = 3e7;

pub struct IntegerReply {
    pub point: Vec<f64>,
    /// Whether the solver says that no point is better.
    pub is_optimal: bool,
}

#[cfg(not(feature = "highs"))]
fn model(unsolved: UnsolvedProblem, seconds: f64) -> impl SolverModel {
    use good_lp::solvers::WithTimeLimit;
    unsolved.using(good_lp::microlp).with_time_limit(seconds)
}

#[cfg(feature = "highs")]
fn model(unsolved: UnsolvedProblem, seconds: f64) -> impl SolverModel {
    let model = unsolved.using(good_lp::highs).set_time_limit(seconds);
    model
        .set_option("mip_rel_gap", 0.0)
        .set_option("mip_abs_gap", 0.0)
}

fn solve(program: &LinearProgram, seconds: f64) -> Option<IntegerReply> {
    let mut declared = ProblemVariables::new();
    let column = |j: usize| {
        let variable = good_lp::variable()
            .min(program.lower[j])
            .max(program.upper[j]);
        declared.add(if program.is_integer[j] {
            variable.integer()
        } else {
            variable
        })
    };
    let variables: Vec<Variable> = (0..program.lower.len()).map(column).collect();
    let expression = |terms: &[(u32, f64)]| {
        terms
            .iter()
            .map(|&(j, a)| a * variables[j as usize])
            .sum::<Expression>()
    };
    let mut model = model(
        declared.minimise(expression(&program.objective.terms)),
        seconds,
    );
    for row in &program.rows {
        if row.lower == row.upper {
            model.add_constraint(expression(&row.terms).eq(row.upper));
            continue;
        }
        if row.upper.is_finite() {
            model.add_constraint(expression(&row.terms).leq(row.upper));
        }
        if row.lower.is_finite() {
            model.add_constraint(expression(&row.terms).geq(row.lower));
        }
    }
    let solution = model.solve().ok()?;
    let point: Vec<f64> = variables
        .iter()
        .map(|&variable| solution.value(variable))
        .collect();
    let is_trusted = point
        .iter()
        .zip(&program.is_integer)
        .all(|(x, is_integer)| !is_integer || x.abs() < LARGEST_TRUSTED);
    Some(IntegerReply {
        is_optimal: is_trusted && matches!(solution.status(), SolutionStatus::Optimal),
        point,
    })
}

/// There is none if the solver finds no point, for whatever reason.
pub fn through_integer_solver(
    program: LinearProgram,
    clock: &Clock,
) -> Result<Option<IntegerReply>, Fault> {
    let is_wide =
        |j: usize| program.is_integer[j] && program.upper[j] - program.lower[j] > WIDE_RANGE;
    let may_dive_for_ever = !cfg!(feature = "highs") && (0..program.lower.len()).any(is_wide);
    let seconds = clock.seconds_left().min(if may_dive_for_ever {
        SECONDS_IF_WIDE
    } else {
        LONGEST
    });
    abandonable(INTEGER_SOLVER, clock, move || solve(&program, seconds)).map(Option::flatten)
}
