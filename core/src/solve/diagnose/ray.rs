//! Proves unboundedness by a direction along which the constraints hold and the objective falls without end.
//!
//! Far along a direction `d`, a convex function changes at the rate of its recession function. Those rates make a
//! convex program in `d`, so the direction is solved for, and not guessed from iterates.

use crate::transform::recession;

use crate::base::{Clock, Flow, Stop};
use crate::check::ray::{EXACTNESS, is_proof};
use crate::polish::project_on_rows;
use crate::run::Purpose;
use crate::run::Run;
use epicut_graph::{Program, simd};

/// How far inside a curved cone a direction is sought, when the one on its surface proves nothing.
const MARGIN: f64 = 1e-6;

/// A solve measures a violation against coefficients and a proof against terms, so entries this
/// small need a stricter solve.
const SMALL_ENTRY: f64 = 1e-6;

/// The shares of the longest entry under which the others are tried as 0.
const NOISE: [f64; 5] = [1e-3, 1e-7, 1e-11, 1e-14, 0.0];

/// A slighter fall than this share of the steepest coefficient is rounding.
const SLIGHTEST_FALL: f64 = 1e-14;

pub fn find(run: &mut Run, feasible: &[f64]) -> Flow<Option<Vec<f64>>> {
    let problem = run.problem;
    let tape = &mut run.oracle.tape;
    tape.visit(feasible);
    tape.forward(problem.graph(), &problem.live, run.oracle.externs);
    let values = tape.values.clone();
    for (kind, program) in recession::programs(problem, &values, 0.0)
        .iter()
        .enumerate()
    {
        if program.objective.is_constant() {
            continue;
        }
        let (found, seems_to_fall) = steepest(run, program, EXACTNESS)?;
        let mut direction = proven(program, &found, &run.clock);
        if direction.is_none() && seems_to_fall {
            let inside = &recession::programs(problem, &values, MARGIN)[kind];
            let (again, _) = steepest(run, inside, SMALL_ENTRY * EXACTNESS)?;
            direction = proven(program, &again, &run.clock);
        }
        if direction.is_some() {
            return Ok(direction);
        }
    }
    Ok(None)
}

/// The direction of the steepest fall, and whether there seems to be any.
fn steepest(run: &mut Run, program: &Program, violation: f64) -> Flow<(Vec<f64>, bool)> {
    let gap = SLIGHTEST_FALL * program.graph.largest_coefficient(program.objective);
    let outcome = run.solve_inner(
        program.clone(),
        Stop {
            violation: Some(violation),
            ..Stop::gaps(gap, 0.01)
        },
        Purpose::Auxiliary,
    )?;
    Ok((outcome.warm.point, outcome.objective < 0.0))
}

/// The direction, without as many of its smallest entries as it takes to make it a proof.
fn proven(program: &Program, found: &[f64], clock: &Clock) -> Option<Vec<f64>> {
    let longest = simd::norm_inf(found);
    let cleaned = |noise: f64| {
        found
            .iter()
            .map(|d| {
                if d.abs() <= noise * longest {
                    0.0
                } else {
                    d / longest
                }
            })
            .collect()
    };
    let polish = |own: &[f64]| {
        project_on_rows(program, own, &clock.with_grace())
            .map(|found| (found.point, found.is_exact))
    };
    NOISE
        .into_iter()
        .map(cleaned)
        .find(|own: &Vec<f64>| is_proof(program, own, || polish(own)))
}
