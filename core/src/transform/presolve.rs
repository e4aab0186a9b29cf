//! Makes a program ready for the methods: bounds are taken out of the rows, and everything is scaled by powers of two.

use super::scale;
use crate::base::tolerance::SAME_ON_PAPER;
use crate::model::Problem;
use crate::model::problem::{Source, Tightening};
use crate::model::tape::Function;
use epicut_graph::{
    Constraint, Form, Graph, Homogeneity, Interval, Program, Structure, kernel, simd,
};
use std::sync::OnceLock;

/// What is scaled, besides the rows and the objective.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variables {
    Scaled,
    /// For a subproblem of a problem that has been scaled.
    AsGiven,
}

impl Problem {
    /// `maximizes` says that the program's objective is minus the user's.
    pub fn new(program: Program, maximizes: bool) -> Self {
        let mut problem = prepare(program, Variables::Scaled);
        if maximizes {
            problem.unit = -problem.unit;
        }
        problem
    }
}

pub(crate) fn prepare(mut program: Program, variables: Variables) -> Problem {
    let live = program.live_nodes();
    let mut problem = Problem {
        structure: Structure::of(&program, &live),
        given: std::mem::take(&mut program.constraints),
        declared: program
            .lower
            .iter()
            .zip(&program.upper)
            .map(|(&low, &high)| Interval::new(low, high))
            .collect(),
        objective: Function::new(&program.graph, program.objective),
        integers: Vec::new(),
        program,
        live,
        linear: 0,
        nonlinear: Vec::new(),
        sources: Vec::new(),
        tightenings: Vec::new(),
        unit: 1.0,
        slightest_slope: f64::INFINITY,
        scales: Vec::new(),
        moduli: OnceLock::new(),
        user_bounds: OnceLock::new(),
        impossible: None,
    };
    sort_constraints(&mut problem);
    if variables == Variables::Scaled
        && let Some(scales) = scale::of_variables(&problem.program, &problem.live)
    {
        scale_variables(&mut problem, scales);
    }
    scale_functions(&mut problem);
    problem.integers = std::mem::take(&mut problem.program.integers);
    problem
}

/// Makes a bound of each constraint on one variable, and puts the linear rows before the others.
fn sort_constraints(problem: &mut Problem) {
    let Program {
        graph,
        lower,
        upper,
        constraints,
        ..
    } = &mut problem.program;
    constraints.reserve(problem.given.len());
    problem.sources.reserve(problem.given.len());
    for is_linear in [true, false] {
        let rows = problem
            .given
            .iter()
            .enumerate()
            .filter(|(_, row)| graph.is_affine(row.form) == is_linear);
        for (constraint, row) in rows {
            if is_impossible(row) {
                problem.impossible.get_or_insert(constraint);
            } else if let Some((variable, low, high)) = row.as_bounds(graph) {
                let coefficient = graph.terms(row.form).map(|term| term.1).sum();
                problem.tightenings.push(Tightening {
                    constraint,
                    variable,
                    coefficient,
                    lower: low,
                    upper: high,
                });
                tighten(&mut lower[variable], &mut upper[variable], low, high);
            } else if !row.form.is_constant() && (row.lower.is_finite() || row.upper.is_finite()) {
                let size = graph.largest_coefficient(row.form);
                constraints.push(*row);
                problem.sources.push(Source {
                    constraint,
                    scale: 1.0,
                    size,
                    written_size: size,
                });
                problem.linear += usize::from(is_linear);
            }
        }
    }
}

fn scale_variables(problem: &mut Problem, scales: Vec<f64>) {
    let Program {
        graph,
        lower,
        upper,
        start,
        constraints,
        ..
    } = &mut problem.program;
    graph.scale_variables(&scales);
    for values in [lower, upper, start] {
        for (value, scale) in values.iter_mut().zip(&scales) {
            *value /= scale;
        }
    }
    for (range, scale) in problem.declared.iter_mut().zip(&scales) {
        *range = Interval::new(range.low / scale, range.high / scale);
    }
    for found in &mut problem.tightenings {
        let scale = scales[found.variable];
        found.coefficient *= scale;
        found.lower /= scale;
        found.upper /= scale;
    }
    for (source, row) in problem.sources.iter_mut().zip(constraints) {
        source.size = graph.largest_coefficient(row.form);
    }
    problem.scales = scales;
}

