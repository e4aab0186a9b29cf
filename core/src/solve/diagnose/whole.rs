//! Infeasibility with the whole variables kept whole, by searches for any feasible point.

use super::conflict;
use crate::base::{Culprit, Flow, Halt, Stop};
use crate::method::{BranchAndCut, Method};
use crate::run::{Outcome, Purpose, Run, Status};
use epicut_graph::{Form, Interval, Program};

/// A test of a part of a conflict may take this many nodes, and a few times those of the proof.
const TEST_NODES: usize = 1_000;
const NODES_PER_PROOF_NODE: usize = 4;

/// All the tests may take this many times the nodes of one.
const MOST_FULL_TESTS: usize = 10;

/// The most tests.
const MOST_TESTS: usize = 1_000;

fn search(run: &mut Run, mut program: Program, nodes: Option<usize>) -> Flow<Outcome> {
    program.objective = Form::ZERO;
    program.integers.clone_from(&run.problem.integers);
    let stop = Stop {
        iterations: nodes,
        violation: run.stop.violation,
        ..Stop::default()
    };
    run.solve_inner_by(program, stop, Purpose::Rescaled, |inner| {
        inner.as_solver("branch_and_cut", |inner| BranchAndCut::default().run(inner))
    })
}

/// Halts if there is no whole feasible point, and otherwise offers one.
pub(super) fn examine(run: &mut Run) -> Flow {
    let problem = run.problem;
    if problem.impossible.is_some() || problem.crossed_variable().is_some() {
        return conflict::examine(run);
    }
    let outcome = search(run, problem.program.clone(), run.stop.iterations)?;
    if outcome.status == Status::Infeasible {
        return Err(Halt::Infeasible(Vec::new()));
    }
    if outcome.point_by.is_some() {
        run.offer_whole(&outcome.warm.point)?;
    }
    Ok(())
}

/// Some constraints and bounds that no whole point satisfies, in a problem that is known to have none. Whatever ends
/// the reduction early, the proof stands.
pub(in crate::solve) fn conflict(run: &mut Run) -> Vec<Culprit> {
    let problem = run.problem;
    let bounded = (0..problem.variables()).filter(|&j| problem.declared[j] != Interval::ALL);
    let mut members = match conflict::of_relaxation(run) {
        Ok(Some(members)) => members,
        Ok(None) | Err(_) => (0..problem.given.len())
            .map(Culprit::Constraint)
            .chain(bounded.map(Culprit::Bounds))
            .collect(),
    };
    members.sort_unstable();
    let _ = reduce(run, &mut members);
    members
}

/// Leaves out runs of members, of half the length each time. The constraints go first, since a search without the
/// bounds may never end.
fn reduce(run: &mut Run, members: &mut Vec<Culprit>) -> Flow {
    let nodes = TEST_NODES + NODES_PER_PROOF_NODE * run.counts.nodes;
    let mut nodes_left = MOST_FULL_TESTS * nodes;
    let mut tests = 0;
    for of_bounds in [false, true] {
        let mut length = members.len().div_ceil(4);
        while length > 0 {
            let mut first = members
                .partition_point(|member| of_bounds && matches!(member, Culprit::Constraint(_)));
            loop {
                let last = members.partition_point(|member| {
                    of_bounds || matches!(member, Culprit::Constraint(_))
                });
                if first >= last {
                    break;
                }
                if nodes_left == 0 || tests == MOST_TESTS {
                    return Ok(());
                }
                let end = last.min(first + length);
                let others = [&members[..first], &members[end..]].concat();
                let outcome = search(run, conflict::program_of(run.problem, &others), Some(nodes))?;
                nodes_left = nodes_left.saturating_sub(outcome.counts.nodes);
                tests += 1;
                if outcome.status == Status::Infeasible && !others.is_empty() {
                    *members = others;
                } else {
                    first = end;
                }
            }
            length /= 2;
        }
    }
    Ok(())
}
