//! The rates at which a problem's functions change far along a direction, as a convex program in that direction.

use crate::model::Problem;
use crate::model::tape::Function;
use epicut_graph::{Atom, Constraint, Expansion, Form, Graph, Program, Rate};

struct Recession<'a> {
    graph: &'a Graph,
    program: Program,
    values: &'a [f64],
    margin: f64,
    /// The rate of each node that is not a polynomial.
    rates: Vec<Rate>,
}

impl Recession<'_> {
    fn require(&mut self, lower: f64, form: Form, upper: f64) {
        self.program
            .constraints
            .push(Constraint::between(lower, form, upper));
    }

    /// Requires a square, or a convex quadratic form, not to change.
    fn hold_still(&mut self, node: usize) {
        let (graph, own) = (self.graph, &mut self.program.graph);
        let mut roots: Vec<Form> = graph
            .arguments(node)
            .iter()
            .map(|&u| own.form(graph.terms(u), 0.0))
            .collect();
        if let Atom::Quadratic { matrix, .. } = graph.atom(node) {
            let matrix = graph.matrix(matrix);
            roots = (0..matrix.rows())
                .map(|i| own.sum(matrix.row(i).entries().map(|(j, a)| roots[j].times(a))))
                .collect();
        }
        roots
            .into_iter()
            .for_each(|root| self.require(0.0, root, 0.0));
    }

    /// The rate of a convex or concave form. Its quadratic terms must not grow at all.
    fn rate(&mut self, form: Form) -> Form {
        let graph = self.graph;
        let can_move = |&(j, _): &(usize, f64)| self.program.lower[j] < self.program.upper[j];
        let mut parts = vec![
            self.program
                .graph
                .form(graph.variables_of(form).filter(can_move), 0.0),
        ];
        let polynomials = || {
            graph
                .atoms_of(form)
                .filter(|atom| graph.is_polynomial(atom.0))
        };
        // Multiplying out would square the condition of the arguments, so it is only for terms that are convex together.
        let is_plain = |sign: f64| {
            polynomials().all(|(node, weight)| graph.atom(node).is_convex() && sign * weight > 0.0)
        };
        if is_plain(1.0) || is_plain(-1.0) {
            polynomials().for_each(|(node, _)| self.hold_still(node));
        } else {
            let polynomial = Expansion::of(graph, form).polynomial(graph);
            let (matrix, variables) = polynomial.compact_matrix();
            for i in 0..variables.len() {
                let row = self
                    .program
                    .graph
                    .form(matrix.row(i).entries().map(|(j, a)| (variables[j], a)), 0.0);
                self.require(0.0, row, 0.0);
            }
            parts.push(self.program.graph.form(polynomial.linear, 0.0));
        }
        parts.extend(
            graph
                .atoms_of(form)
                .map(|(node, weight)| self.rates[node].linear.times(weight)),
        );
        self.program.graph.sum(parts)
    }

    /// An upper bound on a node's rate, with the constraints under which it is finite.
    fn rate_of_node(&mut self, node: usize) -> Rate {
        let graph = self.graph;
        let atom = graph.atom(node);
        let arguments = graph.arguments(node);
        if atom.is_promise() {
            // Nothing is known of it but that it stays put when its variables do.
            for &argument in arguments {
                let function = Function::new(graph, argument);
                let inner = function
                    .nodes()
                    .iter()
                    .flat_map(|&inner| graph.arguments(inner as usize));
                for &form in inner.chain([&argument]) {
                    let moved = self.program.graph.form(graph.variables_of(form), 0.0);
                    self.require(0.0, moved, 0.0);
                }
            }
            return Rate::ZERO;
        }
        let u: Vec<Form> = arguments
            .iter()
            .map(|&argument| self.rate(argument))
            .collect();
        for &form in &u[atom.domain(u.len())] {
            self.require(0.0, form, f64::INFINITY);
        }
        let inner = graph
            .atoms_of(arguments[0])
            .map(|(inner, _)| self.rates[inner].slow_fall);
        let inner_fall = self.program.graph.sum(inner);
        let mut recession = epicut_graph::Recession {
            program: &mut self.program,
            margin: self.margin,
            value: self.values[graph.variables() + node],
            inner_fall,
        };
        atom.rate(&mut recession, &u)
    }
}

/// The nodes that the model uses, apart from those inside a promise.
fn outer_nodes(program: &Program) -> Vec<usize> {
    let (graph, mut is_used) = (&program.graph, vec![false; program.graph.node_count()]);
    let roots = program
        .constraints
        .iter()
        .map(|row| row.form)
        .chain([program.objective]);
    roots
        .flat_map(|root| graph.atoms_of(root))
        .for_each(|(node, _)| is_used[node] = true);
    for node in (0..is_used.len()).rev() {
        if is_used[node] && !graph.atom(node).is_promise() {
            graph
                .arguments(node)
                .iter()
                .flat_map(|&u| graph.atoms_of(u))
                .for_each(|(inner, _)| is_used[inner] = true);
        }
    }
    (0..is_used.len())
        .filter(|&node| is_used[node] && !graph.is_polynomial(node))
        .collect()
}

/// The programs whose negative values are rays: that of a linear fall, and that of a slower one.
///
/// `values` holds every column at a feasible point. A positive `margin` overstates each curved rate by that share.
pub fn programs(problem: &Problem, values: &[f64], margin: f64) -> [Program; 2] {
    let graph = problem.graph();
    let rates = vec![Rate::ZERO; graph.node_count()];
    let mut this = Recession {
        graph,
        program: Program::empty(),
        values,
        margin,
        rates,
    };
    this.program.add_variables(problem.variables(), 0.0, 0.0);
    let reach = |bound: &f64| {
        if bound.is_finite() {
            0.0
        } else {
            bound.signum()
        }
    };
    (this.program.lower, this.program.upper) = (
        problem.program.lower.iter().map(reach).collect(),
        problem.program.upper.iter().map(reach).collect(),
    );
    outer_nodes(&problem.program)
        .into_iter()
        .for_each(|node| this.rates[node] = this.rate_of_node(node));
    for row in &problem.program.constraints {
        let (rate, side) = (this.rate(row.form), |side: f64| {
            if side.is_finite() { 0.0 } else { side }
        });
        this.require(side(row.lower), rate, side(row.upper));
    }
    let rate = this.rate(problem.objective.form);
    // A logarithm or a root falls without end at a rate of 0, if its argument grows and nothing else rises.
    let growth = this.program.graph.sum(
        graph
            .atoms_of(problem.objective.form)
            .map(|(node, _)| -this.rates[node].slow_fall),
    );
    [(rate, Form::ZERO), (growth, rate)].map(|(objective, held)| {
        let mut program = Program {
            objective,
            ..this.program.clone()
        };
        program.constraints.push(Constraint::nonpositive(held));
        program
    })
}
