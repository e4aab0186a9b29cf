//! Bounds that the linear rows imply, to which a residual can be charged.

use epicut_graph::{Cone, ConicForm, Form, Graph};

/// The most sweeps over the rows. Each carries a bound at least one row further.
const SWEEPS: usize = 12;

/// What a new bound is widened by, relative to the terms that it comes from. It is far more than their rounding.
const WIDENING: f64 = 1e-9;

/// A finite bound gives way only to one this many times nearer, so that the sweeps come to an end.
const NEARER: f64 = 1e3;

/// Bounds that hold at every feasible point whose objective is at most `ceiling`.
#[derive(Debug)]
pub(crate) struct Implied {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub ceiling: f64,
}

impl Implied {
    pub fn of(form: &ConicForm, ceiling: f64) -> Self {
        let mut this = Self {
            lower: form.lower.clone(),
            upper: form.upper.clone(),
            ceiling,
        };
        // The quadratic part of the objective is not negative, but a determinant's may be.
        let mut nonnegative = Vec::new();
        if form.determinants.is_empty() {
            nonnegative.push((-form.cost).plus(ceiling));
        }
        for (cone, range) in &form.cones {
            let rows = &form.rows[range.clone()];
            if matches!(cone, Cone::Zero | Cone::Nonnegative) {
                nonnegative.extend(rows);
            }
            if *cone == Cone::Zero {
                nonnegative.extend(rows.iter().map(|&row| -row));
            }
        }
        for _ in 0..SWEEPS {
            if nonnegative
                .iter()
                .filter(|&&row| this.tighten_by(&form.arena, row))
                .count()
                == 0
            {
                break;
            }
            nonnegative.reverse();
        }
        this
    }

    /// Bounds each term of a nonnegative form by the most that the others can be. Returns whether any bound is new.
    fn tighten_by(&mut self, arena: &Graph, row: Form) -> bool {
        let Self { lower, upper, .. } = self;
        let mut total = row.constant;
        let mut size = row.constant.abs();
        let mut unbounded = None;
        for (j, a) in arena.terms(row) {
            let most = a * if a > 0.0 { upper[j] } else { lower[j] };
            if most.is_finite() {
                total += most;
                size += most.abs();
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
            if -a.signum() * *near > NEARER * (1.0 + bound.abs()) {
                *near = bound;
                is_new = true;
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
        // With x, y, z >= 0, x <= 1e12 and w free: x + 2y <= 4, w = y - 1, and a cost z of at most 7.
        let mut form = ConicForm::new(&[0.0, 0.0, 0.0, f64::NEG_INFINITY], &[f64::INFINITY; 4]);
        form.upper[0] = 1e12;
        let rows =
            [[(3, 1.0), (1, -1.0)], [(0, 1.0), (1, 2.0)]].map(|terms| form.arena.form(terms, 0.0));
        form.between(-1.0, rows[0], -1.0);
        form.between(f64::NEG_INFINITY, rows[1], 4.0);
        form.cost = form.arena.unit(2);
        let implied = Implied::of(&form, 7.0);
        let outward = implied
            .upper
            .iter()
            .zip([4.0, 2.0, 7.0, 1.0])
            .map(|(found, exact)| found - exact);
        assert!(
            outward
                .chain([-1.0 - implied.lower[3]])
                .all(|slack| slack > 0.0 && slack < 1e-7),
            "{implied:?}"
        );
    }
}
