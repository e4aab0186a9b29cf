//! What the cutting methods share: the pool, the dropping rule, the boundary search and the loop.

mod anchors;
mod close;
mod crossing;

mod interior;
pub(crate) mod level;
mod relaxation;
mod schedule;
mod terms;
mod trial;

pub(crate) use crate::check::Subject;
pub(crate) use crate::model::plane::Plane;
pub(crate) use anchors::{Anchors, deepest};
pub(crate) use close::{close, surround};
pub(crate) use crossing::{Crossing, End, STEEP, between, cross, cross_by, retreat, retreat_by};

pub(crate) use interior::{base_point, deepest_program, inside, prepare};
pub(crate) use relaxation::{Relaxation, Treatment};
pub(crate) use schedule::Schedule;
pub(crate) use terms::NATURAL_LIMIT;
pub(crate) use trial::Trial;

use crate::base::{Ending, Flow};
use crate::method::policy::Dropping;
use crate::run::Run;

/// The loop of a cutting method: solve the master, measure its point, drop if it is recorded, and let the method cut.
///
/// A method that moves the recorded point returns the measure there.
pub(crate) fn iterate(
    run: &mut Run,
    mut relaxation: Relaxation,
    dropping: &Dropping,
    mut cut: impl FnMut(&mut Run, &mut Relaxation, Trial) -> Flow<Option<f64>>,
) -> Ending {
    let mut schedule = Schedule::new(dropping)?;
    loop {
        relaxation.solve(run)?;
        let mut trial = Trial::new(run, &relaxation, &relaxation.master.x);
        if relaxation.has_floor {
            trial.raise(run.lower() - relaxation.model_value(&relaxation.master.x));
        }
        trial.assess(run);
        schedule.conclude(run, &mut relaxation, &mut trial, None)?;
        if let Some(measure) = cut(run, &mut relaxation, trial)? {
            schedule.shrink(measure);
        }
    }
}
