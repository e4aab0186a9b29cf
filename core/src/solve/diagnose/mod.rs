//! When a method ends without closing the bracket, asks whether the problem is infeasible or unbounded.

mod conflict;
mod ray;

use crate::base::{Flow, Halt};
use crate::model::Problem;
use crate::run::Run;
use crate::run::restore::restore;

/// Whether one constraint or one variable's bounds already leave no point.
pub(crate) fn is_plainly_infeasible(problem: &Problem) -> bool {
    problem.impossible.is_some() || conflict::crossed_variable(problem).is_some()
}

/// Mends a best point that is feasible only by the size of its terms, or halts if the problem is infeasible after all.
pub(crate) fn rule_out_infeasibility(run: &mut Run) -> Flow {
    let Some(doubtful) = run.best.take() else {
        return Ok(());
    };
    restore(run, &doubtful.point);
    if run.is_optimal() && !run.is_feasible_only_by_size() {
        return Ok(());
    }
    let verdict = conflict::examine(run);
    run.best = Some(doubtful);
    verdict
}

/// Halts with a proof of infeasibility or unboundedness, if there is one to find.
pub(crate) fn diagnose(run: &mut Run) -> Flow {
    if std::mem::replace(&mut run.is_diagnosed, true) {
        return Ok(());
    }
    let is_doubtful = run.is_feasible_only_by_size();
    let far = run
        .best
        .take_if(|best| is_doubtful || run.problem.is_far_out(&best.point));
    if run.best.is_none() {
        conflict::examine(run)?;
        run.check()?;
    }
    let may_be_unbounded = run.lower == f64::NEG_INFINITY && run.problem.program.ratio.is_none();
    if let Some(feasible) = run
        .best
        .as_ref()
        .filter(|best| may_be_unbounded && best.blatant == 0.0)
        .map(|best| best.point.clone())
        && let Some(direction) = ray::find(run, &feasible)?
    {
        return Err(Halt::Unbounded(direction));
    }
    far.into_iter().for_each(|far| run.offer(&far.point));
    Ok(())
}
