//! Splits an objective into convex terms.

use crate::model::Problem;
use crate::model::tape::Function;

/// The most terms when the user does not ask for a split. More make each master dearer than the iterations they save.
pub const NATURAL_LIMIT: usize = 64;

/// At most `most` convex functions that add up to the objective less its affine part.
pub fn split(problem: &Problem, most: usize) -> Vec<Function> {
    let graph = problem.graph();
    let objective = problem.objective.form;
    let is_convex_alone =
        |&(node, weight): &(usize, f64)| weight > 0.0 && graph.atom(node).is_convex();
    let is_collective = !graph.atoms_of(objective).all(|atom| is_convex_alone(&atom));
    let mut groups = Vec::new();
    let count = graph.atoms_of(objective).count();
    // The atoms are the end of the objective's terms, so a run of them is a form with nothing new to store.
    let mut start = 0;
    let first = objective.term_count() - count;
    let atoms: Vec<usize> = graph.atoms_of(objective).map(|atom| atom.0).collect();
    let is_tied = |k: usize| is_collective && graph.is_polynomial(atoms[count - 1 - k]);
    let tied = (0..count)
        .find(|&k| is_tied(k))
        .zip((0..count).rfind(|&k| is_tied(k)));
    for end in 1..=count {
        let is_inside_tie = tied.is_some_and(|(low, high)| low < end && end <= high);
        if end == count || end - start >= count.div_ceil(most) && !is_inside_tie {
            groups.push(Function::new(
                graph,
                objective.part(first + start..first + end),
            ));
            start = end;
        }
    }
    groups
}
