//! By how much an infeasible problem misses.

use crate::base::Stop;
use crate::run::{Purpose, Run, Status};
use epicut_graph::{Constraint, Program};

/// The figure is for a reader, so it needs no more than this relative gap.
const ACCURACY: f64 = 1e-6;

/// With whole variables it is given up after this many nodes.
const MOST_NODES: usize = 2_000;

/// The least that the largest violation of a constraint can be, in the user's units, within the declared bounds and
/// the domains. There is none if those leave no point, or if it is not found in time.
pub(in crate::solve) fn least_violation(run: &mut Run) -> Option<f64> {
    let problem = run.problem;
    let mut program = Program {
        ratio: None,
        constraints: Vec::new(),
        ..problem.program.clone()
    };
    (program.lower, program.upper) = problem
        .declared
        .iter()
        .map(|range| (range.low, range.high))
        .unzip();
    let slack = program.add_variables(1, 0.0, f64::INFINITY)[0];
    program.objective = slack;
    for row in &problem.given {
        if row.is_domain {
            program.constraints.push(*row);
            continue;
        }
        for side in [row.form.plus(-row.upper), (-row.form).plus(row.lower)] {
            if side.constant > f64::NEG_INFINITY {
                program
                    .constraints
                    .push(Constraint::nonpositive(program.graph.add(side, -slack)));
            }
        }
    }
    program.integers.clone_from(&problem.integers);
    let iterations = (!problem.integers.is_empty()).then_some(MOST_NODES);
    let outcome = run
        .solve_inner(
            program,
            Stop {
                iterations,
                ..Stop::gaps(0.0, ACCURACY)
            },
            Purpose::Rescaled,
        )
        .ok()?;
    matches!(outcome.status, Status::Optimal | Status::Converged).then_some(outcome.objective)
}
