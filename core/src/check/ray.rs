//! Whether a direction is a ray, or only seems so by rounding.

use crate::base::tolerance::CONDITION;
use crate::model::tape::{NoExterns, Tape};

use epicut_graph::Program;

/// A direction must hold its constraints to this, relative to their terms, which is rounding.
///
/// A tolerance on the whole direction would not do: a chain of constraints can multiply its smallest entry without limit.
pub const EXACTNESS: f64 = 1e-13;
/// The least rate of fall, relative to the terms of that rate.
const LEAST_RATE: f64 = 1e-9;
/// What a curved rate is raised by. Where it touches a plane, a violation of ε would buy a fall of √ε.
const CLEARANCE: f64 = 1e-9;

/// Each column's value, erring upwards, and the size of the terms that make it.
fn columns(program: &Program, direction: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (graph, mut tape) = (&program.graph, Tape::new(&program.graph));
    tape.visit(direction);
    let mut sizes = tape.values.clone();
    for node in program.live_nodes() {
        tape.forward(graph, &[node], &NoExterns);
        let (node, column) = (node as usize, direction.len() + node as usize);
        sizes[column] = graph
            .arguments(node)
            .iter()
            .map(|&u| graph.magnitude(u, &sizes))
            .sum();
        if !graph
            .atom(node)
            .is_exact_at(&tape.inputs[graph.argument_range(node)])
        {
            tape.values[column] += CLEARANCE * sizes[column];
        }
    }
    (tape.values, sizes)
}

/// Whether the constraints hold along a direction of length 1, and the objective falls by more than their rounding explains.
///
/// `polish` gives the direction after a projection on the linear rows, and whether that met them, if any is violated.
pub fn is_proof(
    program: &Program,
    direction: &[f64],
    polish: impl FnOnce() -> Option<(Vec<f64>, bool)>,
) -> bool {
    let (graph, (values, sizes)) = (&program.graph, columns(program, direction));
    let (mut rounding, mut least_share) = (0.0_f64, 1.0_f64);
    for row in &program.constraints {
        let (value, size) = (
            graph.value(row.form, &values),
            graph.magnitude(row.form, &sizes),
        );
        let excess = (value - row.upper).max(row.lower - value);
        if value.is_nan() || excess > EXACTNESS * size {
            return false;
        }
        if excess > -EXACTNESS * size {
            rounding = rounding.max(excess / size).max(f64::EPSILON);
            let shares = graph
                .terms(row.form)
                .map(|(j, a)| (a * sizes[j] / size).abs());
            least_share = shares
                .filter(|&share| share > 0.0)
                .fold(least_share, f64::min);
        }
    }
    let fall = -graph.value(program.objective, &values);
    let slopes = || {
        graph
            .terms(program.objective)
            .filter(|&(j, _)| sizes[j] != 0.0)
            .map(|(_, a)| a.abs())
    };
    let steepness = fall / slopes().fold(0.0, f64::max);
    // A slight fall is real if no term of a binding row is slight too, as when only the units differ.
    if !(fall > LEAST_RATE * graph.magnitude(program.objective, &sizes)
        && steepness.max(least_share) >= CONDITION * rounding)
    {
        return false;
    }
    // Nearly dependent rows can turn their rounding into a fall, which then goes when they are met exactly.
    polish().is_none_or(|(polished, is_exact)| {
        let left = -graph.value(program.objective, &columns(program, &polished).0);
        left > 0.5 * fall && (is_exact || fall >= CONDITION * rounding * slopes().sum::<f64>())
    })
}
