//! A change of the free variables that makes their columns orthonormal, for data such as dates or powers of one series.
//!
//! The change is triangular, so the new problem has the same optimum whatever rounding went into choosing it.

use crate::Problem;
use crate::driver::{Ending, Halt, Run, Status, Stop};
use crate::method::route;
use epicut_graph::{Form, Graph, Program, simd};

/// The most work, as entries of the columns times their number, and the most columns.
const WORK: usize = 200_000_000;
const COLUMNS: usize = 200;
/// A column that keeps less than this share of its length, after the earlier ones are taken out, depends on them.
const DEPENDENT: f64 = 1e-14;
/// The change is worth making if some column keeps less than this share.
const NEARLY_DEPENDENT: f64 = 1e-3;

pub(crate) struct Change {
    /// The free variables, in order.
    free: Vec<usize>,
    /// What a unit of each new variable adds to each of the old ones.
    directions: Vec<Vec<f64>>,
}

/// An inner product as if in twice the precision, since the terms of a new coefficient nearly cancel.
fn exact_dot(a: &[f64], b: &[f64]) -> f64 {
    let (sum, error) = a.iter().zip(b).fold((0.0_f64, 0.0), |(sum, error), (a, b)| {
        let (product, next) = (a * b, sum + a * b);
        let part = next - sum;
        (next, error + a.mul_add(*b, -product) + (sum - (next - part)) + (product - part))
    });
    sum + error
}

impl Change {
    /// Found by Gram and Schmidt's method, if the problem is small enough and has nearly dependent columns.
    pub fn of(problem: &Problem) -> Option<Self> {
        let (program, graph) = (&problem.program, problem.graph());
        let is_free = |&j: &usize| program.lower[j].is_infinite() && program.upper[j].is_infinite();
        let free: Vec<usize> = (0..problem.variables()).filter(is_free).collect();
        let arguments = problem.live.iter().flat_map(|&node| graph.arguments(node as usize)).copied();
        let forms: Vec<Form> = arguments.chain(program.constraints.iter().map(|row| row.form)).collect();
        if free.len() > COLUMNS || forms.len() * free.len().pow(2) > WORK {
            return None;
        }
        let mut columns = vec![vec![0.0; forms.len()]; free.len()];
        for (i, &form) in forms.iter().enumerate() {
            graph
                .variables_of(form)
                .for_each(|(j, a)| free.binary_search(&j).into_iter().for_each(|k| columns[k][i] = a));
        }
        let (mut directions, mut least_share) = (Vec::<Vec<f64>>::new(), 1.0_f64);
        for k in 0..free.len() {
            let unit: Vec<f64> = (0..free.len()).map(|j| f64::from(j == k)).collect();
            let (mut column, mut direction) = (std::mem::take(&mut columns[k]), unit.clone());
            let before = simd::dot(&column, &column).sqrt();
            for (earlier, along) in columns.iter().zip(&directions).filter(|pair| !pair.0.is_empty()) {
                let overlap = simd::dot(earlier, &column);
                simd::axpy(-overlap, earlier, &mut column);
                simd::axpy(-overlap, along, &mut direction);
            }
            let after = simd::dot(&column, &column).sqrt();
            if after.is_normal() && after > DEPENDENT * before {
                column.iter_mut().chain(&mut direction).for_each(|entry| *entry /= after);
                (columns[k], least_share) = (column, least_share.min(after / before));
                directions.push(direction);
            } else {
                directions.push(unit);
            }
        }
        (least_share < NEARLY_DEPENDENT).then_some(Self { free, directions })
    }

    fn form(&self, old: &Graph, form: Form, new: &mut Graph) -> Form {
        let (mut slopes, mut terms) = (vec![0.0; self.free.len()], Vec::new());
        // The form's own scale multiplies last, as it would round each of the terms that cancel.
        let (plain, scale) = form.factored();
        for (j, a) in old.terms(plain) {
            match self.free.binary_search(&j) {
                Ok(k) => slopes[k] = a,
                Err(_) => terms.push((j, scale * a)),
            }
        }
        let changed = self.free.iter().zip(&self.directions).map(|(&j, along)| (j, scale * exact_dot(&slopes, along)));
        terms.extend(changed.filter(|term| term.1 != 0.0));
        new.form(terms, form.constant)
    }

    fn program(&self, old: &Program) -> Program {
        let mut graph = old.graph.without_nodes();
        for node in 0..old.graph.node_count() {
            let arguments = old.graph.arguments(node).iter().map(|&u| self.form(&old.graph, u, &mut graph));
            let arguments: Vec<Form> = arguments.collect();
            graph.apply(old.graph.atom(node), &arguments);
        }
        let mut constraints = old.constraints.clone();
        constraints.iter_mut().for_each(|row| row.form = self.form(&old.graph, row.form, &mut graph));
        let objective = self.form(&old.graph, old.objective, &mut graph);
        let (lower, upper) = (old.lower.clone(), old.upper.clone());
        Program { graph, lower, upper, objective, constraints, ..Program::empty() }
    }

    /// Solves the changed problem as `auto` would, and offers its bound and its point.
    pub fn solve(&self, run: &mut Run) -> Ending {
        let (gap, share) = run.gap_parts();
        let stop = Stop { violation: run.stop.violation, ..Stop::gaps(0.1 * gap, 0.1 * share) };
        let outcome = run.nested(self.program(&run.problem.program), stop, route::nested)?;
        let negated = |duals: &[f64]| duals.iter().map(|dual| -dual).collect::<Vec<_>>();
        run.offer_bound(outcome.lower, &negated(&outcome.duals), &outcome.bound_duals);
        let mut point = outcome.warm.point;
        let new: Vec<f64> = self.free.iter().map(|&j| point[j]).collect();
        for (k, &j) in self.free.iter().enumerate() {
            point[j] = exact_dot(&self.directions.iter().map(|along| along[k]).collect::<Vec<_>>(), &new);
        }
        run.offer(&point);
        // In the old variables the value is a difference of large terms, and rounding may put it under the optimum.
        if let Some(best) = run.best.as_mut().filter(|_| outcome.status == Status::Optimal) {
            best.value = best.value.max(outcome.upper);
        }
        run.tick(&point).and(Err(Halt::Stalled))
    }
}
