//! Evaluates a graph forwards for values and backwards for subgradients, on buffers allocated once.

use epicut_graph::{Atom, Form, Graph, Program};
use std::collections::BTreeSet;

/// A form, with the nodes that it needs.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub form: Form,
    nodes: Vec<u32>,
}

impl Function {
    pub fn new(graph: &Graph, form: Form) -> Self {
        let mut nodes: Vec<u32> = graph.atoms_of(form).map(|(node, _)| node as u32).collect();
        let inner = |node: u32| {
            graph
                .arguments(node as usize)
                .iter()
                .flat_map(|&u| graph.atoms_of(u))
                .map(|atom| atom.0 as u32)
        };
        if nodes.iter().any(|&node| inner(node).next().is_some()) {
            let mut waiting: BTreeSet<u32> = nodes.drain(..).collect();
            while let Some(node) = waiting.pop_last() {
                nodes.push(node);
                waiting.extend(inner(node));
            }
        }
        nodes.reverse();
        Self { form, nodes }
    }

    /// In the order of evaluation.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }
}

/// The user's `extern` functions.
pub trait Externs {
    /// The value of a function, whose subgradient goes into `slopes`.
    fn call(&self, index: usize, arguments: &[f64], slopes: &mut [f64]) -> f64;
}

/// For a graph with no `extern` function. Unlike the user's closures, it may cross threads.
pub struct NoExterns;

impl Externs for NoExterns {
    fn call(&self, _: usize, _: &[f64], _: &mut [f64]) -> f64 {
        f64::NAN
    }
}

/// The values and slopes of every node at one point.
#[derive(Debug, Default)]
pub(crate) struct Tape {
    /// The variables, then the nodes.
    pub values: Vec<f64>,
    /// By argument.
    pub inputs: Vec<f64>,
    pub slopes: Vec<f64>,
    /// By column: the slope of whatever was last swept.
    pub adjoints: Vec<f64>,
    /// The visit at which each node was last evaluated.
    stamps: Vec<usize>,
    /// The number of points visited.
    pub visits: usize,
    /// An `extern` node that returned NaN, and its arguments.
    pub failure: Option<(usize, Vec<f64>)>,
}

impl Tape {
    pub fn new(graph: &Graph) -> Self {
        let columns = graph.column_count();
        let arguments = graph.argument_count();
        Self {
            values: vec![f64::NAN; columns],
            inputs: vec![0.0; arguments],
            slopes: vec![0.0; arguments],
            adjoints: vec![0.0; columns],
            stamps: vec![usize::MAX; graph.node_count()],
            visits: 0,
            failure: None,
        }
    }

    /// Moves to a point. What is known is kept if it is the same one.
    #[inline]
    pub fn visit(&mut self, x: &[f64]) {
        let own = &mut self.values[..x.len()];
        if own != x {
            own.copy_from_slice(x);
            self.visits += 1;
        }
    }

    /// Forgets what is known of the nodes, after a change to the graph.
    #[inline]
    pub fn forget(&mut self) {
        self.stamps.fill(usize::MAX);
        self.visits = 0;
    }

    pub fn forward(&mut self, graph: &Graph, nodes: &[u32], externs: &(impl Externs + ?Sized)) {
        let n = graph.variables();
        for node in nodes.iter().map(|&node| node as usize) {
            if std::mem::replace(&mut self.stamps[node], self.visits) == self.visits {
                continue;
            }
            let atom = graph.atom(node);
            let range = graph.argument_range(node);
            let arguments = graph.arguments(node);
            let inputs = &mut self.inputs[range.clone()];
            let slopes = &mut self.slopes[range];
            for (input, &u) in inputs.iter_mut().zip(arguments) {
                *input = graph.value(u, &self.values);
            }
            self.values[n + node] = match (atom, inputs.first().and_then(|&u| atom.scalar(u))) {
                (_, Some((value, slope))) => {
                    slopes[0] = slope;
                    value
                }
                (Atom::Extern { .. }, _) if inputs.iter().any(|u| !u.is_finite()) => f64::NAN,
                (Atom::Extern { index, negated }, _) => {
                    slopes.fill(0.0);
                    let value = externs.call(index as usize, inputs, slopes);
                    let sign = if negated { -1.0 } else { 1.0 };
                    for slope in slopes.iter_mut() {
                        *slope *= sign;
                    }
                    if value.is_nan()
                        || value.is_finite() && slopes.iter().any(|slope| slope.is_nan())
                    {
                        self.failure.get_or_insert_with(|| (node, inputs.to_vec()));
                    }
                    sign * value
                }
                _ => atom.evaluate(graph, inputs, slopes),
            };
        }
    }

    /// Passes the adjoints of these nodes down to the variables.
    pub fn backward(&mut self, graph: &Graph, nodes: &[u32]) {
        let n = graph.variables();
        for node in nodes.iter().rev().map(|&node| node as usize) {
            let adjoint = self.adjoints[n + node];
            if adjoint != 0.0 {
                for (&u, &slope) in graph
                    .arguments(node)
                    .iter()
                    .zip(&self.slopes[graph.argument_range(node)])
                {
                    if slope != 0.0 {
                        graph.scatter(u, adjoint * slope, &mut self.adjoints);
                    }
                }
            }
        }
    }

    /// Sets the adjoints to those of the Lagrangian of a program whose live nodes have been evaluated here.
    pub fn sweep_lagrangian(&mut self, program: &Program, live: &[u32], multipliers: &[f64]) {
        self.adjoints.fill(0.0);
        program
            .graph
            .scatter(program.objective, 1.0, &mut self.adjoints);
        for (row, &y) in program
            .constraints
            .iter()
            .zip(multipliers)
            .filter(|pair| *pair.1 != 0.0)
        {
            program.graph.scatter(row.form, y, &mut self.adjoints);
        }
        self.backward(&program.graph, live);
    }

    /// The nonzeros of a subgradient, by rising variable, in time that does not grow with the other variables.
    pub fn sparse_gradient(&mut self, graph: &Graph, function: &Function) -> Vec<(usize, f64)> {
        let arguments = function
            .nodes
            .iter()
            .flat_map(|&node| graph.arguments(node as usize));
        let mut columns: Vec<usize> = arguments
            .chain([&function.form])
            .flat_map(|&form| graph.terms(form))
            .map(|term| term.0)
            .collect();
        columns.sort_unstable();
        columns.dedup();
        for &j in &columns {
            self.adjoints[j] = 0.0;
        }
        graph.scatter(function.form, 1.0, &mut self.adjoints);
        self.backward(graph, &function.nodes);
        let variables = columns.into_iter().take_while(|&j| j < graph.variables());
        variables
            .map(|j| (j, self.adjoints[j]))
            .filter(|term| term.1 != 0.0)
            .collect()
    }

    /// A subgradient of a function that has been evaluated here.
    pub fn gradient(&mut self, graph: &Graph, function: &Function) -> &[f64] {
        let n = graph.variables();
        self.adjoints[..n].fill(0.0);
        for &node in function.nodes.iter() {
            self.adjoints[n + node as usize] = 0.0;
        }
        graph.scatter(function.form, 1.0, &mut self.adjoints);
        self.backward(graph, &function.nodes);
        &self.adjoints[..n]
    }
}
