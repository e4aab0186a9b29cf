//! An optimization problem as numbers.

use crate::{Form, Graph, Interval};

/// `lower <= form <= upper`. A form that is not affine has at most one finite side, towards which it is convex.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub form: Form,
    pub lower: f64,
    pub upper: f64,
    /// Whether it is the natural domain of a function, which must hold exactly.
    pub is_domain: bool,
}

impl Constraint {
    /// `lower <= form <= upper`, with the form's constant moved to the sides.
    pub fn between(lower: f64, form: Form, upper: f64) -> Self {
        let moved = |side: f64| {
            if side.is_infinite() {
                side
            } else {
                side - form.constant
            }
        };
        Self {
            form: form.homogeneous(),
            lower: moved(lower),
            upper: moved(upper),
            is_domain: false,
        }
    }

    /// `form <= 0`.
    pub fn nonpositive(form: Form) -> Self {
        Self::between(f64::NEG_INFINITY, form, 0.0)
    }

    /// The variable and its bounds, if the constraint is affine in just one.
    #[inline]
    pub fn as_bounds(&self, graph: &Graph) -> Option<(usize, f64, f64)> {
        let (j, a) = graph
            .only_term(self.form)
            .filter(|term| term.0 < graph.variables())?;
        let (first, second) = (self.lower / a + 0.0, self.upper / a + 0.0);
        Some(if a < 0.0 {
            (j, second, first)
        } else {
            (j, first, second)
        })
    }
}

/// An objective that is a convex numerator over a positive denominator.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    pub numerator: Form,
    pub denominator: Form,
    /// What the objective adds to the quotient.
    pub offset: f64,
    /// What interval arithmetic knows the denominator to be at least. It may be 0.
    pub least_denominator: f64,
    /// Whether the denominator is curved and convex, so that only levels under `offset` have convex sets.
    pub has_convex_denominator: bool,
}

/// Minimize `objective` within bounds and constraints.
#[derive(Clone, Debug)]
pub struct Program {
    pub graph: Graph,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub objective: Form,
    /// The parts of the objective, if it is a ratio and not convex.
    pub ratio: Option<Ratio>,
    pub constraints: Vec<Constraint>,
    /// The first point, with NaN where none is given. It may be shorter than the variables.
    pub start: Vec<f64>,
    /// The variables that must be whole, rising.
    pub integers: Vec<usize>,
}

impl Program {
    /// A program with no variables and the objective 0.
    pub fn empty() -> Self {
        let (lower, upper, constraints, start) = Default::default();
        Self {
            graph: Graph::default(),
            lower,
            upper,
            objective: Form::ZERO,
            ratio: None,
            constraints,
            start,
            integers: Vec::new(),
        }
    }

    /// Makes a variable whole, after any others that are, and rounds its bounds inwards.
    pub fn make_integer(&mut self, j: usize) {
        Interval {
            low: self.lower[j],
            high: self.upper[j],
        } = Interval::new(self.lower[j], self.upper[j]).whole_part();
        self.integers.push(j);
    }

    /// Adds variables with these bounds and returns their forms.
    pub fn add_variables(&mut self, count: usize, lower: f64, upper: f64) -> Vec<Form> {
        let first = self.graph.add_variables(count);
        self.lower.resize(first + count, lower);
        self.upper.resize(first + count, upper);
        (first..first + count).map(|j| self.graph.unit(j)).collect()
    }
}
