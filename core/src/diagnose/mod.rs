//! When a method ends without closing the bracket, asks whether the problem is infeasible or unbounded.

mod conflict;
mod ray;

use crate::Problem;
use crate::driver::{Flow, Halt, Run};

/// Whether one constraint or one variable's bounds already leave no point.
pub(crate) fn is_plainly_infeasible(problem: &Problem) -> bool {
    problem.impossible.is_some() || conflict::crossed_variable(problem).is_some()
}

/// Halts with a proof of infeasibility or unboundedness, if there is one to find.
pub(crate) fn diagnose(run: &mut Run) -> Flow {
    if std::mem::replace(&mut run.is_diagnosed, true) {
        return Ok(());
    }
    if run.best.is_none() {
        conflict::examine(run)?;
        run.check()?;
    }
    let may_be_unbounded = run.lower == f64::NEG_INFINITY && run.best.is_some() && run.problem.program.ratio.is_none();
    match may_be_unbounded.then(|| ray::find(run)).transpose()?.flatten() {
        Some(direction) => Err(Halt::Unbounded(direction)),
        None => Ok(()),
    }
}
