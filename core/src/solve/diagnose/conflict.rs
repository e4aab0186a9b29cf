//! Proves infeasibility by a positive lower bound on the least violation, and finds which constraints conflict.

use crate::base::{Culprit, Flow, Halt, Stop};
use crate::model::Problem;

use crate::base::tolerance::{INFEASIBILITY, POLISHED};
use crate::run::Purpose;
use crate::run::{Run, Status};
use crate::transform::presolve::{Variables, prepare};
use crate::transform::shift::shifted;
use epicut_graph::{Constraint, Form, Program, simd};

/// A multiplier under this share of the largest is what an interior point leaves on a slack constraint.
const NOISE: f64 = 1e-7;

/// The most terms, over all tests, that reducing a conflict may read.
const MOST_WORK: usize = 50_000_000;
/// The most members of a conflict that are tested one by one.
const MOST_TESTED: usize = 500;

/// What sets one side of a variable's range.
fn bound_source(problem: &Problem, j: usize, is_upper: bool) -> Culprit {
    let declared = problem.declared[j];
    let program = &problem.program;
    let (own, level) = if is_upper {
        (declared.high, program.upper[j])
    } else {
        (declared.low, program.lower[j])
    };
    let mut tightenings = problem
        .tightenings
        .iter()
        .filter(|found| found.variable == j && own != level);
    let source =
        tightenings.find(|found| level == if is_upper { found.upper } else { found.lower });
    source.map_or(Culprit::Bounds(j), |found| {
        Culprit::Constraint(found.constraint)
    })
}

enum Finding {
    /// These cannot all hold.
    Conflict(Vec<Culprit>),
    /// The point that violates the constraints least.
    Nearest(Vec<f64>),
}

/// Minimizes the largest violation of a problem's constraints, or of its linear ones.
fn minimize_violation(run: &mut Run, problem: &Problem, counts_nonlinear: bool) -> Flow<Finding> {
    if let Some(constraint) = problem.impossible {
        return Ok(Finding::Conflict(vec![Culprit::Constraint(constraint)]));
    }
    if let Some(j) = problem.crossed_variable() {
        let sides = [
            (problem.program.lower[j] != f64::NEG_INFINITY, false),
            (problem.program.upper[j] != f64::INFINITY, true),
        ];
        let mut culprits: Vec<_> = sides
            .into_iter()
            .filter(|side| side.0)
            .map(|side| bound_source(problem, j, side.1))
            .collect();
        culprits.dedup();
        return Ok(Finding::Conflict(culprits));
    }
    let mut origin = problem.first_point();
    let (finding, is_settled) = minimize_violation_from(run, problem, counts_nonlinear, &origin)?;
    match finding {
        Finding::Nearest(point)
            if !is_settled && problem.is_worth_a_shift(&point) && point != origin =>
        {
            origin = point
        }
        finding => return Ok(finding),
    }
    Ok(minimize_violation_from(run, problem, counts_nonlinear, &origin)?.0)
}

/// The same from a first point, which becomes the origin if it is far. Also says whether the solve closed its bracket.
fn minimize_violation_from(
    run: &mut Run,
    problem: &Problem,
    counts_nonlinear: bool,
    first: &[f64],
) -> Flow<(Finding, bool)> {
    let n = problem.variables();
    let (origin, mut program) = if problem.is_worth_a_shift(first) {
        (first.to_vec(), shifted(&problem.program, first))
    } else {
        (
            vec![0.0; n],
            Program {
                ratio: None,
                start: first.to_vec(),
                ..problem.program.clone()
            },
        )
    };
    let rows = std::mem::take(&mut program.constraints);
    let slack = program.add_variables(1, 0.0, f64::INFINITY)[0];
    let mut owners = Vec::new();
    let count = if counts_nonlinear {
        problem.program.constraints.len()
    } else {
        problem.linear
    };
    for (i, row) in rows[..count].iter().enumerate() {
        let give = if row.is_domain && counts_nonlinear && i < problem.linear {
            Form::ZERO
        } else {
            slack.times(problem.sources[i].size)
        };
        for side in [row.form.plus(-row.upper), (-row.form).plus(row.lower)]
            .into_iter()
            .filter(|side| side.constant.is_finite())
        {
            program.constraints.push(Constraint {
                is_domain: give.is_constant(),
                ..Constraint::nonpositive(program.graph.add(side, -give))
            });
            owners.push(i);
        }
    }
    program.objective = slack;
    let mut outcome = run.solve_inner(
        program,
        Stop::gaps(0.1 * INFEASIBILITY, 0.1),
        Purpose::Auxiliary,
    )?;
    outcome.warm.point.truncate(n);
    simd::axpy(1.0, &origin, &mut outcome.warm.point);
    // Data that agree on paper differ by the rounding of their sides and terms.
    let size = |i: usize| {
        let row = &problem.program.constraints[i];
        let sides = [row.lower, row.upper]
            .into_iter()
            .filter(|side| side.is_finite())
            .map(f64::abs);
        sides.fold(0.0, f64::max)
            + problem
                .graph()
                .variables_of(row.form)
                .map(|(j, a)| (a * origin[j]).abs())
                .sum::<f64>()
    };
    let magnitude: f64 = owners
        .iter()
        .zip(&outcome.duals)
        .map(|(&i, dual)| dual.abs() * size(i))
        .sum();
    if outcome.lower <= INFEASIBILITY + POLISHED * magnitude {
        return Ok((
            Finding::Nearest(outcome.warm.point),
            outcome.status == Status::Optimal,
        ));
    }
    let noise = NOISE * simd::norm_inf(&outcome.duals);
    let rows = owners
        .iter()
        .zip(&outcome.duals)
        .filter(|pair| pair.1.abs() > noise);
    let bounds = outcome.proved.reduced_costs()[..n]
        .iter()
        .enumerate()
        .filter(|pair| pair.1.abs() > noise);
    let mut culprits: Vec<Culprit> = rows
        .map(|(&i, _)| Culprit::Constraint(problem.sources[i].constraint))
        .collect();
    culprits.extend(bounds.map(|(j, &dual)| bound_source(problem, j, dual < 0.0)));
    culprits.sort_unstable();
    culprits.dedup();
    Ok((Finding::Conflict(culprits), true))
}