/// Brings each row and the objective near 1, and turns each nonlinear constraint so that its side is the upper one.
fn scale_functions(problem: &mut Problem) {
    let Program {
        graph,
        constraints,
        objective,
        ratio,
        ..
    } = &mut problem.program;
    let sizes = node_sizes(graph, &problem.live);
    for (i, (row, source)) in constraints.iter_mut().zip(&mut problem.sources).enumerate() {
        let is_linear = i < problem.linear;
        let size = if is_linear {
            source.size
        } else {
            size_of(graph, row.form, &sizes)
        };
        let scale = simd::power_of_two(size).recip();
        source.size *= scale;
        source.written_size *= scale;
        if is_linear || row.upper.is_finite() {
            source.scale = scale;
            (row.lower, row.upper) = (scale * row.lower, scale * row.upper);
        } else {
            source.scale = -scale;
            (row.lower, row.upper) = (-scale * row.upper, -scale * row.lower);
        }
        row.form = row.form.times(source.scale);
        if !is_linear {
            problem
                .nonlinear
                .push(Function::new(graph, row.form.plus(-row.upper)));
        }
    }
    problem.unit = simd::power_of_two(size_of(graph, *objective, &sizes));
    *objective = objective.times(problem.unit.recip());
    problem.objective.form = *objective;
    if let Some(ratio) = ratio {
        ratio.numerator = ratio.numerator.times(problem.unit.recip());
        ratio.offset /= problem.unit;
    }
    problem.slightest_slope = slightest_slope(&problem.program, &sizes);
}

/// The least slope that a term of the objective is written to have, given the sizes of the nodes.
pub(super) fn slightest_slope(program: &Program, sizes: &[f64]) -> f64 {
    let graph = &program.graph;
    graph
        .terms(program.objective)
        .filter_map(|(j, a)| match j.checked_sub(graph.variables()) {
            Some(node) => Some(a.abs() * sizes[node]),
            None => {
                let bounds = if a > 0.0 {
                    &program.lower
                } else {
                    &program.upper
                };
                (bounds[j].abs() > NEAR_BOUND).then_some(a.abs())
            }
        })
        .filter(|&slope| slope > 0.0)
        .fold(f64::INFINITY, f64::min)
}

/// A slope that ends at a bound this near cannot add up to much, however slight it is.
const NEAR_BOUND: f64 = 1e3;

/// A higher power would swamp the other terms of its function at a step that is seldom taken.
const HIGHEST_DEGREE: f64 = 4.0;

/// How much a form changes over a unit step, to judge by its coefficients. `sizes` holds the same for each node.
fn size_of(graph: &Graph, form: Form, sizes: &[f64]) -> f64 {
    if graph.is_affine(form) {
        return graph.largest_coefficient(form);
    }
    let size = |(j, a): (usize, f64)| {
        a.abs()
            * j.checked_sub(graph.variables())
                .map_or(1.0, |node| sizes[node])
    };
    graph.terms(form).map(size).fold(0.0, f64::max)
}

pub(super) fn node_sizes(graph: &Graph, live: &[u32]) -> Vec<f64> {
    let mut sizes = vec![1.0; graph.node_count()];
    for node in live.iter().map(|&node| node as usize) {
        let arguments = graph.arguments(node);
        let mut largest: Option<f64> = None;
        let mut product = 1.0;
        for (k, &u) in arguments.iter().enumerate() {
            let size = size_of(graph, u, &sizes);
            match graph.atom(node).homogeneity(graph, k, arguments.len()) {
                _ if size == 0.0 => {}
                Homogeneity::Term { factor, degree } => {
                    let term = factor * kernel::raise(size, degree.min(HIGHEST_DEGREE));
                    largest = Some(largest.map_or(term, |largest| largest.max(term)));
                }
                Homogeneity::Factor { degree } => product *= kernel::raise(size, degree),
                Homogeneity::Exponent | Homogeneity::Unknown => {}
            }
        }
        let size = product * largest.unwrap_or(1.0);
        sizes[node] = if size.is_normal() { size } else { 1.0 };
    }
    sizes
}

pub(super) fn is_impossible(row: &Constraint) -> bool {
    // A constant row has lost the sizes of its two sides, so it gets the rounding of sides of this size.
    const TYPICAL_SIDE: f64 = 1e3;
    let allowance = if row.is_domain {
        0.0
    } else {
        TYPICAL_SIDE * SAME_ON_PAPER
    };
    row.lower == f64::INFINITY
        || row.upper == f64::NEG_INFINITY
        || row.lower - row.upper > SAME_ON_PAPER * row.upper.abs()
        || row.form.is_constant() && (row.lower > allowance || row.upper < -allowance)
}

pub(super) fn tighten(lower: &mut f64, upper: &mut f64, low: f64, high: f64) {
    let meets = |low: f64, high: f64| low > high && low - high <= SAME_ON_PAPER * high.abs();
    *lower = if meets(low, *upper) {
        *upper
    } else {
        lower.max(low)
    };
    *upper = if meets(*lower, high) {
        *lower
    } else {
        upper.min(high)
    };
}
