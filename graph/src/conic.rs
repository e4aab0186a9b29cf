//! A conic program: minimize `cost + xᵀQx - Σ w log det S` while blocks of affine rows lie in cones.
//!
//! Its builders keep every new variable and every row near 1 in size, given that the first variables are.

use crate::{Epigraph, Form, Graph, simd, symmetric};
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
    /// The upper triangle, by rows, of a semidefinite matrix.
    Semidefinite,
}

/// A row, and what its dual is multiplied by to give the multiplier of a constraint.
pub type Link = (usize, f64);

/// The rows that give the dual of a matrix constraint: one for each entry of its triangle that is in some block.
#[derive(Clone, Debug)]
pub struct MatrixLink {
    pub constraint: usize,
    pub rows: Vec<Option<usize>>,
}

impl MatrixLink {
    /// The dual of each entry of the triangle. Off the diagonal it is twice that of the dual matrix.
    pub fn duals<'a>(&'a self, z: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.rows.iter().map(|row| row.map_or(0.0, |row| z[row]))
    }
}

/// A term `-weight · log det S` of the objective, where `S` is the semidefinite block with these rows.
#[derive(Clone, Debug)]
pub struct LogDet {
    pub rows: Range<usize>,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct ConicForm {
    /// Holds the terms of every form. It has no nodes.
    pub arena: Graph,
    /// Bounds that the rows imply, to which a residual can be charged.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Form,
    /// The upper triangle of `Q`. Repeated positions add up.
    pub quadratic: Vec<(usize, usize, f64)>,
    /// By rising rows.
    pub determinants: Vec<LogDet>,
    /// What multiplying out the squares may have moved the objective by.
    pub rounding: f64,
    pub rows: Vec<Form>,
    pub cones: Vec<(Cone, Range<usize>)>,
    /// The rows that give the multiplier of each constraint of the problem.
    pub links: Vec<[Option<Link>; 2]>,
    pub matrices: Vec<MatrixLink>,
}

impl ConicForm {
    /// The bounds are noted, but it is for the caller to state them as rows.
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        let mut arena = Graph::default();
        arena.add_variables(lower.len());
        Self {
            arena,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            cost: Form::ZERO,
            quadratic: Vec::new(),
            determinants: Vec::new(),
            rounding: 0.0,
            rows: Vec::new(),
            cones: Vec::new(),
            links: Vec::new(),
            matrices: Vec::new(),
        }
    }

    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub fn has_only_symmetric_cones(&self) -> bool {
        !self
            .cones
            .iter()
            .any(|(cone, _)| matches!(cone, Cone::Exponential | Cone::Power(_)))
    }

    /// Both triangles of `2Q`.
    pub fn hessian(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let both = |&(i, j, v): &(usize, usize, f64)| {
            [Some((i, j, 2.0 * v)), (i != j).then_some((j, i, 2.0 * v))]
        };
        self.quadratic.iter().flat_map(both).flatten()
    }

    pub fn objective(&self, x: &[f64]) -> f64 {
        let quadratic: f64 = self
            .hessian()
            .map(|(i, j, entry)| 0.5 * entry * x[i] * x[j])
            .sum();
        let determinants = self
            .determinants
            .iter()
            .map(|term| term.weight * self.log_det(term, x));
        self.arena.value(self.cost, x) + quadratic - determinants.sum::<f64>()
    }

    fn log_det(&self, term: &LogDet, x: &[f64]) -> f64 {
        let rows = &self.rows[term.rows.clone()];
        let triangle: Vec<f64> = rows.iter().map(|&row| self.arena.value(row, x)).collect();
        let n = symmetric::order(rows.len());
        let mut matrix = symmetric::full(&triangle);
        if !simd::cholesky(&mut matrix, n, 0.0) {
            return f64::NEG_INFINITY;
        }
        matrix
            .iter()
            .step_by(n + 1)
            .map(|pivot| 2.0 * pivot.ln())
            .sum()
    }

    /// Adds `-weight · log det` of a matrix to the objective.
    pub fn subtract_log_det(&mut self, weight: f64, triangle: &[Form]) {
        let first = self.state(Cone::Semidefinite, triangle);
        let rows = first..self.rows.len();
        self.determinants.push(LogDet { rows, weight });
    }

    /// The multiplier of each constraint of the problem, from the duals of the rows.
    pub fn multipliers(&self, z: &[f64]) -> Vec<f64> {
        let multiplier = |links: &[Option<Link>; 2]| {
            links
                .iter()
                .flatten()
                .map(|&(row, factor)| factor * z[row])
                .sum()
        };
        let mut multipliers: Vec<f64> = self.links.iter().map(multiplier).collect();
        for link in &self.matrices {
            let entries =
                symmetric::positions(symmetric::order(link.rows.len())).zip(link.duals(z));
            multipliers[link.constraint] = entries
                .filter(|((i, j), _)| i == j)
                .map(|entry| entry.1)
                .sum();
        }
        multipliers
    }

    /// The power of two at or under the largest coefficient or constant of some forms.
    pub fn size(&self, forms: &[Form]) -> f64 {
        let size = |form: &Form| {
            self.arena
                .largest_coefficient(*form)
                .max(form.constant.abs())
        };
        simd::power_of_two(forms.iter().map(size).fold(0.0, f64::max))
    }

