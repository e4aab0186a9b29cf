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

/// Finds the point of a polyhedron nearest to a given one. Each step projects the given point on one row and on
/// weighted sums of the rows met so far.
///
/// It factors nothing, and its memory is linear in the nonzeros. The objective must be `norm(x -
/// p)` or its square. After Lobyrev.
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
/// With more nonzeros than this, an observer hears only of the first step of each round, and not
/// every round is checked.
const SMALL_SYSTEM: usize = 20_000;
const MOST_QUIET_ROUNDS: usize = 32;

/// The steps of a round under `order = barrier`, each of which scans every row.
const BARRIER_ROUND: usize = 20;
const STEPS_PER_POLL: usize = 256;

/// A point is worth checking once its residuals are this share of its distance.
const NEARLY_FEASIBLE: f64 = 1e-5;

/// A distance this many times the first residual is that of an empty set.
const RUNAWAY: f64 = 1e10;

/// The state of one variant. Points are measured from the given one.
trait Projector {
    /// How much there is to do for a row: its violation, or the size of its residual if it may move either way.
    fn residual(&self, system: &System, i: usize) -> f64;

    /// Projects on a row and the aggregates.
    fn step(&mut self, system: &System, i: usize);

    /// The weight of each row.
    fn weights(&self) -> Vec<f64>;

    /// Clears the rounding that the steps have gathered.
    fn refresh(&mut self, system: &System);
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
        let count = system.levels.len();
        let is_small = system.rows.stored().len() <= SMALL_SYSTEM;
        let first_residual = (0..count)
            .map(|i| projector.residual(system, i))
            .fold(0.0, f64::max);
        let mut sweep = Sweep {
            order: self.order,
            threshold: f64::INFINITY,
            settled: SETTLED * first_residual,
            visits: 0,
        };
        let mut look = FIRST_LOOK.max(200 * count);
        let [mut least_before, mut least] = [f64::INFINITY; 2];
        let mut reported = f64::INFINITY;
        let mut quiet = 0;
        loop {
            let largest = match sweep.round(run, system, &mut projector, is_small) {
                Ok(largest) => largest,
                Err(halt) => return report(run, system, &mut projector, 0.0).and(Err(halt)),
            };
            // A report costs several rounds of the rows, so on a large system it waits for progress.
            quiet += 1;
            if !is_small && largest >= 0.3 * reported && quiet <= MOST_QUIET_ROUNDS {
                continue;
            }
            reported = largest;
            quiet = 0;
            let length = report(run, system, &mut projector, largest)?;
            sweep.settled = sweep.settled.max(SETTLED * length);
            least = least.min(largest);
            if largest == 0.0 {
                return Err(if length < RUNAWAY * (1.0 + first_residual) {
                    Halt::Converged
                } else {
                    Halt::Stalled
                });
            }
            if sweep.visits >= look {
                if least > 0.7 * least_before || !length.is_finite() {
                    return Err(Halt::Stalled);
                }
                least_before = least;
                look *= 2;
            }
        }
    }
}

/// The order in which the rows are taken, and how far it has come.
struct Sweep {
    order: Order,
    /// The barrier that a residual must reach.
    threshold: f64,
    /// A residual under this needs no step.
    settled: f64,
    visits: usize,
}

impl Sweep {
    /// The row to take at this turn, and the residual to judge progress by.
    fn pick(
        &mut self,
        system: &System,
        projector: &impl Projector,
        turn: usize,
    ) -> Option<(usize, f64)> {
        let Order::Barrier(share) = self.order else {
            return Some((turn, projector.residual(system, turn)));
        };
        let residuals: Vec<f64> = (0..system.levels.len())
            .map(|i| projector.residual(system, i))
            .collect();
        let top = residuals.iter().copied().fold(0.0, f64::max);
        self.threshold = self.threshold.min(share * top);
        self.visits += residuals.len().min(100);
        residuals
            .iter()
            .position(|&residual| residual >= self.threshold && residual > 0.0)
            .map(|i| (i, top))
    }

    /// Takes a round of steps, each of which is an iteration. Returns the largest residual that needed one, or 0.
    fn round(
        &mut self,
        run: &mut Run,
        system: &System,
        projector: &mut impl Projector,
        shows_steps: bool,
    ) -> Flow<f64> {
        let count = system.levels.len();
        let mut largest = 0.0_f64;
        self.visits += count;
        for turn in 0..if self.order == Order::Cyclic {
            count
        } else {
            count.min(BARRIER_ROUND)
        } {
            let Some((i, residual)) = self
                .pick(system, projector, turn)
                .filter(|picked| picked.1 > self.settled)
            else {
                continue;
            };
            projector.step(system, i);
            if run.is_watched() && (shows_steps || largest == 0.0) {
                let found = system.interpret(run.problem, &projector.weights());
                run.count_iteration(
                    &found.point,
                    Some((&found.multipliers, &found.reduced_costs)),
                    None,
                )?;
            } else {
                run.count_unseen_iteration()?;
            }
            largest = largest.max(residual);
            if run.counts.iterations.is_multiple_of(STEPS_PER_POLL) {
                run.poll()?;
            }
        }
        Ok(largest)
    }
}

/// Offers the multipliers that the weights give, and perhaps their point. Returns the point's distance.
fn report(
    run: &mut Run,
    system: &System,
    projector: &mut impl Projector,
    residual: f64,
) -> Flow<f64> {
    projector.refresh(system);
    let found = system.interpret(run.problem, &projector.weights());
    run.offer_multipliers(None, &found.point, &found.multipliers);
    if residual <= NEARLY_FEASIBLE * (1.0 + found.length) {
        run.offer(&found.point);
    }
    run.last = found.point;
    run.check().map(|()| found.length)
}
