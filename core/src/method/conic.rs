//! The route through outside solvers: write the problem in cones, solve, and offer the answer as evidence.

#[cfg(not(feature = "highs"))]
use crate::engine::outside::through_good_lp as through_linear_solver;
#[cfg(feature = "highs")]
use crate::engine::outside::through_highs as through_linear_solver;

use crate::base::{Ending, Fault, Flow, Halt, MEMORY_LIMIT};
use crate::check::{ConeDuals, Evidence};
use crate::engine::outside::frame::Frame;
use crate::engine::outside::{Preset, Reply, Request, Verdict, through_clarabel};
use crate::run::Run;
use crate::transform::cones::{Squares, lower};
use epicut_graph::{ConicForm, simd};
use std::ops::ControlFlow;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backend {
    Clarabel,
    GoodLp,
}

/// Each attempt, with its tolerance. The first closes the default gap on most problems, and 1e-14
/// is all Clarabel can do.
const ATTEMPTS: [(f64, Preset); 4] = [
    (1e-8, Preset::Usual),
    (1e-11, Preset::ShortSteps),
    (1e-14, Preset::Usual),
    (1e-12, Preset::Unregularized),
];
const MOST_ITERATIONS: usize = 200;

/// The relative gaps that the first attempt may ask for: a tenth of ours, within these.
const FIRST_GAPS: [f64; 2] = [1e-10, 1e-7];

pub(crate) fn solve(run: &mut Run, backend: Backend) -> Ending {
    run.offer_evidence(Evidence::Ranges);
    let mut earlier = None;
    for (attempt, (tolerance, preset)) in ATTEMPTS.into_iter().enumerate() {
        let form = Arc::new(lower(
            run.problem,
            if attempt == 0 {
                Squares::Expanded
            } else {
                Squares::Kept
            },
        ));
        run.poll()?;
        let bytes = bytes_to_solve(&form);
        if bytes > MEMORY_LIMIT {
            return Err(Fault::TooManyBytes {
                bytes,
                limit: MEMORY_LIMIT,
            }
            .into());
        }
        let counted = run.counts.iterations;
        let left = run
            .stop
            .iterations
            .map_or(usize::MAX, |limit| limit.saturating_sub(counted));
        // Clarabel's gap is relative to an objective without its constant.
        let is_our_gap = attempt == 0 && form.cost.constant == 0.0;
        let request = Request {
            preset,
            feasibility: tolerance,
            relative_gap: if is_our_gap {
                (0.1 * run.stop.relative_part()).clamp(FIRST_GAPS[0], FIRST_GAPS[1])
            } else {
                tolerance
            },
            gap: 0.1 * tolerance,
            iterations: left.min(MOST_ITERATIONS),
        };
        let (reply, flow) = match backend {
            Backend::Clarabel => {
                let frame = Frame::new(
                    &form,
                    earlier.as_deref().filter(|_| preset != Preset::Usual),
                );
                observed(run, &form, frame, request)
            }
            Backend::GoodLp => (
                through_linear_solver(&form, 0.1 * tolerance, &run.clock),
                Ok(()),
            ),
        };
        let Reply {
            verdict,
            x,
            z,
            iterations,
        } = reply?;
        if flow.is_ok() {
            run.counts.iterations = counted + iterations.saturating_sub(1);
        }
        if verdict != Verdict::Solved || !simd::all_finite(&x) || !simd::all_finite(&z) {
            flow?;
            run.tick(&run.start.clone())?;
            break;
        }
        run.offer_evidence(Evidence::ConeDuals(ConeDuals::new(form, x.clone(), z)));
        run.offer(&x);
        if !run.is_optimal() {
            run.offer_polished(&x);
        }
        flow?;
        run.tick(&x)?;
        earlier = Some(x);
    }
    Err(Halt::Stalled)
}

/// Fitted to the peak memory of solves with little fill.
fn bytes_to_solve(form: &ConicForm) -> usize {
    let terms = form.rows.iter().map(|row| row.term_count()).sum::<usize>() + form.quadratic.len();
    350 * (form.variables() + form.rows.len()) + 310 * terms + 1_400 * form.cones.len()
}

/// Runs Clarabel, and shows any observer each step but the last, which the caller shows once it is checked.
///
/// Clarabel tells nothing of its point until it ends, so those steps have the point and bracket from before it began.
fn observed(
    run: &mut Run,
    form: &ConicForm,
    frame: Frame,
    request: Request,
) -> (Result<Reply, Fault>, Flow) {
    let clock = run.clock.clone();
    let counted = run.counts.iterations;
    let mut flow = Ok(());
    if !run.is_watched() {
        return (through_clarabel(form, frame, request, &clock, None), flow);
    }
    let point = run.best().map_or(&run.start, |best| &best.point).clone();
    let mut watcher = |steps: usize| {
        if run.counts.iterations + 1 < counted + steps {
            flow = run.count_iteration(&point, None, None);
        }
        if flow.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    (
        through_clarabel(form, frame, request, &clock, Some(&mut watcher)),
        flow,
    )
}
