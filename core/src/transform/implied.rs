//! Bounds that the linear rows imply, to which a residual can be charged where no repair of the duals removes it.

use epicut_graph::Form;
use epicut_graph::{Cone, ConicForm};

/// The most sweeps over the rows. Each carries a bound at least one row further.
const SWEEPS: usize = 12;
/// What a new bound is widened by, relative to the terms that it comes from. It is far more than their rounding.
const WIDENING: f64 = 1e-9;

pub trait Implied {
    fn imply_bounds(&mut self, ceiling: f64);
    fn imply_from(&mut self, row: Form) -> bool;
}

impl Implied for ConicForm {
    /// Fills in infinite bounds with ones that hold at every feasible point whose objective is at most `ceiling`.
    fn imply_bounds(&mut self, ceiling: f64) {
        // The quadratic part of the objective is not negative.
        let mut nonnegative = vec![(-self.cost).plus(ceiling)];
        for (cone, range) in &self.cones {
            let rows = &self.rows[range.clone()];
            match cone {
                Cone::Zero => nonnegative.extend(rows.iter().flat_map(|&row| [row, -row])),
                Cone::Nonnegative => nonnegative.extend(rows),
                _ => {}
            }
        }
        for _ in 0..SWEEPS {
            if nonnegative
                .iter()
                .filter(|&&row| self.imply_from(row))
                .count()
                == 0
            {
                break;
            }
            nonnegative.reverse();
        }
    }

    /// Bounds each term of a nonnegative form by the most that the others can be. Returns whether any bound is new.
    fn imply_from(&mut self, row: Form) -> bool {
        let Self {
            arena,
            lower,
            upper,
            ..
        } = self;
        let (mut total, mut size, mut unbounded) = (row.constant, row.constant.abs(), None);
        for (j, a) in arena.terms(row) {
            let most = a * if a > 0.0 { upper[j] } else { lower[j] };
            if most.is_finite() {
                (total, size) = (total + most, size + most.abs());
            } else if unbounded.replace(j).is_some() {
                return false;
            }
        }
        let mut is_new = false;
        for (j, a) in arena
            .terms(row)
            .filter(|term| unbounded.is_none_or(|only| only == term.0))
        {
            let (far, near) = if a > 0.0 {
                (upper[j], &mut lower[j])
            } else {
                (lower[j], &mut upper[j])
            };
            let others = if unbounded.is_some() {
                total
            } else {
                total - a * far
            };
            let bound = -(others + WIDENING * size) / a;
            if near.is_infinite() && bound.is_finite() {
                (*near, is_new) = (bound, true);
            }
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_pass_along_rows_and_from_the_objective() {
        // With x, y, z >= 0 and w free: x + 2y <= 4, w = y - 1, and a cost z of at most 7.
        let mut form = ConicForm::new(&[0.0, 0.0, 0.0, f64::NEG_INFINITY], &[f64::INFINITY; 4]);
        let rows =
            [[(3, 1.0), (1, -1.0)], [(0, 1.0), (1, 2.0)]].map(|terms| form.arena.form(terms, 0.0));
        form.between(-1.0, rows[0], -1.0);
        form.between(f64::NEG_INFINITY, rows[1], 4.0);
        form.cost = form.arena.unit(2);
        form.imply_bounds(7.0);
        let outward = form
            .upper
            .iter()
            .zip([4.0, 2.0, 7.0, 1.0])
            .map(|(found, exact)| found - exact);
        assert!(
            outward
                .chain([-1.0 - form.lower[3]])
                .all(|slack| slack > 0.0 && slack < 1e-7),
            "{form:?}"
        );
    }
}
