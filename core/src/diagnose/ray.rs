//! Proves unboundedness by a direction along which the constraints hold and the objective falls without end.
//!
//! Far along a direction `d`, a convex function changes at the rate of its recession function. Those rates make a convex
//! program in `d`, so the direction is solved for, and not guessed from iterates.

use crate::driver::{Flow, Run, Stop};
use crate::method::route;
use crate::tape::{Function, NoExterns, Tape};
use epicut_graph::{Atom, Constraint, Form, Graph, Monotonicity, Polynomial, Program, simd};

/// A direction must hold its constraints to this, relative to their terms, which is rounding.
const EXACTNESS: f64 = 1e-13;
/// The least rate of fall, relative to the terms of that rate.
const LEAST_RATE: f64 = 1e-9;

struct Recession<'a> {
    graph: &'a Graph,
    program: Program,
    /// Every column at a feasible point.
    values: Vec<f64>,
    /// The rate of each node that is not a polynomial. With it, for a node whose rate is 0, a form that is positive only
    /// if the node falls without end all the same, as a logarithm or a root does.
    rates: Vec<(Form, Form)>,
}

impl Recession<'_> {
    fn require(&mut self, lower: f64, form: Form, upper: f64) {
        self.program.constraints.push(Constraint::between(lower, form, upper));
    }

    /// The rate of a convex or concave form. Its quadratic terms must not grow at all.
    fn rate(&mut self, form: Form) -> Form {
        let graph = self.graph;
        let mut parts = vec![self.program.graph.form(graph.variables_of(form), 0.0)];
        let polynomials = || graph.atoms_of(form).filter(|atom| graph.is_polynomial(atom.0));
        let is_plain =
            |sign: f64| polynomials().all(|(node, weight)| graph.atom(node) == Atom::Square && sign * weight > 0.0);
        if is_plain(1.0) || is_plain(-1.0) {
            for (node, _) in polynomials() {
                let root = self.program.graph.form(graph.terms(graph.arguments(node)[0]), 0.0);
                self.require(0.0, root, 0.0);
            }
        } else {
            let mut polynomial = Polynomial::default();
            polynomials().for_each(|(node, weight)| polynomial.add_node(graph, node, weight));
            let (matrix, variables) = polynomial.compact_matrix();
            for i in 0..variables.len() {
                let row = self.program.graph.form(matrix.row(i).entries().map(|(j, a)| (variables[j], a)), 0.0);
                self.require(0.0, row, 0.0);
            }
            parts.push(self.program.graph.form(polynomial.linear, 0.0));
        }
        parts.extend(graph.atoms_of(form).map(|(node, weight)| self.rates[node].0.times(weight)));
        self.program.graph.sum(parts)
    }

    /// An upper bound on a node's rate, with the constraints under which it is finite.
    fn rate_of_node(&mut self, node: usize) -> (Form, Form) {
        let (graph, atom, infinity) = (self.graph, self.graph.atom(node), f64::INFINITY);
        if atom.is_promise() {
            // Nothing is known of it but that it stays put when its variables do.
            for &argument in graph.arguments(node) {
                let function = Function::new(graph, argument);
                let inner = function.nodes().iter().flat_map(|&inner| graph.arguments(inner as usize));
                for &form in inner.chain([&argument]) {
                    let moved = self.program.graph.form(graph.variables_of(form), 0.0);
                    self.require(0.0, moved, 0.0);
                }
            }
            return (Form::ZERO, Form::ZERO);
        }
        let mut u: Vec<Form> = graph.arguments(node).iter().map(|&argument| self.rate(argument)).collect();
        let count = u.len();
        u[atom.domain(count)].iter().for_each(|&form| self.require(0.0, form, infinity));
        let mut apply = |atom: Atom, u: &[Form]| {
            if u.iter().all(|u| u.is_constant()) { Form::ZERO } else { self.program.graph.apply(atom, u) }
        };
        let rate = match atom {
            Atom::Max | Atom::LogSumExp => apply(Atom::Max, &u),
            Atom::Softplus => apply(Atom::Max, &[u[0], Form::ZERO]),
            Atom::Abs | Atom::Huber(_) => {
                let size = if self.program.graph.is_affine(u[0]) && !u[0].is_constant() {
                    self.program.graph.apply(Atom::Abs, &u)
                } else {
                    u[0]
                };
                size.times(if let Atom::Huber(m) = atom { 2.0 * m } else { 1.0 })
            }
            Atom::NegGeoMean if u.iter().any(|u| u.is_constant()) => {
                let is_positive = self.values[graph.variables() + node] < 0.0;
                return (Form::ZERO, self.program.graph.sum(u.into_iter().filter(|_| is_positive)));
            }
            Atom::SumLargest(_) | Atom::Norm(_) | Atom::NegGeoMean => apply(atom, &u),
            Atom::QuadOverLin | Atom::RelEntropy if !u[count - 1].is_constant() => apply(atom, &u),
            Atom::NegLog | Atom::NegRoot(_) => {
                let inner = graph.atoms_of(graph.arguments(node)[0]).map(|(inner, _)| self.rates[inner].1);
                return (Form::ZERO, self.program.graph.sum(inner.chain([u[0]])));
            }
            Atom::Reciprocal(_) => Form::ZERO,
            _ => {
                let rises = atom.monotonicity(0, count) == Monotonicity::Rising;
                for form in u.drain(..) {
                    self.require(if rises || !self.program.graph.is_affine(form) { -infinity } else { 0.0 }, form, 0.0);
                }
                Form::ZERO
            }
        };
        (rate, Form::ZERO)
    }
}

