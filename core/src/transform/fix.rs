//! What is left of a problem when its whole variables are held to ranges, with the fixed ones put in as constants.
//!
//! A row is then judged by its other terms alone, so a large coefficient of a fixed variable buys no slack.

use crate::base::tolerance::ROUNDING;
use crate::model::oracle::Oracle;
use epicut_graph::{Constraint, Form, Graph, Program, simd};

pub(crate) struct Restricted {
    /// It has the problem's constraints and nodes in the same order, and no whole variables.
    pub program: Program,
    pub embedding: Embedding,
}

/// The way back to the problem's variables.
pub(crate) struct Embedding {
    point: Vec<f64>,
    /// The problem's variable for each one that is left.
    kept: Vec<usize>,
}

impl Embedding {
    pub fn point(&self, own: &[f64]) -> Vec<f64> {
        self.scatter(own, self.point.clone())
    }

    /// A gradient, with 0 for each fixed variable.
    pub fn gradient(&self, own: &[f64]) -> Vec<f64> {
        self.scatter(own, vec![0.0; self.point.len()])
    }

    fn scatter(&self, own: &[f64], mut all: Vec<f64>) -> Vec<f64> {
        for (&j, &value) in self.kept.iter().zip(own) {
            all[j] = value;
        }
        all
    }
}

struct Substitution<'a> {
    old: &'a Graph,
    new: Graph,
    /// The new place of each old column, unless it is a constant.
    places: Vec<Option<usize>>,
    /// The value of each old column that is a constant, and 0 for the others.
    constants: Vec<f64>,
    /// What the rounding of each constant is relative to.
    sizes: Vec<f64>,
}

impl Substitution<'_> {
    /// The part of a form that is now constant, summed in twice the precision.
    fn constant(&self, form: Form) -> f64 {
        let terms = self.old.terms(form).map(|(j, a)| (a, self.constants[j]));
        simd::exact_dot(terms.chain([(form.constant, 1.0)]))
    }

    fn rewrite(&mut self, form: Form) -> Form {
        let terms = self
            .old
            .terms(form)
            .filter_map(|(j, a)| Some((self.places[j]?, a)));
        let constant = self.constant(form);
        self.new.form(terms, constant)
    }

    /// By how much the constant part of a form may differ from its value on paper.
    fn rounding(&self, form: Form) -> f64 {
        ROUNDING * self.old.magnitude(form, &self.sizes)
    }

    /// There is none if no variable is left in the row and it does not hold, to the rounding of its terms.
    fn row(&mut self, row: &Constraint) -> Option<Constraint> {
        let form = self.rewrite(row.form);
        let moved = |side: f64| {
            if side.is_finite() {
                -self.constant(row.form.plus(-side))
            } else {
                side
            }
        };
        let mut lower = moved(row.lower);
        let mut upper = moved(row.upper);
        if !form.constant.is_finite() {
            return None;
        }
        if form.is_constant() {
            let rounding = self.rounding(row.form);
            if lower > rounding || upper < -rounding {
                return None;
            }
            lower = f64::NEG_INFINITY;
            upper = f64::INFINITY;
        }
        Some(Constraint {
            form: form.homogeneous(),
            lower,
            upper,
            is_domain: row.is_domain,
        })
    }
}

/// Rows that are now bounds on one variable may cross by the rounding of their constants, as 0.3 - 0.1 * 3 is under
/// 0. Those are widened by it.
fn uncross(program: &mut Program, rounding: impl Fn(usize) -> f64) {
    let mut lower = program.lower.clone();
    let mut upper = program.upper.clone();
    for (j, low, high) in program
        .constraints
        .iter()
        .filter_map(|row| row.as_bounds(&program.graph))
    {
        lower[j] = lower[j].max(low);
        upper[j] = upper[j].min(high);
    }
    for (i, row) in program.constraints.iter_mut().enumerate() {
        if row
            .as_bounds(&program.graph)
            .is_some_and(|(j, ..)| lower[j] > upper[j])
        {
            row.lower -= rounding(i);
            row.upper += rounding(i);
        }
    }
}

/// Holds each whole variable between its entries of `lower` and `upper`, and starts from `x`. There is none if the
/// fixed values alone break a constraint or leave the objective's domain.
pub(crate) fn restrict(
    oracle: &mut Oracle,
    lower: &[f64],
    upper: &[f64],
    x: &[f64],
) -> Option<Restricted> {
    let problem = oracle.problem;
    let old = problem.graph();
    let n = problem.variables();
    let mut low = problem.program.lower.clone();
    let mut high = problem.program.upper.clone();
    let mut is_fixed = vec![false; n];
    for &j in &problem.integers {
        low[j] = lower[j];
        high[j] = upper[j];
        is_fixed[j] = lower[j] == upper[j];
    }
    let point: Vec<f64> = (0..n)
        .map(|j| x[j].max(low[j]).min(high[j]) + 0.0)
        .collect();
    let kept: Vec<usize> = (0..n).filter(|&j| !is_fixed[j]).collect();
    let constants: Vec<f64> = (0..old.column_count())
        .map(|j| if j < n && is_fixed[j] { point[j] } else { 0.0 })
        .collect();
    let mut substitution = Substitution {
        old,
        new: old.with_variables(kept.len()),
        places: vec![None; old.column_count()],
        sizes: constants.clone(),
        constants,
    };
    for (place, &j) in kept.iter().enumerate() {
        substitution.places[j] = Some(place);
    }
    oracle.tape.visit(&point);
    for node in 0..old.node_count() {
        let arguments: Vec<Form> = old
            .arguments(node)
            .iter()
            .map(|&u| substitution.rewrite(u))
            .collect();
        substitution.new.apply(old.atom(node), &arguments);
        if !arguments.iter().all(|u| u.is_constant()) {
            substitution.places[n + node] = Some(kept.len() + node);
        } else if problem.live.binary_search(&(node as u32)).is_ok() {
            oracle.tape.forward(old, &[node as u32], oracle.externs);
            let value = Some(oracle.tape.values[n + node]).filter(|value| value.is_finite())?;
            let slopes = old
                .arguments(node)
                .iter()
                .zip(&oracle.tape.slopes[old.argument_range(node)]);
            let inherited =
                slopes.map(|(&u, slope)| slope.abs() * old.magnitude(u, &substitution.sizes));
            substitution.sizes[n + node] =
                value.abs() + inherited.filter(|size| size.is_finite()).sum::<f64>();
            substitution.constants[n + node] = value;
        }
    }
    let constraints = problem
        .program
        .constraints
        .iter()
        .map(|row| substitution.row(row))
        .collect::<Option<_>>()?;
    let objective = substitution.rewrite(problem.objective.form);
    let of_kept = |values: &[f64]| kept.iter().map(|&j| values[j]).collect();
    let mut program = Program {
        graph: std::mem::take(&mut substitution.new),
        lower: of_kept(&low),
        upper: of_kept(&high),
        start: of_kept(&point),
        objective,
        constraints,
        ..Program::empty()
    };
    uncross(&mut program, |i| {
        substitution.rounding(problem.program.constraints[i].form)
    });
    Some(Restricted {
        program,
        embedding: Embedding { point, kept },
    })
}
