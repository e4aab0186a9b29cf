//! Linear and quadratic programs, solved directly by the dense master.

use super::Local;
use crate::cuts::Fence;
use crate::driver::{Ending, Flow, Halt, Run};
use crate::master::{Master, Polyhedron, Solved};
use epicut_graph::simd;

/// The first proximal weight on a semidefinite Hessian, relative to its diagonal. It trades rounds for conditioning.
const PROXIMAL: f64 = 1e-7;
const PROXIMAL_ROUNDS: usize = 60;

pub fn solve(run: &mut Run) -> Ending {
    let mut local = Local::new(run)?;
    let (polyhedron, _) = local.polyhedron();
    let n = polyhedron.n;
    local.visit(&vec![0.0; n]);
    local.set_tangent(&[]);
    let cost = local.minorant.slope[..n].to_vec();
    if local.lifted.live.is_empty() {
        return linear(run, local, polyhedron, cost);
    }
    local.bend();
    let mut master = Master::quadratic(polyhedron, cost);
    let earlier = run.warm.and_then(|warm| warm.master.as_deref());
    let is_factored = earlier.is_some_and(|earlier| master.resume_from(earlier, &local.hessian.matrix));
    if is_factored || master.set_hessian(&local.hessian.matrix, &[]) {
        let ending = attempt(run, &mut local, &mut master);
        if ending.is_err() {
            run.master = Some(master);
            return ending.and(Err(Halt::Stalled));
        }
    }
    proximal(run, local, master)
}

/// Solves the master once, and offers its point and its bound.
fn attempt(run: &mut Run, local: &mut Local, master: &mut Master) -> Flow<Solved> {
    let (solved, n) = (master.solve(&run.clock), master.polyhedron.n);
    if solved == Solved::Optimal {
        let state = &mut **master;
        local.visit(&state.x);
        local.certify(run, &state.x, &mut state.y[n..]);
        run.offer(&state.x);
    }
    run.tick(&master.x).map(|()| solved)
}

fn linear(run: &mut Run, mut local: Local, mut polyhedron: Polyhedron, cost: Vec<f64>) -> Ending {
    let mut fence =
        Fence::new(&local.program().lower, &local.program().upper, local.lifted.extend(run, &run.start.clone()));
    fence.apply(&mut polyhedron);
    let mut master = Master::linear(polyhedron, cost, fence.centre.clone());
    if let Some(earlier) = run.warm.and_then(|warm| warm.master.as_deref()) {
        master.resume_from(earlier, &[]);
    }
    loop {
        match attempt(run, &mut local, &mut master) {
            Ok(Solved::Optimal | Solved::Infeasible) if fence.price(&master) > 0.0 && fence.grow(100.0) => {
                fence.apply(&mut master.polyhedron)
            }
            ending => {
                run.master = Some(master);
                return ending.and(Err(Halt::Stalled));
            }
        }
    }
}

/// A semidefinite Hessian: each round adds a small multiple of the squared distance from the last point.
fn proximal(run: &mut Run, mut local: Local, mut master: Master) -> Ending {
    run.offer_plain_bound(run.problem.interval_bound());
    let (n, cost) = (master.polyhedron.n, master.cost.clone());
    let mut centre = local.lifted.extend(run, &run.start.clone());
    let (mut weights, mut share, mut last_step) = (Vec::new(), PROXIMAL, f64::INFINITY);
    for round in 0..PROXIMAL_ROUNDS {
        if weights.is_empty() {
            let diagonal = local.hessian.matrix.iter().step_by(n + 1);
            weights.extend(diagonal.map(|&entry| if entry > 0.0 { share.max(1e-10) * entry } else { 10.0 * share }));
            if !master.set_hessian(&local.hessian.matrix, &weights) {
                break;
            }
        }
        (0..n).for_each(|j| master.cost[j] = cost[j] - weights[j] * centre[j]);
        if attempt(run, &mut local, &mut master)? != Solved::Optimal {
            break;
        }
        simd::axpy(-1.0, &master.x, &mut centre);
        let step = simd::norm_inf(&centre);
        if step <= f64::EPSILON * simd::norm_inf(&master.x) && round > 2 {
            break;
        }
        // Steps that do not shrink are held back by the weight.
        if step > 0.3 * last_step && share > 1e-16 {
            share *= 0.01;
            weights.clear();
        }
        last_step = step;
        centre.copy_from_slice(&master.x);
    }
    Err(Halt::Stalled)
}