    /// A form over its size, and that size.
    pub fn normalized(&self, form: Form) -> (Form, f64) {
        let size = self.size(&[form]);
        (form.times(size.recip()), size)
    }

    pub fn variable(&mut self) -> Form {
        self.lower.push(f64::NEG_INFINITY);
        self.upper.push(f64::INFINITY);
        let column = self.arena.add_variables(1);
        self.arena.unit(column)
    }

    /// A new variable with a lower bound.
    pub fn variable_from(&mut self, lower: f64) -> Form {
        let variable = self.variable();
        self.lower[self.arena.variables() - 1] = lower;
        self.between(lower, variable, f64::INFINITY);
        variable
    }

    pub fn nonnegative_variable(&mut self) -> Form {
        self.variable_from(0.0)
    }

    /// States that these rows lie in a cone, and returns the first.
    pub fn state(&mut self, cone: Cone, rows: &[Form]) -> usize {
        let first = self.rows.len();
        self.rows.extend_from_slice(rows);
        match self.cones.last_mut() {
            Some((last, range))
                if *last == cone && matches!(cone, Cone::Zero | Cone::Nonnegative) =>
            {
                range.end = self.rows.len();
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

    /// States that a sum is not negative, and returns its row.
    pub fn nonnegative_sum(&mut self, terms: impl IntoIterator<Item = Form>) -> usize {
        let sum = self.arena.sum(terms);
        self.state(Cone::Nonnegative, &[sum])
    }

    /// The form itself if it is short, or else a multiple of a variable equal to it.
    pub fn short(&mut self, form: Form, longest: usize) -> Form {
        if form.term_count() <= longest {
            return form;
        }
        let (form, size) = self.normalized(form);
        let variable = self.variable();
        let difference = self.arena.add(form, -variable);
        self.state(Cone::Zero, &[difference]);
        variable.times(size)
    }

    /// States `‖parts‖² <= a b` with `a` and `b` nonnegative, and returns the first row.
    pub fn rotated(&mut self, a: Form, b: Form, parts: &[Form]) -> usize {
        // A long first row would make the polish of the duals dense.
        let longest = if parts.len() > 8 { 2 } else { usize::MAX };
        let a = self.short(a, longest);
        let b = self.short(b, longest);
        self.state(Cone::Rotated, &[&[a, b], parts].concat())
    }

    /// States `‖parts‖ <= head`, and returns the first row.
    pub fn second_order(&mut self, head: Form, parts: &[Form]) -> usize {
        let first = self.state(Cone::SecondOrder, &[head]);
        self.rows.extend_from_slice(parts);
        if let Some((_, range)) = self.cones.last_mut() {
            range.end = self.rows.len();
        }
        first
    }

    /// States `|c| <= a^p b^(1 - p)` with `a` and `b` nonnegative.
    pub fn power(&mut self, p: f64, a: Form, b: Form, c: Form) {
        if p == 0.5 {
            self.rotated(a, b, &[c]);
        } else {
            self.state(Cone::Power(p), &[a, b, c]);
        }
    }

    /// States that a matrix is semidefinite, block by block, and returns the row of each entry that is in a block.
    pub fn semidefinite(&mut self, triangle: &[Form]) -> Vec<Option<usize>> {
        let n = symmetric::order(triangle.len());
        let place = |i: usize, j: usize| i.min(j) * (2 * n - i.min(j) - 1) / 2 + i.max(j);
        let is_zero = |entry: Form| entry.is_constant() && entry.constant == 0.0;
        let mut rows = vec![None; triangle.len()];
        let mut waiting: Vec<usize> = (0..n).rev().collect();
        while let Some(first) = waiting.pop() {
            let mut block = vec![first];
            let mut next = 0;
            while let Some(&i) = block.get(next) {
                block.extend(waiting.extract_if(.., |&mut j| !is_zero(triangle[place(i, j)])));
                next += 1;
            }
            block.sort_unstable();
            let places: Vec<usize> = symmetric::positions(block.len())
                .map(|(a, b)| place(block[a], block[b]))
                .collect();
            let entries: Vec<Form> = places.iter().map(|&k| triangle[k]).collect();
            let first = self.state(
                if block.len() == 1 {
                    Cone::Nonnegative
                } else {
                    Cone::Semidefinite
                },
                &entries,
            );
            for (row, k) in (first..).zip(places) {
                rows[k] = Some(row);
            }
        }
        rows
    }

    /// A form that is at least `‖parts‖² / divisor`.
    pub fn squares_over(&mut self, parts: &[Form], divisor: Form) -> Form {
        let size = self.size(parts);
        let parts: Vec<Form> = parts.iter().map(|part| part.times(size.recip())).collect();
        let (divisor, unit) = self.normalized(divisor);
        let t = self.variable();
        self.rotated(t, divisor, &parts);
        t.times(size * size / unit)
    }

    /// `affine + root² / one`. Over the constant 1 the square is left for the caller to gather with others.
    pub fn plus_square(&mut self, affine: Form, root: Form, one: Form) -> Epigraph {
        if one == Form::ONE {
            return Epigraph {
                affine,
                root: Some(root),
            };
        }
        let square = self.squares_over(&[root], one);
        self.arena.add(affine, square).into()
    }
}
