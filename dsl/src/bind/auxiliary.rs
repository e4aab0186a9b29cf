//! Variables that the binder adds after the user's, to stand for long sums that many terms would repeat.

use super::{Auxiliary, Binder, Origin, Reading};
use crate::Span;
use epicut_graph::{Constraint, Form, Interval};

/// A sum of up to this many terms, or with up to this many uses, is cheaper written out than named.
const SHORT: usize = 128;
/// Terms that are renumbered in about the time that one cell takes.
const TERMS_PER_CELL: usize = 256;

impl Binder<'_> {
    /// Whether a sum that is used so many times should be a variable.
    pub(super) fn is_long(&self, sum: Form, uses: usize) -> bool {
        sum.term_count().min(uses) > SHORT
            && self.has_all_variables
            && self.probe.is_none()
            && self.reading == Reading::Convex
    }

    /// A variable for each running sum of affine forms, with the row that makes it the one before plus a form.
    pub(super) fn running_sums(&mut self, forms: &[Form], span: Span) -> Option<Vec<Form>> {
        let graph = &self.bound.program.graph;
        let first = graph.variables();
        // New variables move the column of every node, in every term.
        if graph.node_count() > 0 {
            self.spend(graph.term_count() / TERMS_PER_CELL, span)?;
        }
        let sums = self
            .bound
            .program
            .add_variables(forms.len(), f64::NEG_INFINITY, f64::INFINITY);
        if !self.ranges.is_empty() {
            self.ranges
                .splice(first..first, vec![Interval::ALL; forms.len()]);
        }
        let known = self.bound.auxiliaries.len();
        let mut previous = Form::ZERO;
        for (k, (&form, &sum)) in forms.iter().zip(&sums).enumerate() {
            self.require_finite(form, span)?;
            let program = &mut self.bound.program;
            let value = program.graph.add(previous, form);
            let difference = program.graph.add(sum, -value);
            program
                .constraints
                .push(Constraint::between(0.0, difference, 0.0));
            self.bound.origins.push(Origin::Definition(span));
            self.bound.auxiliaries.push(Auxiliary {
                column: first + k,
                terms: program.graph.terms(value).collect(),
                constant: value.constant,
            });
            previous = sum;
        }
        if !self.ranges.is_empty() {
            self.narrow_auxiliaries(known);
        }
        self.spend(forms.len(), span).map(|()| sums)
    }

    /// Gives the auxiliary variables, from this one on, the ranges of what they stand for.
    pub(super) fn narrow_auxiliaries(&mut self, first: usize) {
        let graph = &mut self.bound.program.graph;
        for auxiliary in &self.bound.auxiliaries[first..] {
            let value = graph.form(auxiliary.terms.iter().copied(), auxiliary.constant);
            let implied = graph.range(value, &self.ranges);
            let range = &mut self.ranges[auxiliary.column];
            *range = Interval::new(range.low.max(implied.low), range.high.min(implied.high));
        }
    }
}
