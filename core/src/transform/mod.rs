//! Rewritings of a problem that keep its optimum.

pub(crate) mod cones;
pub(crate) mod domain;
pub(crate) mod extended;
pub(crate) mod fix;
pub(crate) mod implied;
pub(crate) mod lift;
pub(crate) mod orthogonal;
pub(crate) mod parametric;
pub(crate) mod presolve;
pub(crate) mod recession;
mod scale;
pub(crate) mod shift;
pub(crate) mod tighten;

use epicut_graph::{Form, Graph, Program};

/// The program with every form written anew, and no first point.
fn rewritten(old: &Program, rewrite: impl Fn(Form, &mut Graph) -> Form) -> Program {
    let mut graph = old.graph.without_nodes();
    for node in 0..old.graph.node_count() {
        let arguments: Vec<Form> = old
            .graph
            .arguments(node)
            .iter()
            .map(|&u| rewrite(u, &mut graph))
            .collect();
        graph.apply(old.graph.atom(node), &arguments);
    }
    let mut constraints = old.constraints.clone();
    constraints
        .iter_mut()
        .for_each(|row| row.form = rewrite(row.form, &mut graph));
    let objective = rewrite(old.objective, &mut graph);
    let (lower, upper) = (old.lower.clone(), old.upper.clone());
    Program {
        graph,
        lower,
        upper,
        objective,
        constraints,
        ..Program::empty()
    }
}
