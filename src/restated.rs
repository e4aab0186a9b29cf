//! Between the user's terms and those of the problem that is solved.
//!
//! The two differ in three ways: auxiliary variables follow the user's, a ratio in a constraint is multiplied out, and a
//! geometric program is in logarithms.

use crate::{Error, Status, instance::Instance};
use epicut_core::{Culprit, Externs, Outcome, Problem};
use epicut_dsl::{Code, Diagnostic, Origin};
use epicut_graph::{Atom, Form, Graph};
use std::borrow::Cow;

/// The values of some forms at a point.
pub fn values_at(graph: &Graph, forms: &[Form], x: &[f64], externs: &dyn Externs) -> Vec<f64> {
    let mut columns = x.to_vec();
    columns.resize(graph.column_count(), f64::NAN);
    for node in graph
        .reachable(forms.iter().copied())
        .into_iter()
        .map(|node| node as usize)
    {
        let u: Vec<f64> = graph
            .arguments(node)
            .iter()
            .map(|&u| graph.value(u, &columns))
            .collect();
        let mut slopes = vec![0.0; u.len()];
        columns[graph.variables() + node] = match graph.atom(node) {
            Atom::Extern { index, negated } => {
                externs.call(index as usize, &u, &mut slopes) * if negated { -1.0 } else { 1.0 }
            }
            atom => atom.evaluate(graph, &u, &mut slopes),
        };
    }
    forms
        .iter()
        .map(|&form| graph.value(form, &columns))
        .collect()
}

impl Instance {
    /// The problem that the methods are given.
    pub fn solved(&self) -> &Problem {
        self.geometric
            .as_ref()
            .map_or(&self.problem, |geometric| &geometric.problem)
    }

    /// The number of the user's scalar variables.
    pub fn variables(&self) -> usize {
        self.problem.variables() - self.bound.auxiliaries.len()
    }

    /// Whether a row is the user's, and not the definition of an auxiliary variable.
    pub fn is_own_row(&self, row: usize) -> bool {
        !matches!(self.bound.origins.get(row), Some(Origin::Definition(_)))
    }

    /// The user's point, with the auxiliary variables after it.
    pub fn with_auxiliaries<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        let mut x = Cow::Borrowed(x);
        for auxiliary in &self.bound.auxiliaries {
            let sum: f64 = auxiliary.terms.iter().map(|&(j, a)| a * x[j]).sum();
            x.to_mut().push(sum + auxiliary.constant);
        }
        x
    }

    /// Moves the slopes of the auxiliary variables on to the user's, and returns what that adds to a plane's constant.
    pub fn eliminate_auxiliaries(&self, slopes: &mut [f64]) -> f64 {
        let mut constant = 0.0;
        for auxiliary in self.bound.auxiliaries.iter().rev() {
            let slope = slopes[auxiliary.column];
            for &(j, a) in &auxiliary.terms {
                slopes[j] += slope * a;
            }
            constant += slope * auxiliary.constant;
        }
        constant
    }

    /// The user's point as one of the solved problem.
    pub fn solved_point<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        match &self.geometric {
            Some(_) => x
                .iter()
                .map(|&x| if x > 0.0 { x.ln() } else { 0.0 })
                .collect(),
            None => self.with_auxiliaries(x),
        }
    }

    /// A point of the solved problem as the user's.
    pub fn own_point<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        match &self.geometric {
            Some(geometric) => geometric.exponentials(x, &self.problem).into(),
            None => x[..self.variables().min(x.len())].into(),
        }
    }

    pub fn own_bracket(&self, lower: f64, upper: f64) -> (f64, f64) {
        self.geometric
            .as_ref()
            .map_or((lower, upper), |geometric| geometric.bracket(lower, upper))
    }

    /// Refuses a ratio over a convex denominator if the solve shows no point at which it has the sign that it needs.
    pub fn check_ratio(&self, outcome: &Outcome) -> Result<(), Error> {
        let (Some(offset), Some(objective)) = (self.ratio_offset, &self.model.objective) else {
            return Ok(());
        };
        let (best, sign) = if objective.maximize {
            (-outcome.lower, "positive")
        } else {
            (outcome.upper, "negative")
        };
        if best < offset || best.is_infinite() || outcome.status == Status::Stopped {
            return Ok(());
        }
        let span = objective.expr.span;
        let message = format!(
            "the ratio in {} has a convex denominator, so its optimum must be {sign}, but no feasible point makes it so",
            self.model.source.quote(span)
        );
        let help =
            "elsewhere it is not quasiconvex; check the data, or optimize the numerator alone";
        Err(Error::faults(
            &self.model.source,
            [Diagnostic::new(Code::Convexity, span, message).help(help)],
        ))
    }

    /// Takes a result to the user's terms, and returns the duals as they were if that changes them.
    pub fn restore(&self, outcome: &mut Outcome, externs: &dyn Externs) -> Option<Vec<f64>> {
        let rescales = self.geometric.is_some() || self.denominator_graph.is_some();
        let solved_duals = rescales.then(|| outcome.duals.clone());
        self.restore_duals(&mut outcome.duals, &outcome.warm.point, externs);
        if self.geometric.is_some() {
            outcome.warm.point = self.own_point(&outcome.warm.point).into_owned();
            if outcome.status != Status::Infeasible {
                (outcome.lower, outcome.upper) = self.own_bracket(outcome.lower, outcome.upper);
            }
            for (rate, x) in outcome.direction.iter_mut().zip(&outcome.warm.point) {
                *rate *= x;
            }
        }
        if !self.bound.auxiliaries.is_empty() {
            outcome.warm.point.truncate(self.variables());
            outcome.direction.truncate(self.variables());
            outcome.conflict.retain(|&culprit| match culprit {
                Culprit::Constraint(row) => self.is_own_row(row),
                Culprit::Bounds(column) => column < self.variables(),
            });
        }
        solved_duals
    }

    /// Takes the duals of the solved problem, at its point `x`, to the user's units.
    pub fn restore_duals(&self, duals: &mut [f64], x: &[f64], externs: &dyn Externs) {
        if let Some(geometric) = &self.geometric {
            geometric.restore_duals(duals, x);
        }
        // A unit of c in a / b <= c is b units of the right side of a - c b <= 0.
        if let Some(graph) = &self.denominator_graph {
            let (rows, forms): (Vec<usize>, Vec<Form>) =
                self.bound.denominators.iter().copied().unzip();
            for (row, denominator) in rows.into_iter().zip(values_at(graph, &forms, x, externs)) {
                if duals[row] != 0.0 {
                    duals[row] *= denominator;
                }
            }
        }
    }
}
