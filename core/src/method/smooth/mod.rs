//! Methods that use second derivatives, over the dense master.

pub(crate) mod active_set;
pub(crate) mod newton;
pub(crate) mod resumed;

use crate::base::Flow;
use crate::engine::master::{Polyhedron, require_room};
use crate::model::Problem;
use crate::model::hessian::Hessian;
use crate::model::tape::{NoExterns, Tape};
use crate::run::Run;
use crate::transform::lift::{Lifted, growth};
use epicut_graph::Program;
use std::sync::Arc;

/// A problem, lifted if it has maxima or absolute values.
struct Smooth<'a> {
    problem: &'a Problem,
    lifted: Option<Arc<Lifted>>,
}

impl Smooth<'_> {
    fn program(&self) -> &Program {
        self.lifted
            .as_ref()
            .map_or(&self.problem.program, |lifted| &lifted.program)
    }

    fn live(&self) -> &[u32] {
        self.lifted
            .as_ref()
            .map_or(&self.problem.live, |lifted| &lifted.live)
    }

    fn extend(&self, run: &mut Run, x: &[f64]) -> Vec<f64> {
        self.lifted
            .as_ref()
            .map_or_else(|| x.to_vec(), |lifted| lifted.extend(&mut run.oracle, x))
    }
}

/// A smooth problem, with what is known of it at one point.
struct Local<'a> {
    smooth: Smooth<'a>,
    tape: Tape,
    /// The gradient of the Lagrangian, and then the adjoints of the nodes.
    adjoints: Vec<f64>,
    hessian: Hessian,
}

impl<'a> Local<'a> {
    fn new(run: &Run<'a>) -> Flow<Self> {
        let problem = run.problem;
        require_room(problem, problem.variables() + growth(problem).0)?;
        let smooth = Smooth {
            problem,
            lifted: Lifted::new(&problem.program, &problem.live).map(Arc::new),
        };
        let program = smooth.program();
        Ok(Self {
            tape: Tape::new(&program.graph),
            adjoints: Vec::new(),
            hessian: Hessian::new(program.lower.len()),
            smooth,
        })
    }

    fn program(&self) -> &Program {
        self.smooth.program()
    }

    fn visit(&mut self, x: &[f64]) {
        self.tape.visit(x);
        self.tape
            .forward(&self.smooth.program().graph, self.smooth.live(), &NoExterns);
    }

    fn differentiate(&mut self, multipliers: &[f64]) {
        self.tape
            .sweep_lagrangian(self.smooth.program(), self.smooth.live(), multipliers);
        self.adjoints.clone_from(&self.tape.adjoints);
    }

    /// Assembles the Hessian of the Lagrangian that was last differentiated, and returns whether it exists.
    fn assemble_hessian(&mut self) -> bool {
        self.hessian.assemble(
            &self.smooth.program().graph,
            self.smooth.live(),
            &mut self.tape,
            &self.adjoints,
        )
    }

    /// The bounds and the linear rows, and the constraint that each row is.
    fn polyhedron(&self) -> (Polyhedron, Vec<usize>) {
        let Program {
            graph,
            lower,
            upper,
            constraints,
            ..
        } = self.program();
        let mut polyhedron = Polyhedron::new(lower, upper, constraints.len());
        let mut rows = Vec::with_capacity(constraints.len());
        for (i, row) in constraints
            .iter()
            .enumerate()
            .filter(|(_, row)| graph.is_affine(row.form))
        {
            polyhedron.push_form(graph, row.form, row.lower, row.upper);
            rows.push(i);
        }
        (polyhedron, rows)
    }

    fn offer_multipliers(&self, run: &mut Run, x: &[f64], multipliers: &[f64]) {
        run.offer_multipliers(self.smooth.lifted.as_ref(), x, multipliers);
    }
}
