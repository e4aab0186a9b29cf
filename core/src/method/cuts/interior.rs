//! The points that the papers assume: one inside every domain, and one inside the feasible set.

use super::level;
use crate::base::{Flow, Halt, Stop};
use crate::check::Evidence;
use crate::method::Level;
use crate::model::Problem;
use crate::run::Purpose;
use crate::run::{Interior, Run};
use epicut_graph::{Atom, Constraint, Form, Program, simd};

/// A point counts as interior at this depth, in scaled units. Shallower ones give useless pull-backs.
const LEAST_DEPTH: f64 = 1e-9;

/// A first point nearer than this to the edge of a domain has slopes too steep to start from, if there is a better one.
const CLEARANCE: f64 = 1e-9;

/// The search ends at this depth, if that is a quarter of the deepest that may be.
const ENOUGH_DEPTH: f64 = 1e-6;

/// With more variables, the search is left to the subsolver.
const MOST_FOR_CUTS: usize = 100;

/// An interior point may miss a linear row by this share of its terms, as a solve leaves an equality.
const ROW_SLACK: f64 = 1e-12;

/// The program that minimizes the largest of some forms, down to a floor, within the bounds and perhaps the rows.
pub fn deepest_program(
    problem: &Problem,
    mut forms: Vec<Form>,
    floor: f64,
    start: &[f64],
    keeps_rows: bool,
) -> Program {
    let mut program = problem.program.clone();
    forms.push(Form::constant(floor));
    program.objective = program.graph.apply(Atom::Max, &forms);
    program
        .constraints
        .truncate(if keeps_rows { problem.linear } else { 0 });
    (program.ratio, program.start) = (None, start.to_vec());
    program
}

/// Minimizes the largest of some forms well enough to know its sign. Returns the point and the value there.
fn deepest(
    run: &mut Run,
    forms: Vec<Form>,
    start: &[f64],
    keeps_rows: bool,
) -> Flow<(Vec<f64>, f64)> {
    let program = deepest_program(run.problem, forms, -1.0, start, keeps_rows);
    let stop = Stop {
        iterations: Some(Level::usual_iterations(start.len())),
        ..Stop::gaps(LEAST_DEPTH, 0.5)
    };
    let outcome = run.solve_inner_by(program, stop, Purpose::Auxiliary, |inner| {
        inner.offer_evidence(Evidence::Ranges);
        if inner.problem.variables() > MOST_FOR_CUTS && !inner.problem.structure.has_promise {
            return inner.delegate();
        }
        // Deep enough inside the present box will do. The deepest point may lie infinitely far away.
        let is_enough = |lower: f64, upper: f64| upper < -ENOUGH_DEPTH && upper < 0.25 * lower;
        inner.as_solver("interior_search", |inner| {
            level::from_base(inner, &Level::default(), inner.start.clone(), is_enough)
        })
    })?;
    Ok((outcome.warm.point, outcome.upper))
}

