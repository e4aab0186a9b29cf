//! Writes maxima and absolute values as new variables and inequalities, which leaves a smooth program.

use crate::model::Problem;
use crate::model::oracle::Oracle;
use epicut_graph::{Constraint, Form, Graph, Polyhedral, Program};

/// A smooth program whose variables and constraints begin with the problem's own.
#[derive(Debug)]
pub struct Lifted {
    pub program: Program,
    pub live: Vec<u32>,
    /// The node that each new variable stands for, as far as they stand for nodes.
    polyhedral: Vec<usize>,
}

/// The variables and rows that lifting adds.
pub fn growth(problem: &Problem) -> (usize, usize) {
    if problem.structure.polyhedral == 0 {
        return (0, 0);
    }
    growth_of(problem.graph(), &problem.live)
}

fn growth_of(graph: &Graph, live: &[u32]) -> (usize, usize) {
    let each = live.iter().filter_map(|&node| {
        let count = graph.arguments(node as usize).len();
        Some(match graph.atom(node as usize).polyhedral()? {
            Polyhedral::Abs => (1, 2),
            Polyhedral::Max => (1, count),
            Polyhedral::SumLargest(_) => (2 + count, 1 + count),
        })
    });
    each.fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
}

impl Lifted {
    /// There is none for a problem with nothing to lift.
    pub fn new(original: &Program, live: &[u32]) -> Option<Self> {
        let nodes = live.iter().map(|&node| node as usize);
        let polyhedral: Vec<usize> = nodes
            .filter(|&node| original.graph.atom(node).is_polyhedral())
            .collect();
        if polyhedral.is_empty() {
            return None;
        }
        let mut program = original.clone();
        let first = program.graph.replace_by_variables(&polyhedral);
        program
            .lower
            .resize(first + polyhedral.len(), f64::NEG_INFINITY);
        program
            .upper
            .resize(first + polyhedral.len(), f64::INFINITY);
        program.graph.sort_terms(program.objective);
        program
            .constraints
            .iter()
            .for_each(|row| program.graph.sort_terms(row.form));
        let mut extra = program
            .add_variables(
                growth_of(&original.graph, live).0 - polyhedral.len(),
                0.0,
                f64::INFINITY,
            )
            .into_iter();
        let mut arguments = Vec::new();
        for (k, &node) in polyhedral.iter().enumerate() {
            let t = program.graph.unit(first + k);
            program.graph.arguments(node).clone_into(&mut arguments);
            match program.graph.atom(node).polyhedral() {
                Some(Polyhedral::Abs) => arguments.push(-arguments[0]),
                Some(Polyhedral::SumLargest(count)) => {
                    // The sum of the k largest is the least of k q + Σ max(u - q, 0) over q.
                    let threshold = extra.next().unwrap_or(Form::ZERO);
                    program
                        .graph
                        .terms(threshold)
                        .for_each(|(j, _)| program.lower[j] = f64::NEG_INFINITY);
                    let mut total = vec![threshold.times(f64::from(count))];
                    for (u, excess) in arguments.drain(..).zip(&mut extra) {
                        program.constraints.push(Constraint::nonpositive(
                            program.graph.sum([u, -threshold, -excess]),
                        ));
                        total.push(excess);
                    }
                    arguments.push(program.graph.sum(total));
                }
                Some(Polyhedral::Max) | None => {}
            }
            for &u in &arguments {
                if u.is_constant() {
                    program.lower[first + k] = u.constant;
                } else {
                    program
                        .constraints
                        .push(Constraint::nonpositive(program.graph.add(u, -t)));
                }
            }
        }
        Some(Self {
            live: program.live_nodes(),
            program,
            polyhedral,
        })
    }

    /// A point of the problem, with each new variable at the value of its node.
    pub fn extend(&self, oracle: &mut Oracle, x: &[f64]) -> Vec<f64> {
        let tape = &mut oracle.tape;
        tape.visit(x);
        tape.forward(oracle.problem.graph(), &oracle.problem.live, oracle.externs);
        let mut point = x.to_vec();
        point.extend(
            self.polyhedral
                .iter()
                .map(|node| tape.values[x.len() + node]),
        );
        point.resize(self.program.lower.len(), 0.0);
        point
    }
}
