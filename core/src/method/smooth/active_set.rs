//! Linear and quadratic programs, solved directly by the dense master.

use super::Local;
use crate::base::{Ending, Flow, Halt};
use crate::check::Evidence;
use crate::engine::master::ArtificialBox;
use crate::engine::master::{Master, Polyhedron, Solved};
use crate::run::Run;
use epicut_graph::simd;

/// The first proximal weight on a semidefinite Hessian, relative to its diagonal. It trades rounds for conditioning.
const PROXIMAL: f64 = 1e-7;
const PROXIMAL_ROUNDS: usize = 40;
/// The least share of its diagonal entry that a pivot can keep and still be more than rounding.
const NARROWEST_PIVOT: f64 = 1e-14;

/// The least proximal weight, relative to the diagonal, that keeps the factor of a singular Hessian accurate.
const FACTORABLE_WEIGHT: f64 = 1e-10;

/// A proximal weight this small is lost in rounding, so it is lowered no further.
const LEAST_WEIGHT: f64 = 1e-16;

pub fn solve(run: &mut Run) -> Ending {
    let mut local = Local::new(run)?;
    let (polyhedron, _) = local.polyhedron();
    let n = polyhedron.n;
    local.visit(&vec![0.0; n]);
    local.differentiate(&[]);
    let cost = local.adjoints[..n].to_vec();
    if local.smooth.live().is_empty() {
        return linear(run, local, polyhedron, cost);
    }
    local.assemble_hessian();
    let mut master = Master::quadratic(polyhedron, cost);
    let earlier = run.hints.warm.and_then(|warm| warm.master.as_deref());
    let is_factored =
        earlier.is_some_and(|earlier| master.resume_from(earlier, &local.hessian.matrix));
    if is_factored || master.set_hessian(&local.hessian.matrix, &[]) {
        let ending = attempt(run, &local, &mut master);
        if !matches!(ending, Ok(Solved::Optimal | Solved::Failed)) {
            run.master = Some(master);
            return ending.and(Err(Halt::Stalled));
        }
    }
    proximal(run, local, master)
}

/// Solves the master once, and offers its multipliers and its point.
fn attempt(run: &mut Run, local: &Local, master: &mut Master) -> Flow<Solved> {
    let solved = master.solve(&run.clock);
    if solved == Solved::Optimal {
        local.offer_multipliers(run, &master.x, &master.y[master.polyhedron.n..]);
        run.offer(&master.x);
    }
    run.tick(&master.x).map(|()| solved)
}

fn linear(run: &mut Run, local: Local, mut polyhedron: Polyhedron, cost: Vec<f64>) -> Ending {
    let mut artificial = ArtificialBox::new(
        &local.program().lower,
        &local.program().upper,
        local.smooth.extend(run, &run.start.clone()),
    );
    artificial.apply(&mut polyhedron);
    let mut master = Master::linear(polyhedron, cost, artificial.centre.clone());
    if let Some(earlier) = run.hints.warm.and_then(|warm| warm.master.as_deref()) {
        master.resume_from(earlier, &[]);
    }
    loop {
        match attempt(run, &local, &mut master) {
            Ok(Solved::Optimal | Solved::Infeasible)
                if artificial.price(&master) > 0.0 && artificial.grow(100.0) =>
            {
                artificial.apply(&mut master.polyhedron)
            }
            ending => {
                run.master = Some(master);
                ending?;
                run.offer_evidence(Evidence::Ranges);
                return run.check().and(Err(Halt::Stalled));
            }
        }
    }
}

/// A semidefinite or ill-conditioned Hessian: each round adds a small multiple of the squared
/// distance from the last point.
fn proximal(run: &mut Run, mut local: Local, mut master: Master) -> Ending {
    run.offer_evidence(Evidence::Ranges);
    let n = master.polyhedron.n;
    let mut share = PROXIMAL;
    let mut last_step = f64::INFINITY;
    let mut is_factored = false;
    master.x = local.smooth.extend(run, &run.start.clone());
    for round in 0..PROXIMAL_ROUNDS {
        // Once the weight is tiny, a Hessian that is definite, however narrowly, does better with none.
        let mut factor = |own: f64| {
            let diagonal = local.hessian.matrix.iter().step_by(n + 1);
            let weights: Vec<f64> = diagonal
                .map(|&entry| {
                    if entry > 0.0 {
                        own * entry
                    } else {
                        10.0 * share
                    }
                })
                .collect();
            master.set_hessian_down_to(&local.hessian.matrix, &weights, NARROWEST_PIVOT)
        };
        if !(is_factored
            || share < FACTORABLE_WEIGHT && factor(0.0)
            || factor(share.max(FACTORABLE_WEIGHT)))
        {
            break;
        }
        // The slope comes from the terms as written, since the Hessian's product with the point may cancel.
        master.origin = master.x.clone();
        local.visit(&master.origin);
        local.differentiate(&[]);
        master.cost.copy_from_slice(&local.adjoints[..n]);
        if attempt(run, &local, &mut master)? != Solved::Optimal {
            break;
        }
        let step = master
            .x
            .iter()
            .zip(&master.origin)
            .map(|(new, old)| (new - old).abs())
            .fold(0.0, f64::max);
        if step <= f64::EPSILON * simd::norm_inf(&master.x) && round > 2 {
            break;
        }
        // Steps that do not shrink are held back by the weight.
        is_factored = step <= 0.3 * last_step || share <= LEAST_WEIGHT;
        (share, last_step) = (if is_factored { share } else { 0.01 * share }, step);
    }
    Err(Halt::Stalled)
}
