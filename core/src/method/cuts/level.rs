//! The level method's loop, which also finds the other methods their interior points.

use super::{Relaxation, Schedule, Subject, Treatment, Trial};
use crate::base::{Ending, Halt};
use crate::engine::master::{Master, Solved};
use crate::method::Level;
use crate::method::policy;
use crate::run::Run;

/// `is_enough` may end the run, given the bracket inside the artificial box.
pub fn from_base(
    run: &mut Run,
    settings: &Level,
    base: Vec<f64>,
    is_enough: fn(f64, f64) -> bool,
) -> Ending {
    let mut relaxation = Relaxation::new(run, Treatment::Whole, policy::Master::Dense, base)?;
    relaxation.shadow = Some(Master::projection(relaxation.master.polyhedron.clone()));
    let n = relaxation.variables();
    let mut schedule = Schedule::new(&settings.dropping)?;
    let mut next = [&relaxation.base[..], &[f64::NEG_INFINITY]].concat();
    loop {
        let mut trial = Trial::new(run, &relaxation, &next);
        trial.assess(run);
        let term = trial.terms[0].clone();
        let height = trial.heights[0];
        relaxation.linearize(
            run,
            Subject::Term(0),
            term,
            height.max(relaxation.master.polyhedron.lower[n]),
        );
        for (j, plane) in &trial.violated {
            relaxation.linearize(run, Subject::Nonlinear(*j), plane.clone(), 0.0);
        }
        relaxation.solve(run)?;
        let lower = relaxation.master.x[n].max(run.lower());
        let upper = run.upper();
        if is_enough(lower, upper) {
            return Err(Halt::Stalled);
        }
        // Until a feasible point is known, the last value stands in for the upper bound.
        let top = if upper.is_finite() {
            upper
        } else {
            trial.terms[0].value.max(lower)
        };
        let level = if top.is_finite() {
            lower + settings.ratio * (top - lower)
        } else {
            lower
        };
        let centre = run.best().map_or(&trial.point, |best| &best.point);
        next = project(&mut relaxation, centre, level, run)
            .unwrap_or_else(|| relaxation.master.x.clone());
        trial.heights[0] = relaxation.master.x[n];
        schedule.conclude(
            run,
            &mut relaxation,
            &mut trial,
            Some((upper - lower) * run.problem.unit.abs()),
        )?;
    }
}

/// The point nearest to `centre` at which no cut is above the level, with the level as its height.
fn project(relaxation: &mut Relaxation, centre: &[f64], level: f64, run: &Run) -> Option<Vec<f64>> {
    let shadow = relaxation.shadow.as_mut()?;
    let n = centre.len();
    (shadow.polyhedron.lower[n], shadow.polyhedron.upper[n]) = (level, level);
    for (cost, x) in shadow.cost.iter_mut().zip(centre.iter().chain([&level])) {
        *cost = -x;
    }
    (shadow.solve(&run.clock) == Solved::Optimal).then(|| shadow.x.clone())
}
