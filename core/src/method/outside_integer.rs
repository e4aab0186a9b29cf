//! `linear` on a model with whole variables. The point is checked, and the bound is the outside solver's word.

use crate::base::{Ending, Halt};
use crate::check::NodeBound;
use crate::engine::outside::integer::{INTEGER_SOLVER, through_integer_solver};
use crate::run::Run;
use crate::transform::domain::Empty;
use crate::transform::extended::Extended;
use crate::transform::tighten::tighten;

pub(super) fn solve(run: &mut Run) -> Ending {
    let mut program = Extended::of(run.problem).program;
    run.as_solver("presolve", |run| {
        tighten(&mut program, &run.clock, |_, _, _| {})
    })
    .map_err(|Empty| Halt::Infeasible(Vec::new()))?;
    let objective = program.objective.clone();
    let point = run.as_solver(INTEGER_SOLVER, |run| {
        let Some(reply) = through_integer_solver(program, &run.clock)? else {
            return Ok(run.start.clone());
        };
        // A point that comes at the deadline is still worth its check.
        let grace = run.clock.with_grace();
        let clock = std::mem::replace(&mut run.clock, grace);
        let found = run.offer_whole(&reply.point);
        run.clock = clock;
        if found?.point.is_some() && reply.is_optimal {
            let claimed = objective.value(&reply.point).min(run.upper());
            run.offer_whole_bound(NodeBound::on_the_word_of_an_outside_solver(claimed));
        }
        Ok::<_, Halt>(reply.point)
    })?;
    run.tick(&point)?;
    Err(Halt::Stalled)
}
