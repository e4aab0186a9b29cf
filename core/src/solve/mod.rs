//! The entry point, `auto` and diagnosis.

pub(crate) mod auto;
mod change;
mod diagnose;
mod predict;
pub(crate) mod repeat;

use crate::base::{Clock, Fault, Halt, Stop};
use crate::model::Problem;
use crate::model::oracle::{Derived, Oracle};
use crate::model::tape::Externs;
use crate::run::{Hints, Method, Observer, Outcome, Run, Warm};
use epicut_graph::simd;
use std::sync::{Arc, atomic::AtomicBool};

/// Everything that a solve takes besides the problem and the method, in the user's units.
pub struct Setup<'a, 'o> {
    pub stop: Stop,
    pub externs: &'a (dyn Externs + 'a),
    pub derived: Option<&'a dyn Derived>,
    pub observer: Option<&'a mut Observer<'o>>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub warm: Option<&'a Warm>,
    /// A number that the Hessian of every nonlinear constraint exceeds, if the user knows one.
    pub constraint_modulus: Option<f64>,
    /// A point strictly inside the nonlinear constraints, if the user knows one.
    pub interior: Option<&'a [f64]>,
}

/// Runs a method on a problem.
pub fn solve(problem: &Problem, method: &dyn Method, setup: Setup) -> Result<Outcome, Fault> {
    if let Some((lack, instead)) = method.need().unmet(&problem.program, problem.structure) {
        return Err(Fault::Unsuitable { lack, instead });
    }
    let oracle = Oracle::new(problem, setup.externs, setup.derived);
    let clock = Clock::new(setup.stop.seconds, setup.interrupt);
    let observer = setup.observer.map(|observer| observer as &mut Observer);
    let mut run = Run::new(oracle, setup.stop, clock, &auto::Inner, observer);
    let fits = |point: &[f64]| point.len() == problem.variables() && simd::all_finite(point);
    run.hints = Hints {
        warm: setup.warm.filter(|warm| fits(&warm.point)),
        interior: setup
            .interior
            .filter(|point| fits(point))
            .map(|point| problem.scaled(point).into_owned()),
        constraint_modulus: setup.constraint_modulus,
    };
    if let Some(warm) = run.hints.warm {
        run.start = problem.scaled(&warm.point).into_owned();
        problem.clip(&mut run.start);
    }
    let mut halt = run.carry_out(|run| match method.name() {
        auto::NAME => method.run(run),
        name => run.as_solver(name, |run| method.run(run)),
    });
    if let Halt::Stalled | Halt::Converged = halt {
        halt = diagnose::diagnose(&mut run).err().unwrap_or(halt);
    }
    if let Halt::Infeasible(members) = &mut halt
        && members.is_empty()
        && !problem.integers.is_empty()
    {
        *members = run.as_solver("diagnosis", diagnose::whole::conflict);
    }
    let least_violation = matches!(halt, Halt::Infeasible(_))
        .then(|| diagnose::least_violation(&mut run))
        .flatten();
    match run.finish(halt) {
        Ok(outcome) => Ok(Outcome {
            least_violation,
            ..outcome
        }),
        Err(Fault::BrokenPromise {
            node,
            below,
            cut_at,
        }) => {
            let [below, cut_at] =
                [below, cut_at].map(|point| problem.unscaled(&point).into_owned());
            Err(Fault::BrokenPromise {
                node,
                below,
                cut_at,
            })
        }
        Err(fault) => Err(fault),
    }
}
