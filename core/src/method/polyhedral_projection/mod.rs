//! Lobyrev: projection on a polyhedron, one row at a time.

mod aggregates;
mod clipped;
mod system;

use crate::base::{Ending, Fault, Flow, Halt};
use crate::method::policy::{Flaw, Order, Variant};
use crate::run::Run;
use aggregates::Aggregates;
use clipped::Clipped;
use epicut_graph::Distance;
use system::System;

/// Finds the point of a polyhedron nearest to a given one. Each step projects the given point on one row and on weighted
/// sums of the rows met so far.
///
/// It factors nothing, and its memory is linear in the nonzeros. The objective must be `norm(x - p)` or its square. After
/// Lobyrev.
#[derive(Clone, Default)]
pub struct PolyhedralProjection {
    variant: Variant,
    order: Order,
}

setters!(PolyhedralProjection {
    /// How the rows met so far are summed up.
    variant: Variant => variant;
    /// In which order the rows are taken.
    order: Order => order;
});
describe!(
    PolyhedralProjection,
    "polyhedral_projection",
    DistanceToPolyhedron,
    |self, run| self.solve(run),
    "variant = {}, order = {}",
    self.variant,
    self.order
);

/// A residual this small, relative to the distance, is rounding.
const SETTLED: f64 = 1e-14;
/// The rows visited before the first look at whether the residual still falls. Each later look waits twice as long.
const FIRST_LOOK: usize = 400_000;
/// With more nonzeros than this, an observer hears only of some rounds of the rows, and not of each step.
const WATCHED_SIZE: usize = 20_000;

/// The state of one variant. Points are measured from the given one.
trait Projector {
    /// How much there is to do for a row: its violation, or the size of its residual if it may move either way.
    fn residual(&self, system: &System, i: usize) -> f64;

    /// Projects on a row and the aggregates.
    fn step(&mut self, system: &System, i: usize);

    /// The weight of each row. It also clears the rounding that the steps have gathered.
    fn refresh(&mut self, system: &System) -> Vec<f64>;
}

impl PolyhedralProjection {
    fn solve(&self, run: &mut Run) -> Ending {
        if let Order::Barrier(share) = self.order {
            Flaw::refuse(Flaw::unless(
                share > 0.0 && share <= 1.0,
                "g",
                share,
                "above 0 and at most 1",
            ))?;
        }
        let problem = run.problem;
        if self.variant == Variant::Nonnegative
            && problem.rows().iter().any(|row| row.lower < row.upper)
        {
            let lack = "equalities and bounds alone under `variant = nonnegative`";
            return Err(Fault::Unsuitable {
                lack,
                instead: "polyhedral_projection(variant = one_group)",
            }
            .into());
        }
        let distance =
            Distance::of(problem.graph(), problem.objective.form).ok_or(Halt::Stalled)?;
        let system = System::new(problem, distance, self.variant);
        match self.variant {
            Variant::Nonnegative => self.iterate(run, &system, Clipped::new(&system)),
            variant => self.iterate(run, &system, Aggregates::new(&system, variant)),
        }
    }

    fn iterate(&self, run: &mut Run, system: &System, mut projector: impl Projector) -> Ending {
        let (count, limit) = (
            system.levels.len(),
            run.stop.iterations.unwrap_or(usize::MAX),
        );
        let reports_steps = run.is_watched() && system.rows.stored().len() <= WATCHED_SIZE;
        let (mut threshold, mut visits, mut look, mut least) = (
            f64::INFINITY,
            0,
            FIRST_LOOK.max(200 * count),
            [f64::INFINITY; 2],
        );
        let first_residual = (0..count)
            .map(|i| projector.residual(system, i))
            .fold(0.0, f64::max);
        let (mut settled, mut reported, mut quiet) = (SETTLED * first_residual, f64::INFINITY, 0);
        loop {
            let (mut largest, mut steps) = (0.0_f64, 0);
            for turn in 0..if self.order == Order::Cyclic {
                count
            } else {
                count.min(20)
            } {
                let picked = match self.order {
                    Order::Cyclic => Some((turn, projector.residual(system, turn))),
                    Order::Barrier(share) => {
                        let residuals: Vec<f64> =
                            (0..count).map(|i| projector.residual(system, i)).collect();
                        let top = residuals.iter().fold(0.0, |a: f64, &b| a.max(b));
                        (threshold, visits) = (threshold.min(share * top), visits + count.min(100));
                        residuals
                            .iter()
                            .position(|&residual| residual >= threshold && residual > 0.0)
                            .map(|i| (i, top))
                    }
                };
                let Some((i, residual)) = picked.filter(|picked| picked.1 > settled) else {
                    continue;
                };
                // A step is counted by the report that follows it, or else here.
                run.counts.iterations += usize::from(steps > 0 && !reports_steps);
                projector.step(system, i);
                (largest, steps) = (largest.max(residual), steps + 1);
                if reports_steps {
                    report(run, system, &mut projector, residual)?;
                }
                if run.counts.iterations + 1 >= limit && !reports_steps
                    || steps % 256 == 0 && run.clock.has_run_out()
                {
                    break;
                }
            }
            // A report costs several rounds of the rows, so on a large system it waits for progress.
            let is_due = steps == 0
                || largest < 0.3 * reported
                || quiet >= 32
                || run.counts.iterations + 1 >= limit
                || run.clock.has_run_out();
            if !is_due && system.rows.stored().len() > WATCHED_SIZE {
                (run.counts.iterations, quiet, visits) =
                    (run.counts.iterations + 1, quiet + 1, visits + count);
                continue;
            }
            (reported, quiet) = (largest, 0);
            let length = if reports_steps && steps > 0 {
                0.0
            } else {
                report(run, system, &mut projector, largest)?
            };
            (settled, visits, least[1]) = (
                settled.max(SETTLED * length),
                visits + count,
                least[1].min(largest),
            );
            if steps == 0 {
                return Err(if length < 1e10 * (1.0 + first_residual) {
                    Halt::Converged
                } else {
                    Halt::Stalled
                });
            }
            if visits >= look {
                if least[1] > 0.7 * least[0] || !length.is_finite() {
                    return Err(Halt::Stalled);
                }
                (least[0], look) = (least[1], 2 * look);
            }
        }
    }
}

/// Offers the bound and perhaps the point that the weights give, and ends an iteration. Returns the point's distance.
fn report(
    run: &mut Run,
    system: &System,
    projector: &mut impl Projector,
    residual: f64,
) -> Flow<f64> {
    let found = system.interpret(run.problem, &projector.refresh(system));
    run.offer_bound(found.bound, &found.multipliers, &found.slopes);
    if residual <= 1e-5 * (1.0 + found.length) {
        run.offer(&found.point);
    }
    let bounds: Vec<f64> = found.slopes.iter().map(|slope| -slope).collect();
    run.tick_with(&found.point, Some((&found.multipliers, &bounds)), None)
        .map(|()| found.length)
}
