//! Proves a lower bound by cuts round a point that another method has found.

use super::schedule::MOST_REPEATS;
use super::{Plane, Relaxation, Subject, Treatment, Trial};
use crate::base::{Flow, Halt};
use crate::check::Evidence;
use crate::method::policy;
use crate::run::Run;
use std::ops::Range;

const SOLVER: &str = "closing_cuts";

/// The most variables for which the dense master proves a bound in about a second.
const MOST_VARIABLES: usize = 300;

/// The first relative step along an axis. At unit curvature it changes a function by about the default gap.
const FIRST_STEP: f64 = 1e-4;

/// What one fit may multiply the step by, since a nonsmooth function is far from the parabola that is fitted.
const STEP_CHANGE: Range<f64> = 1e-3..100.0;

/// A shorter relative step is rounding, and a longer one gives a cut that says little of the centre.
const STEP: Range<f64> = 1e-14..0.1;

/// The relative distance of the first cuts from the point: above rounding, and worth far less than a gap.
const OFFSET: f64 = 1e-9;

/// The least relative radius of the trust region, which must be well above the master's tolerance.
const LEAST_RADIUS: f64 = 1e-6;

/// Adds the cuts at a point and on both sides of it along each axis. Returns the longest relative step.
///
/// Each step is fitted so that the Lagrangian leaves its tangent by a share of the gap over it. The
/// cuts then meet that little below.
pub fn surround(run: &mut Run, relaxation: &mut Relaxation, centre: &[f64], gap: f64) -> Flow<f64> {
    let problem = run.problem;
    let weight = |run: &Run, subject: Subject| {
        if let Subject::Nonlinear(j) = subject {
            *run.multipliers().get(problem.linear + j).unwrap_or(&0.0)
        } else {
            1.0
        }
    };
    let mut planes = Vec::new();
    for subject in relaxation.subjects(problem) {
        let plane = Plane::at(&mut run.oracle, relaxation.target(subject), centre.to_vec());
        relaxation.add(&mut run.counts, subject, &plane);
        if weight(run, subject) > 0.0 && plane.is_finite() {
            planes.push((subject, plane));
        }
    }
    let mut share = FIRST_STEP;
    let mut longest = 0.0_f64;
    for j in 0..centre.len() {
        for sign in [1.0, -1.0] {
            for attempt in 0..4 {
                let mut point = centre.to_vec();
                point[j] += sign * share * (1.0 + centre[j].abs());
                problem.clip(&mut point);
                if point == centre {
                    break;
                }
                let near: Vec<Plane> = planes
                    .iter()
                    .map(|found| {
                        Plane::at(&mut run.oracle, relaxation.target(found.0), point.clone())
                    })
                    .collect();
                let curvature: f64 = planes
                    .iter()
                    .zip(&near)
                    .map(|((subject, own), near)| {
                        weight(run, *subject) * (own.value - near.height(centre))
                    })
                    .sum();
                let fit = if curvature.is_finite() {
                    (0.1 * gap / curvature.max(f64::MIN_POSITIVE)).sqrt()
                } else {
                    0.01
                };
                if (0.5..=5.0).contains(&fit) || attempt == 3 || fit > 1.0 && share >= STEP.end {
                    for (found, plane) in planes.iter().zip(&near) {
                        relaxation.add(&mut run.counts, found.0, plane);
                    }
                    break;
                }
                share = (share * fit.clamp(STEP_CHANGE.start, STEP_CHANGE.end))
                    .clamp(STEP.start, STEP.end);
            }
            longest = longest.max(share);
        }
        run.poll()?;
    }
    Ok(longest)
}

/// Tries to close the bracket from below at a point. It offers no points, so the answer stays the method's own.
pub fn close(run: &mut Run, centre: &[f64]) -> Flow {
    run.check()?;
    run.offer_evidence(Evidence::Ranges);
    run.check()?;
    let n = centre.len();
    let upper = run.upper();
    if n > MOST_VARIABLES || run.problem.program.ratio.is_some() || !upper.is_finite() {
        return Ok(());
    }
    match run.as_solver(SOLVER, |run| cut_round(run, centre, upper)) {
        Err(Halt::Stalled) => run.check(),
        ending => ending,
    }
}

fn cut_round(run: &mut Run, centre: &[f64], upper: f64) -> Flow {
    let base = super::base_point(run)?;
    let gap = run.gap_at(upper);
    let mut relaxation = Relaxation::new(
        run,
        Treatment::Split(super::NATURAL_LIMIT),
        policy::Master::Dense,
        base,
    )?;
    // At the minimizer itself some slopes are only rounding, which no multipliers can cancel exactly.
    let mut aside: Vec<f64> = centre
        .iter()
        .map(|x| x + OFFSET * (1.0 + x.abs()))
        .collect();
    run.problem.clip(&mut aside);
    let radius = surround(run, &mut relaxation, &aside, gap)?;
    relaxation
        .artificial
        .confine(centre, radius.max(LEAST_RADIUS));
    relaxation.widen();
    let mut previous = Vec::new();
    let mut repeats = 0;
    for _ in 0..100 + 10 * centre.len() {
        run.record(SOLVER, 0, 1);
        relaxation.solve(run)?;
        run.check()?;
        let mut trial = Trial::new(run, &relaxation, &relaxation.master.x);
        let nonlinear = (0..run.problem.nonlinear.len()).map(|j| {
            (
                j,
                Plane::at(
                    &mut run.oracle,
                    crate::model::oracle::Target::Nonlinear(j),
                    trial.point.clone(),
                ),
            )
        });
        trial.violated = nonlinear
            .filter(|(_, plane)| plane.value > 0.0 || plane.value.is_nan())
            .collect();
        let is_repeated = !relaxation.make_room(run, &trial)? && previous == relaxation.master.x;
        repeats = if is_repeated { repeats + 1 } else { 0 };
        if repeats > MOST_REPEATS {
            break;
        }
        previous.clone_from(&relaxation.master.x);
        trial.cut_terms(run, &mut relaxation);
        for (j, plane) in trial.violated {
            relaxation.linearize(run, Subject::Nonlinear(j), plane, 0.0);
        }
    }
    Ok(())
}
