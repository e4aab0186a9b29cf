//! Whether the dense master or the interior-point method has less work, counted in multiply-adds.
//!
//! The dense master takes a step for each constraint that comes to bind, and a step passes over its factor and the
//! rows. The interior-point method takes much the same number of steps on any model, and a step passes over the
//! nonzeros several times and factors their products.

use crate::engine::master::COLUMN_LIMIT;
use crate::model::Problem;
use crate::transform::lift::growth;
use epicut_graph::{Class, Kind};

/// The usual number of Newton steps of a nonlinear model. Each resumes from the last one's working set.
const NEWTON_STEPS: f64 = 8.0;

/// The usual number of interior-point steps, with the analysis of the pattern counted as a few more.
const INTERIOR_STEPS: f64 = 15.0;

/// What an interior-point step spends on each nonzero, on each row or variable, and on each curved cone.
const PER_NONZERO: f64 = 16.0;
const PER_UNKNOWN: f64 = 250.0;
const PER_CONE: f64 = 4_000.0;

pub(super) fn is_dense_quicker(problem: &Problem) -> bool {
    dense_share(problem) <= 1.0
}

/// From the last working set and factor, the dense master does about this share of its work.
const RESUMED_SHARE: f64 = 0.125;

pub(super) fn is_dense_quicker_from_a_start(problem: &Problem) -> bool {
    RESUMED_SHARE * dense_share(problem) <= 1.0
}

/// The Newton steps that are as much work as the interior-point method in all. A fresh start of Newton's own method
/// would take the usual number, and one that has not gained in several times that will not.
pub(super) fn newton_steps_to_break_even(problem: &Problem) -> usize {
    (NEWTON_STEPS * dense_share(problem).recip().clamp(1.0, 4.0)) as usize
}

/// The dense master's work over that of the interior-point method.
fn dense_share(problem: &Problem) -> f64 {
    let program = &problem.program;
    let graph = problem.graph();
    let (more_columns, more_rows) = growth(problem);
    if problem.variables() + more_columns > COLUMN_LIMIT {
        return f64::INFINITY;
    }
    let n = (problem.variables() + more_columns) as f64;
    let m = (program.constraints.len() + more_rows) as f64;
    let bounds = program
        .lower
        .iter()
        .chain(&program.upper)
        .filter(|bound| bound.is_finite())
        .count() as f64;
    let mut nonzeros = 0.0;
    let mut cones = 0.0;
    let mut arguments = 0.0;
    // The products that form a Hessian from the atoms' arguments, and those that eliminate the rows.
    let mut hessian = 0.0;
    let mut products = 0.0;
    for node in problem.live.iter().map(|&node| node as usize) {
        let lengths = graph.arguments(node).iter().map(|u| u.term_count() as f64);
        nonzeros += lengths.clone().sum::<f64>();
        hessian += lengths.map(|length| 0.5 * length * length).sum::<f64>();
        arguments += graph.arguments(node).len() as f64;
        if let Some(matrix) = graph.matrix_of(node) {
            let entries = 0.5 * matrix.stored().len() as f64;
            nonzeros += entries;
            products += entries * entries / matrix.rows() as f64;
        }
        cones += f64::from(matches!(
            graph.atom(node).kind(),
            Kind::Smooth | Kind::Nonsmooth
        ));
    }
    for length in program
        .constraints
        .iter()
        .map(|row| row.form.term_count() as f64)
    {
        nonzeros += length;
        products += 0.5 * length * length;
    }
    let binding = if problem.structure.class == Class::Linear {
        2.0 * n.min(m)
    } else {
        n.min(m + 0.5 * bounds)
    };
    let pivots = binding * (n * n + 3.0 * (nonzeros + n + m));
    let factorization = n * n * n / 3.0 + hessian;
    let dense = match problem.structure.class {
        Class::Linear => pivots,
        Class::Quadratic => factorization + pivots,
        Class::Nonlinear => NEWTON_STEPS * (factorization + 0.5 * pivots + PER_NONZERO * nonzeros),
    };
    // The interior-point method eliminates the variables or the rows, whichever makes fewer products.
    let eliminated = (hessian + products).min(nonzeros * (m + arguments));
    let step = PER_NONZERO * nonzeros
        + PER_UNKNOWN * (n + m + bounds + arguments)
        + PER_CONE * cones
        + eliminated;
    dense / (INTERIOR_STEPS * step).max(1.0)
}
