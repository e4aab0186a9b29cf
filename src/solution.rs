//! The result of a solve.

use crate::formats::Listing;
use crate::instance::Instance;
use crate::model::Moved;
use crate::{Conflict, Status, Work};
use epicut_core::{Culprit, Outcome};
use nalgebra::{DMatrix, DVector};
use std::{borrow::Cow, fmt, sync::Arc};

/// The value of a variable, or the duals of a constraint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A number.
    Scalar(f64),
    /// A vector, or the duals of a family of scalar constraints in loop order.
    Vector(DVector<f64>),
    /// A matrix.
    Matrix(DMatrix<f64>),
    /// The duals of a family of array constraints, in loop order; or an array of more than two axes, by its first.
    List(Vec<Value>),
}

impl Value {
    /// The number, if it is one.
    pub fn scalar(&self) -> Option<f64> {
        if let Self::Scalar(value) = self {
            Some(*value)
        } else {
            None
        }
    }

    /// Every entry, along the rows.
    pub fn entries(&self) -> Vec<f64> {
        match self {
            Self::Scalar(value) => vec![*value],
            Self::Vector(vector) => vector.as_slice().to_vec(),
            Self::Matrix(matrix) => matrix.transpose().as_slice().to_vec(),
            Self::List(items) => items.iter().flat_map(Self::entries).collect(),
        }
    }
}

