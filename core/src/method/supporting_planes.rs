//! Zabotin and Yarullin (2022), §1 and §3.

use crate::base::Ending;
use crate::method::cuts::{self, Anchors, Relaxation, Subject, Treatment};
use crate::method::policy::{Dropping, Master, Planes};
use crate::run::Run;

/// Minimizes over a polyhedron, and cuts it where the segment from an interior point to the minimizer leaves each
/// violated constraint.
///
/// Where the whole set has no interior point, each constraint gets its own. Zabotin and Yarullin (2022), §1.
#[derive(Clone, Default)]
pub struct SupportingPlanes {
    cuts: Planes,
    dropping: Dropping,
    master: Master,
}

dropping_setters!(SupportingPlanes);
setters!(SupportingPlanes {
    /// Which planes an iteration adds.
    cuts: Planes => cuts;
    /// What solves the master problem.
    master: Master => master;
});
describe!(
    SupportingPlanes,
    "supporting_planes",
    Convex,
    |self, run| self.solve(run),
    "cuts = {}, {}, master = {}",
    self.cuts,
    self.dropping,
    self.master
);

impl SupportingPlanes {
    fn solve(&self, run: &mut Run) -> Ending {
        let base = cuts::prepare(run)?;
        let relaxation = Relaxation::new(run, Treatment::Natural, self.master, base)?;
        support(run, relaxation, &self.dropping, self.cuts)
    }
}

fn support(run: &mut Run, relaxation: Relaxation, dropping: &Dropping, planes: Planes) -> Ending {
    let mut anchors = Anchors::new(run);
    cuts::iterate(run, relaxation, dropping, |run, relaxation, mut trial| {
        let crossings = anchors.support(run, relaxation, &mut trial)?;
        let deepest = cuts::deepest(&crossings, &trial.point);
        for (_, (j, crossing)) in crossings
            .iter()
            .enumerate()
            .filter(|(k, _)| planes == Planes::Violated || Some(*k) == deepest)
        {
            relaxation.add(&mut run.counts, Subject::Nonlinear(*j), &crossing.plane);
        }
        trial.cut_terms(run, relaxation);
        Ok(None)
    })
}

/// Projects a point on a convex set: projects it on a polyhedron, adds the deepest supporting plane, and repeats.
///
/// The objective must be `norm(x - p)` or its square. Zabotin and Yarullin (2022), §3.
#[derive(Clone, Default)]
pub struct ProjectionCuts {
    dropping: Dropping,
}

dropping_setters!(ProjectionCuts);
describe!(
    ProjectionCuts,
    "projection_cuts",
    Distance,
    |self, run| self.solve(run),
    "{}",
    self.dropping
);

impl ProjectionCuts {
    fn solve(&self, run: &mut Run) -> Ending {
        let base = cuts::prepare(run)?;
        let relaxation = Relaxation::new(run, Treatment::Distance, Master::Dense, base)?;
        support(run, relaxation, &self.dropping, Planes::Deepest)
    }
}
