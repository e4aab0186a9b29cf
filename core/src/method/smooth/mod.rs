//! Methods that use second derivatives or their estimates.

pub(crate) mod active_set;

pub(crate) mod newton;

pub(crate) use crate::transform::lift::growth;

use crate::base::Flow;
use crate::check::minorant::{Minorant, drop_noise};
use crate::engine::master::{Polyhedron, require_room};
use crate::model::hessian::Hessian;
use crate::model::tape::{NoExterns, Tape};
use crate::run::Run;
use crate::transform::lift::Lifted;
use epicut_graph::Program;

/// A lifted problem, with what is known of it at one point.
struct Local<'a> {
    lifted: Lifted<'a>,
    tape: Tape,
    minorant: Minorant,
    hessian: Hessian,
}

impl<'a> Local<'a> {
    fn new(run: &Run<'a>) -> Flow<Self> {
        require_room(run.problem, run.problem.variables() + growth(run.problem).0)?;
        let lifted = Lifted::new(run.problem);
        let (tape, hessian) = (
            Tape::new(&lifted.program.graph),
            Hessian::new(lifted.program.lower.len()),
        );
        Ok(Self {
            lifted,
            tape,
            minorant: Minorant::new(run.problem.unit),
            hessian,
        })
    }

    fn program(&self) -> &Program {
        &self.lifted.program
    }

    fn visit(&mut self, x: &[f64]) {
        self.tape.visit(x);
        self.tape
            .forward(&self.lifted.program.graph, &self.lifted.live, &NoExterns);
    }

    fn set_tangent(&mut self, multipliers: &[f64]) {
        self.minorant.set_tangent(
            &self.lifted.program,
            &self.lifted.live,
            &self.tape,
            multipliers,
        );
    }

    /// Assembles the Hessian of the Lagrangian of the last tangent, and returns whether it exists.
    fn assemble_hessian(&mut self) -> bool {
        self.hessian.assemble(
            &self.lifted.program.graph,
            &self.lifted.live,
            &mut self.tape,
            &self.minorant.slope,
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
        let (mut polyhedron, mut rows) = (
            Polyhedron::new(lower, upper, constraints.len()),
            Vec::with_capacity(constraints.len()),
        );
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

    /// Offers the bound that these multipliers prove at the visited point `x`, and returns whether there is one.
    fn certify(&mut self, run: &mut Run, x: &[f64], multipliers: &mut [f64]) -> bool {
        loop {
            self.set_tangent(multipliers);
            let Program { lower, upper, .. } = &*self.lifted.program;
            let mut bound = self.minorant.least(x, lower, upper, &[]);
            if !self.lifted.live.is_empty()
                && self.minorant.value - bound > 1e-10 * self.minorant.value.abs()
            {
                self.minorant.allow_for_curvature(&self.hessian.matrix, x);
                bound = self.minorant.least(x, lower, upper, &[]);
            }
            if bound.is_finite() || !drop_noise(multipliers) {
                run.offer_bound(bound, multipliers, &self.minorant.slope);
                return bound.is_finite();
            }
        }
    }
}