/// A point within the bounds at which every function has a finite subgradient, as near the first point as is easy.
pub fn base_point(run: &mut Run) -> Flow<Vec<f64>> {
    let problem = run.problem;
    let graph = run.problem.graph();
    let mut point = run.start.clone();
    let is_fixed = |form: Form| {
        graph.is_affine(form)
            && graph
                .terms(form)
                .all(|(j, _)| problem.program.lower[j] == problem.program.upper[j])
    };
    let domain = |&node: &u32| {
        &graph.arguments(node as usize)[graph
            .atom(node as usize)
            .domain(graph.arguments(node as usize).len())]
    };
    let arguments: Vec<Form> = problem
        .live
        .iter()
        .flat_map(domain)
        .copied()
        .filter(|&form| !form.is_constant() && !is_fixed(form))
        .collect();
    // An argument inside another function has no value until that one's domain is met, hence the rounds.
    for round in 0..if arguments.is_empty() { 0 } else { 8 } {
        let tape = &mut run.oracle.tape;
        tape.visit(&point);
        tape.forward(graph, &problem.live, run.oracle.externs);
        let clearance =
            |&form: &Form| graph.value(form, &tape.values) / graph.largest_coefficient(form);
        let least = arguments
            .iter()
            .map(clearance)
            .map(|own| if own.is_nan() { -1.0 } else { own })
            .fold(f64::INFINITY, f64::min);
        if least
            > if round == 0 && run.hints.warm.is_none() {
                CLEARANCE
            } else {
                0.0
            }
        {
            break;
        }
        let defined = arguments
            .iter()
            .filter(|&&form| graph.value(form, &tape.values).is_finite());
        let forms = defined
            .map(|&form| form.times(-graph.largest_coefficient(form).recip()))
            .collect();
        let (found, value) = deepest(run, forms, &point, false)?;
        if value < 0.0 {
            point = found;
        } else if least <= 0.0 {
            return Err(Halt::Stalled);
        }
    }
    let overflows = |run: &mut Run, point: &[f64]| {
        run.oracle.tape.visit(point);
        run.oracle
            .tape
            .forward(graph, &problem.live, run.oracle.externs);
        problem.live.iter().any(|&node| {
            graph.atom(node as usize) == Atom::Exp
                && run.oracle.tape.inputs[graph.argument_range(node as usize).start] > 30.0
        })
    };
    let exponents = problem
        .live
        .iter()
        .map(|&node| node as usize)
        .filter(|&node| graph.atom(node) == Atom::Exp);
    let exponents: Vec<Form> = exponents
        .map(|node| graph.arguments(node)[0])
        .filter(|&form| graph.is_affine(form))
        .collect();
    if !exponents.is_empty() && overflows(run, &point) {
        let domains = arguments
            .iter()
            .map(|&form| form.times(-graph.largest_coefficient(form).recip()));
        let (found, _) = deepest(
            run,
            exponents
                .iter()
                .map(|form| form.plus(-10.0))
                .chain(domains)
                .collect(),
            &point,
            false,
        )?;
        overflows(run, &found);
        if arguments
            .iter()
            .all(|&form| graph.value(form, &run.oracle.tape.values) > 0.0)
        {
            point = found;
        }
    }
    run.base = (!arguments.is_empty()).then(|| point.clone());
    Ok(point)
}

/// The values of the nonlinear constraints at a point, if it satisfies the rows and is inside those in `wanted`.
fn depths(run: &mut Run, point: &[f64], wanted: &[usize]) -> Option<Vec<f64>> {
    let problem = run.problem;
    let graph = run.problem.graph();
    let holds = |row: &Constraint| {
        let value = graph.value(row.form, point);
        let slack = ROW_SLACK * graph.magnitude(row.form, point).max(1.0);
        row.lower - slack <= value && value <= row.upper + slack
    };
    let values = run
        .oracle
        .values_of(wanted.iter().copied(), point)
        .collect::<Vec<_>>();
    (problem.rows().iter().all(holds)
        && simd::all_finite(&values)
        && values.iter().all(|&value| value < -LEAST_DEPTH))
    .then_some(values)
}

/// A point of the rows that is inside these nonlinear constraints, and inside the linear
/// inequalities too if they are to count.
pub fn inside(
    run: &mut Run,
    base: &[f64],
    nonlinear: &[usize],
    counts_rows: bool,
) -> Flow<Option<Interior>> {
    let problem = run.problem;
    let hint = run.hints.interior.clone();
    for (mut point, needed) in hint
        .map(|hint| (hint, 0.0))
        .into_iter()
        .chain([(base.to_vec(), 0.1)])
    {
        problem.clip(&mut point);
        let is_deep = |values: &Vec<f64>| {
            values.iter().all(|&value| value < -needed) && (!counts_rows || problem.linear == 0)
        };
        if let Some(values) = depths(run, &point, nonlinear).filter(is_deep) {
            return Ok(Some(Interior { point, values }));
        }
    }
    let mut forms: Vec<Form> = nonlinear
        .iter()
        .map(|&j| problem.nonlinear[j].form)
        .collect();
    for row in problem
        .rows()
        .iter()
        .filter(|row| counts_rows && row.lower < row.upper)
    {
        forms.extend(
            [row.form.plus(-row.upper), (-row.form).plus(row.lower)]
                .into_iter()
                .filter(|form| form.constant.is_finite()),
        );
    }
    let (point, value) = deepest(run, forms, base, true)?;
    Ok(depths(run, &point, nonlinear)
        .filter(|_| value < -LEAST_DEPTH)
        .map(|values| Interior { point, values }))
}

/// Finds the base point, and gives the run an interior point if the feasible set has one.
pub fn prepare(run: &mut Run) -> Flow<Vec<f64>> {
    let base = base_point(run)?;
    if !run.problem.nonlinear.is_empty() && run.interior.is_none() {
        let all: Vec<usize> = (0..run.problem.nonlinear.len()).collect();
        run.interior = inside(run, &base, &all, false)?;
        if let Some(interior) = run.interior.clone() {
            run.offer(&interior.point);
        }
    }
    Ok(base)
}
