//! When a method ends without closing the bracket, asks whether the problem is infeasible or unbounded.

mod conflict;
mod ray;
mod violation;
pub(super) mod whole;

pub(super) use conflict::refutes;
pub(super) use violation::least_violation;

use crate::base::{Flow, Halt};
use crate::run::Run;

/// Halts with a proof of infeasibility or unboundedness, if there is one to find.
pub(super) fn diagnose(run: &mut Run) -> Flow {
    if std::mem::replace(&mut run.is_diagnosed, true) {
        return Ok(());
    }
    let far = run.release_far_point();
    let flow = look_for_a_proof(run);
    if let Some((solver, point)) = far.filter(|_| !matches!(flow, Err(Halt::Unbounded(_)))) {
        run.offer_point_of(solver, &point);
    }
    flow
}

fn look_for_a_proof(run: &mut Run) -> Flow {
    if run.best().is_none() {
        let examine = if run.problem.integers.is_empty() {
            conflict::examine
        } else {
            whole::examine
        };
        run.as_solver("diagnosis", examine)?;
        run.check()?;
    }
    let may_be_unbounded = run.lower() == f64::NEG_INFINITY && run.problem.program.ratio.is_none();
    if let Some(feasible) = run
        .best()
        .filter(|_| may_be_unbounded)
        .map(|best| best.point.clone())
        && let Some(direction) = run.as_solver("diagnosis", |run| ray::find(run, &feasible))?
    {
        return Err(Halt::Unbounded(direction));
    }
    Ok(())
}