/// A point, with a bracket on the optimum and the duals.
///
/// The result of [`problem!`](crate::problem) has a field for each variable, and dereferences to this type.
#[derive(Clone)]
pub struct Solution {
    pub(crate) instance: Arc<Instance>,
    pub(crate) outcome: Outcome,
    /// The duals of the problem that was solved, if they are not the user's.
    pub(crate) solved_duals: Option<Vec<f64>>,
    pub(crate) method: Cow<'static, str>,
    pub(crate) seconds: f64,
    pub(crate) allowed_violation: f64,
    pub(crate) modulus: Option<f64>,
    /// The data that have changed since the instance was bound, if this is the result of a repeated solve.
    pub(crate) moved: Moved,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.outcome.status
    }

    /// The objective at the point.
    pub fn objective(&self) -> f64 {
        self.outcome.objective
    }

    /// A number that is at most the optimum, or minus infinity.
    pub fn lower(&self) -> f64 {
        self.outcome.lower
    }

    /// A number that is at least the optimum, or infinity.
    pub fn upper(&self) -> f64 {
        self.outcome.upper
    }

    /// The largest violation of a constraint at the point, relative to that constraint's largest coefficient or term.
    pub fn violation(&self) -> f64 {
        self.outcome.violation
    }

    /// Whether the point satisfies the constraints, to within the allowed violation.
    pub fn is_feasible(&self) -> bool {
        let own_side = if self.instance.maximizes() {
            self.lower()
        } else {
            self.upper()
        };
        match self.status() {
            Status::Optimal | Status::Unbounded => true,
            Status::Infeasible => false,
            // The point is the method's own, and another may have given the side of the bracket.
            Status::Converged => self.violation() <= self.allowed_violation,
            _ => own_side.is_finite(),
        }
    }

    /// Every scalar variable, in the order of [`Functions::names`](crate::Functions::names).
    pub fn point(&self) -> &[f64] {
        &self.outcome.warm.point
    }

    /// The value of the variable with this name.
    pub fn variable(&self, name: &str) -> Option<Value> {
        if let Some(listing) = &self.instance.listing {
            let column = listing.column_names().position(|own| own == name)?;
            return Some(Value::Scalar(self.point()[column]));
        }
        let block = self
            .instance
            .bound
            .blocks
            .iter()
            .find(|block| self.instance.model.symbols[block.symbol].name == name)?;
        Some(
            self.instance
                .shaped_as(block.symbol, &block.entries(self.point())),
        )
    }

    /// Each variable with its name, in the order of declaration.
    pub fn variables(&self) -> impl Iterator<Item = (&str, Value)> {
        let Instance { model, bound, .. } = &*self.instance;
        let declared = bound.blocks.iter().map(|block| {
            (
                &*model.symbols[block.symbol].name,
                self.instance
                    .shaped_as(block.symbol, &block.entries(self.point())),
            )
        });
        let columns = self.instance.listing.iter().flat_map(Listing::column_names);
        declared.chain(columns.zip(self.point().iter().map(|&x| Value::Scalar(x))))
    }

    /// The shadow price of the constraint with this name: the change in the optimum per unit added to its right side.
    pub fn dual(&self, name: &str) -> Option<Value> {
        if let Some(listing) = &self.instance.listing {
            let row = listing.row_names().position(|own| own == name)?;
            return Some(self.listed_dual(listing, row));
        }
        let model = &self.instance.model;
        let index = model
            .constraints
            .iter()
            .position(|constraint| constraint.name.is_some_and(|own| model.text(own) == name))?;
        Some(self.instance.statement_duals(index, &self.outcome))
    }

    /// The shadow prices of each named constraint.
    pub fn named_duals(&self) -> impl Iterator<Item = (&str, Value)> {
        let model = &self.instance.model;
        let named = model
            .constraints
            .iter()
            .enumerate()
            .filter_map(|(index, constraint)| Some((index, model.text(constraint.name?))));
        let stated =
            named.map(|(index, name)| (name, self.instance.statement_duals(index, &self.outcome)));
        let rows = self.instance.listing.iter().flat_map(|listing| {
            listing
                .row_names()
                .zip((0..).map(|row| self.listed_dual(listing, row)))
        });
        stated.chain(rows)
    }

    /// The dual of a row of a standard file.
    fn listed_dual(&self, listing: &Listing, row: usize) -> Value {
        let Some(n) = listing.matrix_order(row) else {
            return Value::Scalar(self.row_dual(row));
        };
        let mut dual = DMatrix::zeros(n, n);
        self.instance
            .add_matrix_dual(row, &self.outcome, n, dual.as_mut_slice());
        Value::Matrix(dual)
    }

    /// The shadow price of a scalar constraint, as the user wrote it. That of a matrix constraint is per unit of
    /// the identity.
    fn row_dual(&self, row: usize) -> f64 {
        let dual = self.outcome.duals[row];
        if self.instance.is_reversed(row) {
            return 0.0 - dual;
        }
        (self.instance.listing.as_ref()).map_or(dual, |own| own.dual(row, dual, self.point()))
    }

    /// Each scalar constraint whose shadow price is more than noise, named or not, with its indices and that price.
    pub fn binding(&self) -> impl Iterator<Item = (String, f64)> {
        let rows = self
            .instance
            .solved()
            .binding(self.solved_duals.as_ref().unwrap_or(&self.outcome.duals));
        rows.into_iter()
            .filter(|&row| self.instance.is_own_row(row))
            .map(|row| {
                (
                    self.instance.describe(Culprit::Constraint(row)).label,
                    self.row_dual(row),
                )
            })
    }

    /// If the status is `infeasible`, the constraints and bounds that cannot all hold, in the order of the text.
    pub fn conflict(&self) -> Vec<Conflict> {
        let mut members: Vec<_> = self
            .outcome
            .conflict
            .iter()
            .map(|&culprit| self.instance.describe(culprit))
            .collect();
        members.sort_by_key(|member| member.span.start);
        members
    }

    /// If the status is `unbounded`, each scalar variable that runs away from the point, with its rate.
    pub fn runaway(&self) -> Vec<(String, f64)> {
        let moving = self
            .outcome
            .direction
            .iter()
            .enumerate()
            .filter(|(_, rate)| **rate != 0.0);
        moving
            .map(|(column, &rate)| (self.instance.column_name(column), rate))
            .collect()
    }

    /// A bound on the distance from the point to the optimal one, √(2·gap/σ), if the objective is strongly convex.
    ///
    /// σ is given by [`Problem::modulus`](crate::Problem::modulus), or follows from the quadratic terms.
    pub fn distance(&self) -> Option<f64> {
        // Strong convexity says nothing over a set that is not convex.
        if self.instance.geometric.is_some() || self.instance.problem.structure.integers > 0 {
            return None;
        }
        let sigma = self
            .modulus
            .unwrap_or_else(|| self.instance.problem.objective_modulus());
        let is_feasible = self.lower() <= self.objective() && self.objective() <= self.upper();
        Some((2.0 * (self.upper() - self.lower()) / sigma).sqrt())
            .filter(|distance| distance.is_finite() && is_feasible)
    }

    /// The method with its policies. Under `auto`, it is the last one that ran.
    pub fn method(&self) -> &str {
        self.outcome
            .route
            .last()
            .map_or(&self.method, |label| label)
    }

    /// Under `auto`, what it chose and why, and what it tried next if that stalled.
    pub fn reason(&self) -> Option<String> {
        let (first, rest) = self.outcome.route.split_first()?;
        let reason = match self.moved.is_repeated() {
            true => "only vectors have changed since the last solve",
            false => epicut_core::Plan::of(self.instance.solved()).reason,
        };
        let later = rest.join(", then ");
        let link = if rest.is_empty() {
            ""
        } else {
            "; that left the bracket open, so it ran "
        };
        Some(format!("auto chose {first} because {reason}{link}{later}"))
    }

    /// Whether the bound is the word of an outside integer solver, which gives nothing to check it by.
    pub fn is_bound_on_trust(&self) -> bool {
        self.instance.problem.structure.integers > 0
            && self.bound_by() == Some(epicut_core::INTEGER_SOLVER)
    }

    /// The solver that proposed the point, if it is feasible.
    pub fn point_by(&self) -> Option<&str> {
        self.outcome.point_by
    }

    /// The solver whose evidence gave the other side of the bracket, if that is finite.
    pub fn bound_by(&self) -> Option<&str> {
        self.outcome.bound_by
    }

    /// What each solver did, inner solves included, in the order in which they began.
    pub fn work(&self) -> &[Work] {
        &self.outcome.work
    }

    /// If the status is `infeasible`, the least that the largest violation of a constraint can be, in the model's own
    /// units, while the declared bounds and the domains hold.
    pub fn least_violation(&self) -> Option<f64> {
        self.outcome.least_violation
    }

    /// The number of master problems, auxiliary minimizations or steps.
    pub fn iterations(&self) -> usize {
        self.outcome.counts.iterations
    }

    /// The number of nodes of the search tree that were solved. It is 0 for a continuous model.
    pub fn nodes(&self) -> usize {
        self.outcome.counts.nodes
    }

    /// The number of points at which the model's functions were evaluated.
    pub fn oracle_calls(&self) -> usize {
        self.outcome.counts.oracle_calls
    }

    /// The number of cuts made.
    pub fn cuts_made(&self) -> usize {
        self.outcome.counts.cuts_made
    }

    /// The most cuts held at once.
    pub fn cuts_peak(&self) -> usize {
        self.outcome.counts.cuts_peak
    }

    /// The time from having the data to having this result, lowering included.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut out = f.debug_struct("Solution");
        out.field("status", &self.status())
            .field("objective", &self.objective())
            .field("lower", &self.lower())
            .field("upper", &self.upper());
        for (name, value) in self.variables() {
            out.field(name, &value.entries());
        }
        out.finish()
    }
}
