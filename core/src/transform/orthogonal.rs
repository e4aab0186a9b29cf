//! A change of the free variables that makes their columns orthonormal, for data such as dates or powers of one series.
//!
//! The change is triangular, so the new problem has the same optimum whatever rounding went into choosing it.

use super::rewritten;
use crate::model::Problem;
use epicut_graph::{Form, Graph, Program, simd};

/// The most work, as entries of the columns times their number, and the most columns.
const WORK: usize = 200_000_000;
const COLUMNS: usize = 200;
/// A column that keeps less than this share of its length, after the earlier ones are taken out, depends on them.
const DEPENDENT: f64 = 1e-14;
/// The change is worth making if some column keeps less than this share.
const NEARLY_DEPENDENT: f64 = 1e-3;

pub struct Orthogonal {
    /// The free variables, in order.
    free: Vec<usize>,
    /// What a unit of each new variable adds to each of the old ones.
    directions: Vec<Vec<f64>>,
}

impl Orthogonal {
    /// Found by Gram and Schmidt's method, if the problem is small enough and has nearly dependent columns.
    pub fn of(problem: &Problem) -> Option<Self> {
        let (program, graph) = (&problem.program, problem.graph());
        let is_free = |&j: &usize| program.lower[j].is_infinite() && program.upper[j].is_infinite();
        let free: Vec<usize> = (0..problem.variables()).filter(is_free).collect();
        let arguments = problem
            .live
            .iter()
            .flat_map(|&node| graph.arguments(node as usize))
            .copied();
        let forms: Vec<Form> = arguments
            .chain(program.constraints.iter().map(|row| row.form))
            .collect();
        if free.len() > COLUMNS || forms.len() * free.len().pow(2) > WORK {
            return None;
        }
        let mut columns = vec![vec![0.0; forms.len()]; free.len()];
        for (i, &form) in forms.iter().enumerate() {
            graph.variables_of(form).for_each(|(j, a)| {
                free.binary_search(&j)
                    .into_iter()
                    .for_each(|k| columns[k][i] = a)
            });
        }
        let (mut directions, mut least_share) = (Vec::<Vec<f64>>::new(), 1.0_f64);
        for k in 0..free.len() {
            let unit: Vec<f64> = (0..free.len()).map(|j| f64::from(j == k)).collect();
            let (mut column, mut direction) = (std::mem::take(&mut columns[k]), unit.clone());
            let before = simd::dot(&column, &column).sqrt();
            for (earlier, along) in columns
                .iter()
                .zip(&directions)
                .filter(|pair| !pair.0.is_empty())
            {
                let overlap = simd::dot(earlier, &column);
                simd::axpy(-overlap, earlier, &mut column);
                simd::axpy(-overlap, along, &mut direction);
            }
            let after = simd::dot(&column, &column).sqrt();
            if after.is_normal() && after > DEPENDENT * before {
                column
                    .iter_mut()
                    .chain(&mut direction)
                    .for_each(|entry| *entry /= after);
                (columns[k], least_share) = (column, least_share.min(after / before));
                directions.push(direction);
            } else {
                directions.push(unit);
            }
        }
        (least_share < NEARLY_DEPENDENT).then_some(Self { free, directions })
    }

    pub fn program(&self, old: &Program) -> Program {
        rewritten(old, |form, new| self.form(&old.graph, form, new))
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
        let slope = |along: &[f64]| {
            scale * simd::exact_dot(slopes.iter().copied().zip(along.iter().copied()))
        };
        let changed = self
            .free
            .iter()
            .zip(&self.directions)
            .map(|(&j, along)| (j, slope(along)));
        terms.extend(changed.filter(|term| term.1 != 0.0));
        new.form(terms, form.constant)
    }

    /// The old variables at a point in the new ones.
    pub fn undo(&self, point: &mut [f64]) {
        let new: Vec<f64> = self.free.iter().map(|&j| point[j]).collect();
        for (k, &j) in self.free.iter().enumerate() {
            point[j] = simd::exact_dot(
                self.directions
                    .iter()
                    .map(|along| along[k])
                    .zip(new.iter().copied()),
            );
        }
    }
}
