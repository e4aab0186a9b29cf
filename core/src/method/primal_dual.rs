//! Our own interior-point method, as a method: it steps until its own estimate says that the bracket should close.

use crate::base::{Ending, Flow, Halt, Patience};
use crate::check::{ConeDuals, Evidence};
use crate::engine::interior::{Embedding, Lmi, Path};
use crate::run::Run;
use crate::transform::cones::{Squares, lower, lower_with_determinants};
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

/// One more step costs less than a polish, so the first checks go without. That fails in exponential and power cones,
/// where the steps near the boundary are short.
const UNPOLISHED_CHECKS: usize = 2;

/// It gives up after this many checks. The error is then far under the gap.
const MOST_CHECKS: usize = 5;

/// The share of the gap that multiplying out squares may cost.
const EXPANSION_SHARE: f64 = 0.1;

fn solve(run: &mut Run) -> Ending {
    run.offer_evidence(Evidence::Ranges);
    // Two special ways are quicker where they apply, but only the embedding is sure to cope with no interior.
    if let Some(form) = lower_with_determinants(run.problem, Squares::Expanded) {
        until_stalled(embed(run, &Arc::new(form)))?;
    }
    let form = Arc::new(lower(run.problem, Squares::Expanded));
    if let Some(mut path) = Lmi::new(&form) {
        until_stalled(follow(run, &form, &mut path))?;
    }
    let Err(halt) = embed(run, &form);
    let value = run.best().map_or(run.lower(), |best| best.value);
    if matches!(halt, Halt::Stalled) && form.rounding > EXPANSION_SHARE * run.gap_at(value) {
        return embed(run, &Arc::new(lower(run.problem, Squares::Kept)));
    }
    Err(halt)
}

fn until_stalled(ending: Ending) -> Flow {
    match ending {
        Err(Halt::Stalled) => Ok(()),
        Err(halt) => Err(halt),
    }
}

fn embed(run: &mut Run, form: &Arc<ConicForm>) -> Ending {
    run.poll()?;
    follow(run, form, &mut Embedding::new(form)?)
}

fn follow(run: &mut Run, form: &Arc<ConicForm>, solver: &mut impl Path) -> Ending {
    let mut best = Best {
        error: f64::INFINITY,
        iterate: None,
        unpolished: Vec::new(),
    };
    let Err(halt) = step_and_check(run, form, solver, &mut best);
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

fn step_and_check<P: Path>(
    run: &mut Run,
    form: &Arc<ConicForm>,
    solver: &mut P,
    best: &mut Best,
) -> Ending {
    let mut threshold = f64::INFINITY;
    let mut checks = 0;
    let mut patience = Patience::new(PATIENCE);
    let mut gap = 0.0;
    for _ in 0..MOST_STEPS {
        run.poll()?;
        if !solver.advance(gap) {
            break;
        }
        let progress = solver.progress();
        if progress.diverges {
            best.iterate = None;
            break;
        }
        gap = run.gap_at(progress.objective);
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
            if checks < UNPOLISHED_CHECKS && form.has_only_symmetric_cones() {
                best.unpolished.push(duals.clone());
                run.offer_unpolished_evidence(Evidence::ConeDuals(duals));
                run.offer_unpolished(&x);
            } else {
                best.iterate = None;
                run.offer_evidence(Evidence::ConeDuals(duals));
                run.offer(&x);
            }
            threshold = P::NEXT_CHECK * error;
            checks += 1;
        } else if progress.objective - run.lower() <= gap {
            // The bound in hand is enough, however far the duals lag.
            run.offer_unpolished(&point);
        }
        run.estimated_gap = Some(progress.error);
        run.tick(&point)?;
        if checks == MOST_CHECKS
            || !patience.lasts([error, progress.residual])
            || form.rounding > gap && checks > 0
        {
            break;
        }
    }
    Err(Halt::Stalled)
}
