//! Takes the last small violations out of a point, by the shortest move that the linearized constraints ask for.

use crate::linalg::sparse::NormalEquations;
use crate::model::oracle::Target;
use crate::run::Run;
use epicut_graph::{Matrix, simd};

const ROUNDS: usize = 10;
/// After the first round a variable at its bound may move too, as if it had this share of the largest violation as room.
const LEAST_ROOM: f64 = 1e-3;
/// The most entries of dense subgradients to compute in a round.
const GRADIENT_ENTRIES: usize = 20_000_000;
/// Inequalities are met by this much, relative to their terms, so that rounding leaves them met.
const CLEARANCE: f64 = 8.0 * f64::EPSILON;

/// Offers ever nearer restorations of a point until one is taken. Returns the last.
pub(crate) fn restore(run: &mut Run, point: &[f64]) -> Vec<f64> {
    let (problem, graph, n) = (run.problem, run.problem.graph(), run.problem.variables());
    let (mut x, mut gradient) = (point[..n].to_vec(), vec![0.0; n]);
    problem.clip(&mut x);
    let mut is_held = vec![false; problem.program.constraints.len()];
    let (mut least_room, mut nonlinear_values) = (0.0, Vec::new());
    for _ in 0..ROUNDS {
        run.oracle.nonlinear_values(&x, &mut nonlinear_values);
        // A variable moves the less, the nearer it is to a bound.
        let room = |j: usize| {
            (x[j] - problem.program.lower[j])
                .min(problem.program.upper[j] - x[j])
                .min(1.0 + x[j].abs())
        };
        let weights: Vec<f64> = (0..n).map(|j| room(j).max(least_room).sqrt()).collect();
        let (mut entries, mut wanted, mut slacks, mut computed) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for (i, row) in problem.program.constraints.iter().enumerate() {
            let constraint = i.checked_sub(problem.linear);
            let value = constraint.map_or_else(
                || graph.value(row.form, &x),
                |j| nonlinear_values[j] + row.upper,
            );
            is_held[i] |= value < row.lower || value > row.upper || row.lower == row.upper;
            if !is_held[i]
                || constraint.is_some() && (computed > GRADIENT_ENTRIES || run.clock.has_run_out())
            {
                continue;
            }
            let size = match constraint {
                None => {
                    entries.extend(
                        graph
                            .terms(row.form)
                            .map(|(j, a)| (j, wanted.len(), a * weights[j])),
                    );
                    graph.magnitude(row.form, &x)
                }
                Some(j) => {
                    run.oracle.evaluate(Target::Nonlinear(j), &x, &mut gradient);
                    computed += n;
                    entries.extend(
                        (0..n)
                            .filter(|&j| gradient[j] != 0.0)
                            .map(|j| (j, wanted.len(), gradient[j] * weights[j])),
                    );
                    row.upper.abs()
                        + gradient
                            .iter()
                            .zip(&x)
                            .map(|(g, x)| (g * x).abs())
                            .sum::<f64>()
                }
            };
            let clearance = (CLEARANCE * size).min(0.5 * (row.upper - row.lower));
            // A row that holds by now gives way in proportion to its slack.
            slacks.push((
                wanted.len(),
                wanted.len(),
                (value - row.lower).min(row.upper - value).max(0.0),
            ));
            wanted.push(value.max(row.lower + clearance).min(row.upper - clearance) - value);
        }
        let rows = Matrix::sparse(n, wanted.len(), &entries);
        let is_sound =
            !wanted.is_empty() && simd::all_finite(rows.stored()) && !run.clock.has_run_out();
        let Some(mut system) = is_sound
            .then(|| NormalEquations::new(wanted.len(), &rows, &slacks))
            .flatten()
        else {
            break;
        };
        least_room = LEAST_ROOM * simd::norm_inf(&wanted);
        let forces = system.solve(&wanted);
        (0..n).for_each(|j| x[j] += weights[j] * rows.row(j).dot(&forces));
        problem.clip(&mut x);
        run.offer(&x);
        if run.is_optimal() || run.best.as_ref().is_some_and(|best| best.point == x) {
            break;
        }
    }
    x
}
