//! `active_set` on an LP or QP whose vectors change: one factor serves every solve, and so does the working set.
//!
//! A Hessian that is not definite, as that of an LP, gets a proximal term. Unlike a simplex basis, the working set is
//! then a start both for new costs and for new sides.

use crate::base::{Ending, Halt};
use crate::engine::master::{Master, Polyhedron, Solved};
use crate::model::Problem;
use crate::model::hessian::Hessian;
use crate::model::tape::{NoExterns, Tape};
use crate::run::Run;
use epicut_graph::simd;

/// The proximal weight of a variable, relative to its diagonal entry or else to the scaled costs.
const PROXIMAL: f64 = 1e-6;

const ROUNDS: usize = 20;

/// After a relative step this short, the proximal term leaves only rounding in the gradient.
const SETTLED: f64 = 1e-9;

pub(crate) struct Resumed {
    master: Master,
    is_proximal: bool,
    /// The gradient of the quadratic terms at 0, while their offsets stand still.
    fixed_slopes: Option<Vec<f64>>,
}

/// The gradient of the objective.
fn gradient<'t>(problem: &Problem, tape: &'t mut Tape, x: &[f64]) -> &'t [f64] {
    tape.visit(x);
    tape.forward(problem.graph(), &problem.live, &NoExterns);
    tape.gradient(problem.graph(), &problem.objective)
}

impl Resumed {
    /// For a problem with linear rows and a quadratic objective, unless its Hessian has no factor.
    pub fn new(problem: &Problem, has_moving_offsets: bool) -> Option<Self> {
        let program = &problem.program;
        let graph = problem.graph();
        let n = problem.variables();
        let mut polyhedron = Polyhedron::new(&program.lower, &program.upper, problem.linear);
        for row in problem.rows() {
            polyhedron.push_form(graph, row.form, row.lower, row.upper);
        }
        let mut master = Master::quadratic(polyhedron, vec![0.0; n]);
        master.origin = vec![0.0; n];
        let mut tape = Tape::new(graph);
        gradient(problem, &mut tape, &master.origin);
        let mut adjoints = tape.adjoints.clone();
        let mut hessian = Hessian::new(n);
        hessian.assemble(graph, &problem.live, &mut tape, &adjoints);
        let is_proximal = !master.set_hessian(&hessian.matrix, &[]);
        if is_proximal {
            let diagonal = hessian.matrix.iter().step_by(n + 1);
            let weights: Vec<f64> = diagonal
                .map(|&entry| PROXIMAL * if entry > 0.0 { entry } else { 1.0 })
                .collect();
            master
                .set_hessian(&hessian.matrix, &weights)
                .then_some(())?;
        }
        let fixed_slopes = (!is_proximal && !has_moving_offsets).then(|| {
            adjoints[..n].fill(0.0);
            std::mem::swap(&mut tape.adjoints, &mut adjoints);
            tape.backward(graph, &problem.live);
            tape.adjoints[..n].to_vec()
        });
        Some(Self {
            master,
            is_proximal,
            fixed_slopes,
        })
    }

    pub fn forget(&mut self) {
        self.master.release();
    }

    pub fn run(&mut self, run: &mut Run) -> Ending {
        let problem = run.problem;
        let n = problem.variables();
        self.take_sides(problem);
        for _ in 0..if self.is_proximal { ROUNDS } else { 1 } {
            self.take_costs(run);
            if self.master.solve(&run.clock) != Solved::Optimal {
                break;
            }
            if self.has_settled() {
                run.offer_multipliers(None, &self.master.x, &self.master.y[n..]);
                run.offer(&self.master.x);
            }
            run.tick(&self.master.x)?;
        }
        Err(Halt::Stalled)
    }

    fn take_sides(&mut self, problem: &Problem) {
        let n = problem.variables();
        let Polyhedron { lower, upper, .. } = &mut self.master.polyhedron;
        lower[..n].copy_from_slice(&problem.program.lower);
        upper[..n].copy_from_slice(&problem.program.upper);
        for ((lower, upper), row) in lower[n..]
            .iter_mut()
            .zip(&mut upper[n..])
            .zip(problem.rows())
        {
            *lower = row.lower;
            *upper = row.upper;
        }
    }

    /// Sets the slope at 0, or under a proximal term that at the last point.
    fn take_costs(&mut self, run: &mut Run) {
        let problem = run.problem;
        let state = &mut *self.master;
        if let Some(slopes) = &self.fixed_slopes {
            state.cost.copy_from_slice(slopes);
            for (j, a) in problem.graph().variables_of(problem.objective.form) {
                state.cost[j] += a;
            }
            return;
        }
        if self.is_proximal {
            state.origin.copy_from_slice(&state.x);
        }
        let slopes = gradient(problem, &mut run.oracle.tape, &state.origin);
        state.cost.copy_from_slice(slopes);
    }

    fn has_settled(&self) -> bool {
        let Self { master, .. } = self;
        let allowed = || SETTLED * simd::norm_inf(&master.x).max(SETTLED);
        let step = || {
            master
                .x
                .iter()
                .zip(&master.origin)
                .map(|(x, old)| (x - old).abs())
                .fold(0.0, f64::max)
        };
        !self.is_proximal || step() <= allowed()
    }
}
