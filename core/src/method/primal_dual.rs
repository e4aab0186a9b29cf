//! Our own interior-point method, as a method: it steps until its own estimate says that the bracket should close.

use crate::base::{Ending, Halt};
use crate::check::{ConeDuals, Evidence};
use crate::engine::interior::InteriorPoint;
use crate::run::Run;
use crate::transform::cones::{Squares, lower};
use epicut_graph::ConicForm;
use std::sync::Arc;

/// A primal-dual interior-point method that eliminates each term's own variables first, and factors what is left as a
/// dense or a sparse matrix. It suits large models: tall or wide data, chains, grids and networks.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct PrimalDual;

describe!(PrimalDual, "primal_dual", Formulas, |self, run| solve(run));

const MOST_STEPS: usize = 250;

/// It has stalled after this many steps that have halved neither its error nor its residual.
const PATIENCE: usize = 25;

/// The share of the gap that the estimated error must reach before the iterate is checked.
const ERROR_SHARE: f64 = 0.5;

/// And the largest relative residual there.
const NEARLY_FEASIBLE: f64 = 1e-5;

/// After a check that leaves the bracket open, the error must fall to this share before the next.
const NEXT_CHECK: f64 = 0.03;

/// One more step costs less than a polish, so the first checks go without.
const UNPOLISHED_CHECKS: usize = 2;

/// It gives up after this many checks. The error is then far under the gap.
const MOST_CHECKS: usize = 5;

/// The share of the gap that multiplying out squares may cost.
const EXPANSION_SHARE: f64 = 0.1;

fn solve(run: &mut Run) -> Ending {
    run.offer_evidence(Evidence::Ranges);
    let form = Arc::new(lower(run.problem, Squares::Expanded));
    let Err(halt) = iterate(run, &form);
    let value = run.best().map_or(run.lower(), |best| best.value);
    if matches!(halt, Halt::Stalled) && form.rounding > EXPANSION_SHARE * run.gap_at(value) {
        return iterate(run, &Arc::new(lower(run.problem, Squares::Kept)));
    }
    Err(halt)
}

fn iterate(run: &mut Run, form: &Arc<ConicForm>) -> Ending {
    run.poll()?;
    let mut solver = InteriorPoint::new(form)?;
    let mut best = Best {
        error: f64::INFINITY,
        iterate: None,
        unpolished: Vec::new(),
    };
    let Err(halt) = step_and_check(run, form, &mut solver, &mut best);
    if let (Halt::Stalled | Halt::Stopped, Some([x, z])) = (&halt, best.iterate) {
        run.offer_evidence(Evidence::ConeDuals(ConeDuals::new(
            form.clone(),
            x.clone(),
            z,
        )));
        run.offer_polished(&x);
    }
    if matches!(halt, Halt::Stalled) {
        for duals in best.unpolished {
            run.check()?;
            run.offer_evidence(Evidence::ConeDuals(duals));
        }
    }
    Err(halt)
}

/// The iterate with the least error, unless it has been polished and checked.
struct Best {
    error: f64,
    iterate: Option<[Vec<f64>; 2]>,
    /// The duals of the first checks. Later ones lie nearer the boundary, where a polish has less room.
    unpolished: Vec<ConeDuals>,
}

fn step_and_check(
    run: &mut Run,
    form: &Arc<ConicForm>,
    solver: &mut InteriorPoint,
    best: &mut Best,
) -> Ending {
    let mut threshold = f64::INFINITY;
    let mut checks = 0;
    let mut records = [f64::INFINITY; 2];
    let mut last_record = 0;
    for step in 0..MOST_STEPS {
        run.poll()?;
        if !solver.advance() {
            break;
        }
        let progress = solver.progress();
        if progress.diverges {
            best.iterate = None;
            break;
        }
        let gap = run.gap_at(progress.objective);
        let error = progress
            .error
            .max(progress.residual * gap / NEARLY_FEASIBLE);
        let point = solver.point();
        if error < best.error {
            best.error = error;
            best.iterate = Some([point.clone(), solver.duals()]);
        }
        if error <= threshold.min(ERROR_SHARE * gap) {
            let [x, z] = solver.without_residuals();
            let duals = ConeDuals::new(form.clone(), x.clone(), z);
            if checks < UNPOLISHED_CHECKS {
                best.unpolished.push(duals.clone());
                run.offer_unpolished_evidence(Evidence::ConeDuals(duals));
                run.offer_unpolished(&x);
            } else {
                best.iterate = None;
                run.offer_evidence(Evidence::ConeDuals(duals));
                run.offer(&x);
            }
            threshold = NEXT_CHECK * error;
            checks += 1;
        }
        run.tick(&point)?;
        for (record, now) in records.iter_mut().zip([error, progress.residual]) {
            if now < 0.5 * *record {
                *record = now;
                last_record = step;
            }
        }
        if checks == MOST_CHECKS
            || step > last_record + PATIENCE
            || form.rounding > gap && checks > 0
        {
            break;
        }
    }
    Err(Halt::Stalled)
}
