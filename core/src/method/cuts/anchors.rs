//! Supporting planes, from the interior points of the nonlinear constraints.

use super::{Crossing, End, Plane, Relaxation, Trial, between, cross, inside, retreat};
use crate::base::Flow;
use crate::model::oracle::Target;
use crate::run::{Interior, Run};
use epicut_graph::simd;

/// The interior point that each nonlinear constraint is cut from: one for all if there is one, or else each its own.
pub(crate) struct Anchors(Vec<Option<Option<Interior>>>);

impl Anchors {
    pub fn new(run: &Run) -> Self {
        Self(vec![None; run.problem.nonlinear.len()])
    }

    /// Looks for a nonlinear constraint's own point, if it needs one and none has been sought.
    pub fn seek(&mut self, run: &mut Run, base: &[f64], j: usize) -> Flow {
        if run.interior.is_none() && self.0[j].is_none() {
            self.0[j] = Some(inside(run, base, &[j], false)?);
        }
        Ok(())
    }

    /// A nonlinear constraint's point, and how deep it is.
    pub fn of<'s>(&'s self, common: &'s Option<Interior>, j: usize) -> Option<(End<'s>, f64)> {
        let own = || self.0[j].as_ref()?.as_ref().map(|own| (own, 0));
        let (interior, place) = common.as_ref().map(|common| (common, j)).or_else(own)?;
        Some((
            End {
                point: &interior.point,
                height: 0.0,
            },
            -interior.values[place],
        ))
    }

    /// The supporting plane of each violated constraint. One with no interior point is cut at the master's point.
    pub fn support(
        &mut self,
        run: &mut Run,
        relaxation: &Relaxation,
        trial: &mut Trial,
    ) -> Flow<Vec<(usize, Crossing)>> {
        let mut crossings = Vec::with_capacity(trial.violated.len());
        for (j, plane) in trial.violated.drain(..) {
            self.seek(run, &relaxation.base, j)?;
            let crossing = match self.of(&run.interior, j) {
                Some((inside, depth)) => cross(
                    &mut run.oracle,
                    Target::Nonlinear(j),
                    inside,
                    depth,
                    (plane, 0.0),
                ),
                None => retreat(
                    &mut run.oracle,
                    Target::Nonlinear(j),
                    &relaxation.base,
                    (plane, 0.0),
                )
                .map(Crossing::at_the_end),
            };
            crossings.extend(crossing.map(|crossing| (j, crossing)));
            run.poll()?;
        }
        // With one point for all, the inner point nearest to it is feasible. With several, the driver finds out.
        if let Some((j, nearest)) = crossings
            .iter()
            .min_by(|a, b| a.1.inner.total_cmp(&b.1.inner))
            && let Some((inside, _)) = self.of(&run.interior, *j)
        {
            run.offer(&between(inside.point, &trial.point, nearest.inner));
        }
        Ok(crossings)
    }
}

impl Crossing {
    pub fn at_the_end(plane: Plane) -> Self {
        Self {
            plane,
            inner: 1.0,
            evaluations: 0,
        }
    }
}

/// The place of the crossing farthest from the master's point `y`, or with no interior point, of the deepest cut.
pub(crate) fn deepest(crossings: &[(usize, Crossing)], y: &[f64]) -> Option<usize> {
    let depth = |Crossing { plane, .. }: &Crossing| {
        let along = plane
            .point
            .iter()
            .zip(y)
            .map(|(z, y)| (z - y).powi(2))
            .sum::<f64>()
            .sqrt();
        along + plane.value.max(0.0) / simd::dot(&plane.gradient, &plane.gradient).sqrt()
    };
    (0..crossings.len()).max_by(|&a, &b| depth(&crossings[a].1).total_cmp(&depth(&crossings[b].1)))
}
