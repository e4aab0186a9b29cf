//! A conic program: minimize `cost + xᵀQx` while blocks of affine rows lie in cones.

use crate::sparse::Entry;
use epicut_graph::{Form, Graph};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cone {
    Zero,
    Nonnegative,
    /// `‖(b, c, ...)‖ <= a`.
    SecondOrder,
    /// `‖(c, ...)‖² <= a b`. Written as a second-order cone, a small dual would be the difference of two large ones.
    Rotated,
    /// `b exp(a / b) <= c`.
    Exponential,
    /// `|c| <= a^p b^(1 - p)`.
    Power(f64),
}

/// A row, and what its dual is multiplied by to give the multiplier of a constraint.
pub type Link = (usize, f64);

#[derive(Debug)]
pub struct ConicForm {
    /// Holds the terms of every form. It has no nodes.
    pub arena: Graph,
    /// Bounds that the rows imply, to which a residual can be charged.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Form,
    /// The upper triangle of `Q`. Repeated positions add up.
    pub quadratic: Vec<Entry>,
    /// What multiplying out the squares may have moved the objective by.
    pub rounding: f64,
    pub rows: Vec<Form>,
    pub cones: Vec<(Cone, Range<usize>)>,
}

impl ConicForm {
    /// The bounds are noted, but it is for the caller to state them as rows.
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        let mut arena = Graph::default();
        arena.add_variables(lower.len());
        let (quadratic, rows, cones) = Default::default();
        Self {
            arena,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            cost: Form::ZERO,
            quadratic,
            rounding: 0.0,
            rows,
            cones,
        }
    }

    /// Fitted to the peak memory of solves with little fill.
    pub fn bytes_to_solve(&self) -> usize {
        let terms =
            self.rows.iter().map(|row| row.term_count()).sum::<usize>() + self.quadratic.len();
        350 * (self.lower.len() + self.rows.len()) + 310 * terms + 1_400 * self.cones.len()
    }

    pub fn variable(&mut self) -> Form {
        self.lower.push(f64::NEG_INFINITY);
        self.upper.push(f64::INFINITY);
        let column = self.arena.add_variables(1);
        self.arena.unit(column)
    }

    pub fn nonnegative_variable(&mut self) -> Form {
        let variable = self.variable();
        self.lower[self.arena.variables() - 1] = 0.0;
        self.state(Cone::Nonnegative, &[variable]);
        variable
    }

    /// States that these rows lie in a cone, and returns the first.
    pub fn state(&mut self, cone: Cone, rows: &[Form]) -> usize {
        let first = self.rows.len();
        self.rows.extend_from_slice(rows);
        match self.cones.last_mut() {
            Some((last, range))
                if *last == cone && matches!(cone, Cone::Zero | Cone::Nonnegative) =>
            {
                range.end = self.rows.len()
            }
            _ => self.cones.push((cone, first..self.rows.len())),
        }
        first
    }

    pub fn between(&mut self, lower: f64, form: Form, upper: f64) -> [Option<Link>; 2] {
        if lower == upper {
            return [
                Some((self.state(Cone::Zero, &[(-form).plus(upper)]), 1.0)),
                None,
            ];
        }
        let mut side = |level: f64, sign: f64| {
            level.is_finite().then(|| {
                (
                    self.state(Cone::Nonnegative, &[form.plus(-level).times(-sign)]),
                    sign,
                )
            })
        };
        [side(lower, -1.0), side(upper, 1.0)]
    }

    /// The form itself if it is short, or else a variable equal to it.
    pub fn short(&mut self, form: Form, longest: usize) -> Form {
        if form.term_count() <= longest {
            return form;
        }
        let variable = self.variable();
        let difference = self.arena.add(form, -variable);
        self.state(Cone::Zero, &[difference]);
        variable
    }

    /// States `‖parts‖² <= a b` with `a` and `b` nonnegative, and returns the first row.
    pub fn rotated(&mut self, a: Form, b: Form, parts: &[Form]) -> usize {
        // A long first row would make the repair of the duals dense.
        let longest = if parts.len() > 8 { 2 } else { usize::MAX };
        let (a, b) = (self.short(a, longest), self.short(b, longest));
        self.state(Cone::Rotated, &[&[a, b], parts].concat())
    }

    /// States `‖parts‖ <= head`, and returns the first row.
    pub fn second_order(&mut self, head: Form, parts: &[Form]) -> usize {
        self.state(Cone::SecondOrder, &[&[head], parts].concat())
    }
}
