//! The route through outside solvers: write the problem in cones, solve, and check the answer against the original.

#[cfg(not(feature = "highs"))]
use crate::engine::outside::through_good_lp as through_linear_solver;
#[cfg(feature = "highs")]
use crate::engine::outside::through_highs as through_linear_solver;

use crate::base::{Ending, Fault, Flow, Halt};
use crate::check::minorant::Minorant;
use crate::engine::outside::frame::Frame;
use crate::engine::outside::{Preset, Reply, Request, Verdict, through_clarabel};
use crate::model::oracle::Target;
use crate::polish::duals::Dual;
use crate::run::Run;
use crate::run::restore::restore;
use crate::transform::cones;
use crate::transform::implied::Implied;
use epicut_graph::{ConicForm, simd};
use std::ops::ControlFlow;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backend {
    Clarabel,
    GoodLp,
}

/// Each attempt, with its tolerance. The first closes the default gap on most problems, and 1e-14 is all Clarabel can do.
const ATTEMPTS: [(f64, Preset); 4] = [
    (1e-8, Preset::Usual),
    (1e-11, Preset::ShortSteps),
    (1e-14, Preset::Usual),
    (1e-12, Preset::Unregularized),
];
const MOST_ITERATIONS: usize = 200;
/// The most memory for a solve, before any fill in the factors.
const MOST_BYTES: usize = 2_500_000_000;

pub(crate) fn solve(run: &mut Run, backend: Backend) -> Ending {
    let problem = run.problem;
    run.offer_plain_bound(problem.interval_bound());
    let (share, mut earlier) = (run.stop.relative_part(), None);
    for (attempt, (tolerance, preset)) in ATTEMPTS.into_iter().enumerate() {
        let mut form = cones::lower(
            problem,
            if attempt == 0 {
                cones::Squares::Expanded
            } else {
                cones::Squares::Kept
            },
        );
        run.poll()?;
        let bytes = bytes_to_solve(&form);
        if bytes > MOST_BYTES {
            return Err(if run.is_nested {
                Halt::Stalled
            } else {
                Fault::TooManyBytes {
                    bytes,
                    limit: MOST_BYTES,
                }
                .into()
            });
        }
        let left = run.stop.iterations.map_or(usize::MAX, |limit| {
            limit.saturating_sub(run.counts.iterations)
        });
        let request = Request {
            preset,
            feasibility: tolerance,
            // Clarabel's gap is relative to an objective without its constant.
            relative_gap: if attempt == 0 && form.cost.constant == 0.0 {
                (0.1 * share).clamp(1e-10, 1e-7)
            } else {
                tolerance
            },
            gap: 0.1 * tolerance,
            iterations: left.min(MOST_ITERATIONS),
        };
        let counted = run.counts.iterations;
        let (
            Reply {
                verdict,
                mut x,
                mut z,
                iterations,
            },
            flow,
        ) = match backend {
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
        if flow.is_ok() {
            run.counts.iterations = counted + iterations.saturating_sub(1);
        }
        if verdict != Verdict::Solved || !simd::all_finite(&x) || !simd::all_finite(&z) {
            flow?;
            run.tick(&run.start.clone())?;
            break;
        }
        let mut point = x[..problem.variables()].to_vec();
        problem.clip(&mut point);
        let true_value = Some(run.oracle.value(Target::Objective, &point).min(run.upper()))
            .filter(|value| value.is_finite());
        // Far out, the new variables can be well under the functions that they stand for.
        let value = form.objective(&x).max(true_value.unwrap_or(f64::MIN));
        let gap = run.gap_at(form.objective(&x));
        // A nested solve's multipliers must prove their bound within the stated bounds alone.
        let ceiling = if run.is_nested {
            f64::INFINITY
        } else {
            value + value.abs() + 1.0 + form.rounding
        };
        if ceiling.is_finite() {
            form.imply_bounds(ceiling);
        }
        // The repair costs a factorization, for which there may be no time.
        let (bound, slopes) = if run.clock.has_run_out() {
            (f64::NEG_INFINITY, Vec::new())
        } else {
            form.bound(Minorant::new(problem.unit), &mut x, &mut z, value, gap)
        };
        let multipliers = form.multipliers(&z);
        run.offer_bound(bound.min(ceiling), &multipliers, &slopes);
        run.offer(&point);
        if !run.is_optimal() && run.upper() > value + 0.1 * gap {
            restore(run, &point);
        }
        flow?;
        run.tick(&point)?;
        earlier = Some(x);
    }
    Err(Halt::Stalled)
}

/// Runs Clarabel, and shows any observer each step but the last, which the caller shows once it is checked.
///
/// Clarabel tells nothing of its point until it ends, so those steps have the point and bracket from before it began.
fn observed(run: &mut Run, form: &ConicForm, frame: Frame, request: Request) -> (Reply, Flow) {
    let (clock, counted, mut flow) = (run.clock.clone(), run.counts.iterations, Ok(()));
    if !run.is_watched() {
        return (through_clarabel(form, frame, request, &clock, None), flow);
    }
    let point = run
        .best
        .as_ref()
        .map_or(&run.start, |best| &best.point)
        .clone();
    let mut watcher = |steps: usize| {
        if run.counts.iterations + 1 < counted + steps {
            flow = run.tick(&point);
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

/// Fitted to the peak memory of solves with little fill.
fn bytes_to_solve(form: &ConicForm) -> usize {
    let terms = form.rows.iter().map(|row| row.term_count()).sum::<usize>() + form.quadratic.len();
    350 * (form.variables() + form.rows.len()) + 310 * terms + 1_400 * form.cones.len()
}