fn find(run: &mut Run, problem: &Problem) -> Flow<Finding> {
    match minimize_violation(run, problem, false)? {
        Finding::Nearest(_) if !problem.nonlinear.is_empty() => {
            minimize_violation(run, problem, true)
        }
        finding => Ok(finding),
    }
}

/// Whether a continuous program is proved to have no feasible point.
pub fn refutes(run: &mut Run, program: Program) -> Flow<bool> {
    Ok(matches!(
        find(run, &prepare(program, Variables::AsGiven))?,
        Finding::Conflict(_)
    ))
}

/// A conflict of the continuous relaxation, if it has one.
pub(super) fn of_relaxation(run: &mut Run) -> Flow<Option<Vec<Culprit>>> {
    match examine(run) {
        Err(Halt::Infeasible(members)) => Ok(Some(members)),
        flow => flow.map(|()| None),
    }
}

/// Some of a problem's constraints and bounds, with the natural domains that they need.
pub(super) fn program_of(problem: &Problem, members: &[Culprit]) -> Program {
    let mut program = Program {
        objective: Form::ZERO,
        ratio: None,
        ..problem.program.clone()
    };
    let is_member = |culprit: Culprit| members.binary_search(&culprit).is_ok();
    for (j, declared) in problem.declared.iter().enumerate() {
        let range = if is_member(Culprit::Bounds(j)) {
            *declared
        } else {
            epicut_graph::Interval::ALL
        };
        (program.lower[j], program.upper[j]) = (range.low, range.high);
    }
    let open = Constraint::between(f64::NEG_INFINITY, Form::ZERO, f64::INFINITY);
    let kept = |(i, row): (usize, &Constraint)| {
        if is_member(Culprit::Constraint(i)) {
            *row
        } else {
            open
        }
    };
    program.constraints = problem.given.iter().enumerate().map(kept).collect();
    // A bound may have implied a domain, which must outlive it.
    let needed = crate::model::problem::domain_forms(&program.graph, &program.live_nodes())
        .collect::<Vec<_>>();
    program
        .constraints
        .extend(needed.into_iter().map(|form| Constraint {
            is_domain: true,
            ..Constraint::between(0.0, form, f64::INFINITY)
        }));
    program
}

/// The conflict within some of the run's constraints and bounds.
fn conflict_among(run: &mut Run, members: &[Culprit]) -> Flow<Option<Vec<Culprit>>> {
    let is_member = |culprit: Culprit| members.binary_search(&culprit).is_ok();
    Ok(
        match find(
            run,
            &prepare(program_of(run.problem, members), Variables::AsGiven),
        )? {
            Finding::Conflict(found) => Some(
                found
                    .into_iter()
                    .filter(|&culprit| is_member(culprit))
                    .collect(),
            ),
            Finding::Nearest(_) => None,
        },
    )
}

/// Leaves out every member that the conflict can do without.
fn reduce(run: &mut Run, members: &mut Vec<Culprit>) -> Flow {
    let problem = run.problem;
    if conflict_among(run, members)?.is_none() {
        // A multiplier that looked like noise was needed, so everything is a suspect.
        let bounded = (0..problem.variables())
            .filter(|&j| problem.declared[j] != epicut_graph::Interval::ALL);
        let all: Vec<_> = (0..problem.given.len())
            .map(Culprit::Constraint)
            .chain(bounded.map(Culprit::Bounds))
            .collect();
        if all.len() > MOST_TESTED {
            return Ok(());
        }
        *members = all;
    }
    // Each test costs as much as the whole graph, so a large model has fewer.
    if members.len() <= MOST_TESTED && members.len() * problem.graph().term_count() <= MOST_WORK {
        for k in (0..members.len()).rev() {
            let others = [&members[..k], &members[k + 1..]].concat();
            if !others.is_empty() && conflict_among(run, &others)?.is_some() {
                *members = others;
            }
        }
    }
    Ok(())
}

/// Halts if the problem is infeasible, and otherwise offers the most nearly feasible point.
pub fn examine(run: &mut Run) -> Flow {
    match find(run, run.problem)? {
        Finding::Conflict(mut members) => {
            members.sort_unstable();
            // The proof stands even if there is no time to shorten it.
            match reduce(run, &mut members) {
                Err(halt @ Halt::Failed(_)) => Err(halt),
                _ => Err(Halt::Infeasible(members)),
            }
        }
        Finding::Nearest(point) => {
            run.offer(&point);
            if run.best().is_none() {
                run.offer_polished(&point);
            }
            Ok(())
        }
    }
}
