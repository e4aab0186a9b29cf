//! An LP or QP whose costs, sides and offsets follow some data, and are written anew in place.
//!
//! It is made from a program in which those data are variables too. That program holds for any of their values, so
//! nothing rests on the first ones but the scaling.

mod split;

use super::lift::Lifted;
use super::presolve::{is_impossible, node_sizes, slightest_slope, tighten};
use crate::model::Problem;
use crate::model::tape::{NoExterns, Tape};
use epicut_graph::{Atom, Form, Graph, Program, simd};
use split::Formulas;

/// A program in which some columns stand for data.
pub struct WithData {
    pub program: Program,
    /// The column of each number of the data.
    pub columns: Vec<usize>,
    /// For each constraint, the row of the model with fixed data whose dual it adds to.
    pub rows: Vec<Option<usize>>,
    pub maximizes: bool,
}

pub(crate) struct Parametric {
    /// Its variables are the user's, and then those of lifting.
    pub problem: Problem,
    /// As in [`WithData`], for each of the problem's given constraints.
    pub rows: Vec<Option<usize>>,
    formulas: Formulas,
    tape: Tape,
    sizes: Vec<f64>,
}

impl Parametric {
    /// There is none unless the data leave the matrices alone, and the model is an LP or QP for all their values.
    pub fn new(mut given: WithData, data: &[f64]) -> Option<Self> {
        let live = given.program.live_nodes();
        if !is_lifted_exactly(&given.program, &live) {
            return None;
        }
        if let Some(lifted) = Lifted::new(&given.program, &live) {
            given.program = lifted.program;
        }
        let (program, formulas, rows) = split::split(&given, data)?;
        let problem = Problem::new(program, given.maximizes);
        Some(Self {
            tape: Tape::new(&formulas.graph),
            sizes: node_sizes(problem.graph(), &problem.live),
            problem,
            rows,
            formulas,
        })
    }

    /// Whether the data move the arguments of the quadratic terms.
    pub fn has_moving_offsets(&self) -> bool {
        !self.formulas.offsets.is_empty()
    }

    /// Takes new data. Returns whether they leave a problem with the same finite sides, and with no plain conflict.
    pub fn refill(&mut self, data: &[f64]) -> bool {
        let Self {
            problem,
            formulas,
            tape,
            ..
        } = self;
        tape.visit(data);
        tape.forward(&formulas.graph, &formulas.nodes, &NoExterns);
        let value = |form: Form| formulas.graph.value(form, &tape.values);
        let mut is_sound = problem.impossible.is_none();
        for (row, [lower, upper]) in problem.given.iter_mut().zip(&formulas.sides) {
            for (side, formula) in [(&mut row.lower, *lower), (&mut row.upper, *upper)] {
                let moved = value(formula);
                if side.is_finite() && moved.is_finite() {
                    *side = moved;
                } else {
                    is_sound &= moved == *side;
                }
            }
            is_sound &= !is_impossible(row);
        }
        let Program {
            graph, objective, ..
        } = &mut problem.program;
        for &(place, formula) in &formulas.offsets {
            graph.set_argument_constant(place, value(formula));
        }
        let coefficients = graph.coefficients_mut(*objective);
        for (coefficient, &(j, formula)) in coefficients.iter_mut().zip(&formulas.costs) {
            *coefficient = value(formula) * problem.scales.get(j).unwrap_or(&1.0);
        }
        is_sound &= simd::all_finite(coefficients);
        objective.constant = value(formulas.constant) / problem.unit.abs();
        problem.objective.form = *objective;
        move_sides(problem);
        problem.slightest_slope = slightest_slope(&problem.program, &self.sizes);
        is_sound
    }
}

/// Passes the sides of the given constraints on to the scaled rows and to the bounds.
fn move_sides(problem: &mut Problem) {
    let Program {
        graph,
        constraints,
        lower,
        upper,
        ..
    } = &mut problem.program;
    for (row, source) in constraints.iter_mut().zip(&problem.sources) {
        let given = &problem.given[source.constraint];
        row.lower = source.scale * given.lower;
        row.upper = source.scale * given.upper;
    }
    for found in &problem.tightenings {
        let j = found.variable;
        lower[j] = problem.declared[j].low;
        upper[j] = problem.declared[j].high;
    }
    for found in &mut problem.tightenings {
        if let Some((j, low, high)) = problem.given[found.constraint].as_bounds(graph) {
            (found.lower, found.upper) = (low, high);
            tighten(&mut lower[j], &mut upper[j], low, high);
        }
    }
}

/// Whether the rows are polyhedral, the objective is at most quadratic, and both rise with every maximum in them.
/// No sign that the checker took from the data is used.
fn is_lifted_exactly(program: &Program, live: &[u32]) -> bool {
    let graph = &program.graph;
    let mut is_maximum = vec![false; graph.node_count()];
    let rises = |form: Form, is_maximum: &[bool]| {
        graph
            .atoms_of(form)
            .all(|(node, weight)| weight > 0.0 && is_maximum[node])
    };
    for node in live.iter().map(|&node| node as usize) {
        let mut arguments = graph.arguments(node).iter();
        is_maximum[node] = match graph.atom(node) {
            Atom::Abs => arguments.all(|&u| graph.is_affine(u)),
            atom => atom.is_polyhedral() && arguments.all(|&u| rises(u, &is_maximum)),
        };
    }
    let is_convex_term = |(node, weight): (usize, f64)| {
        let first = graph.arguments(node).first();
        let squares_a_maximum = graph.atom(node) == Atom::Square
            && first.is_some_and(|&u| rises(u, &is_maximum) && is_nonnegative(graph, u));
        graph.is_polynomial(node) || weight > 0.0 && (is_maximum[node] || squares_a_maximum)
    };
    graph.atoms_of(program.objective).all(is_convex_term)
        && program.constraints.iter().all(|row| {
            !row.is_domain
                && (row.upper == f64::INFINITY || rises(row.form, &is_maximum))
                && (row.lower == f64::NEG_INFINITY || rises(-row.form, &is_maximum))
        })
}

/// Whether a positive multiple of a maximum has a floor of 0 or more.
fn is_nonnegative(graph: &Graph, form: Form) -> bool {
    let is_floor = |u: &Form| u.is_constant() && u.constant >= 0.0;
    form.constant >= 0.0
        && graph.only_atom(form).is_some_and(|(node, _)| {
            graph.atom(node) == Atom::Max && graph.arguments(node).iter().any(is_floor)
        })
}