/// The nodes that the model uses, apart from those inside a promise.
fn outer_nodes(program: &Program) -> Vec<usize> {
    let (graph, mut is_used) = (&program.graph, vec![false; program.graph.node_count()]);
    let roots = program.constraints.iter().map(|row| row.form).chain([program.objective]);
    roots.flat_map(|root| graph.atoms_of(root)).for_each(|(node, _)| is_used[node] = true);
    for node in (0..is_used.len()).rev() {
        if is_used[node] && !graph.atom(node).is_promise() {
            graph.arguments(node).iter().flat_map(|&u| graph.atoms_of(u)).for_each(|(inner, _)| is_used[inner] = true);
        }
    }
    (0..is_used.len()).filter(|&node| is_used[node] && !graph.is_polynomial(node)).collect()
}

pub fn find(run: &mut Run, feasible: &[f64]) -> Flow<Option<Vec<f64>>> {
    let (problem, graph, tape) = (run.problem, run.problem.graph(), &mut run.oracle.tape);
    tape.visit(feasible);
    tape.forward(graph, &problem.live, run.oracle.externs);
    let mut this = Recession {
        graph,
        program: Program::empty(),
        values: tape.values.clone(),
        rates: vec![(Form::ZERO, Form::ZERO); graph.node_count()],
    };
    this.program.add_variables(problem.variables(), 0.0, 0.0);
    let reach = |bound: &f64| if bound.is_finite() { 0.0 } else { bound.signum() };
    (this.program.lower, this.program.upper) =
        (problem.program.lower.iter().map(reach).collect(), problem.program.upper.iter().map(reach).collect());
    outer_nodes(&problem.program).into_iter().for_each(|node| this.rates[node] = this.rate_of_node(node));
    for row in &problem.program.constraints {
        let (rate, side) = (this.rate(row.form), |side: f64| if side.is_finite() { 0.0 } else { side });
        this.require(side(row.lower), rate, side(row.upper));
    }
    let rate = this.rate(problem.objective.form);
    // A logarithm or a root falls without end at a rate of 0, if its argument grows and nothing else rises.
    let growth = this.program.graph.sum(graph.atoms_of(problem.objective.form).map(|(node, _)| -this.rates[node].1));
    for (objective, held) in [(rate, Form::ZERO), (growth, rate)].into_iter().filter(|pair| !pair.0.is_constant()) {
        let mut program = Program { objective, ..this.program.clone() };
        program.constraints.push(Constraint::nonpositive(held));
        let stop = Stop {
            violation: Some(EXACTNESS),
            ..Stop::gaps(1e-14 * program.graph.largest_coefficient(objective), 0.01)
        };
        let found = run.nested(program.clone(), stop, route::nested)?.warm.point;
        let longest = simd::norm_inf(&found);
        let cleaned = |dust: f64| {
            found.iter().map(|d| if d.abs() <= dust * longest { 0.0 } else { d / longest }).collect::<Vec<_>>()
        };
        if let Some(direction) = [1e-7, 1e-11, 1e-14, 0.0].map(cleaned).into_iter().find(|own| is_proof(&program, own))
        {
            return Ok(Some(direction));
        }
    }
    Ok(None)
}

/// Whether the objective falls along a direction, and each constraint holds to the rounding of its own terms.
///
/// A tolerance on the whole direction would not do: a chain of constraints can multiply its smallest entry without limit.
fn is_proof(program: &Program, direction: &[f64]) -> bool {
    let (graph, live, mut tape) = (&program.graph, program.live_nodes(), Tape::new(&program.graph));
    tape.visit(direction);
    tape.forward(graph, &live, &NoExterns);
    let mut sizes = tape.values.clone();
    for node in live.into_iter().map(|node| node as usize) {
        sizes[direction.len() + node] = graph.arguments(node).iter().map(|&u| graph.magnitude(u, &sizes)).sum();
    }
    let holds = |row: &Constraint| {
        let (value, slack) = (graph.value(row.form, &tape.values), EXACTNESS * graph.magnitude(row.form, &sizes));
        row.lower - slack <= value && value <= row.upper + slack
    };
    graph.value(program.objective, &tape.values) < -LEAST_RATE * graph.magnitude(program.objective, &sizes)
        && program.constraints.iter().all(holds)
}
