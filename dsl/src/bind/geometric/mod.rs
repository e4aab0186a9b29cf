//! Geometric programs: a model that is not convex as written is bound again with no rewriting, and taken to logarithms.

mod logarithms;
mod quantity;

use super::{Binder, Origin, Reading};
use crate::{Code, Quality, Span};
use logarithms::{Obstacle, Place};

/// How near to 0 the variables can come.
#[derive(Clone, Copy)]
pub(super) enum Floor {
    /// Each is `positive` or bounded above 0, or may be once the data are known.
    AboveZero,
    /// None is negative, and this symbol is the first that may be 0.
    Zero(usize),
    Negative,
}

impl Binder<'_> {
    /// What the bounds, and the constraints on one variable, say of all the variables.
    pub(super) fn floor_of_variables(&self) -> Floor {
        let mut floor = Floor::AboveZero;
        for block in &self.bound.blocks {
            if self.model.symbols[block.symbol].is(Quality::Positive) {
                continue;
            }
            for range in &self.ranges[block.columns()] {
                match floor {
                    _ if range.low < 0.0 => return Floor::Negative,
                    Floor::AboveZero if range.low == 0.0 => floor = Floor::Zero(block.symbol),
                    _ => {}
                }
            }
        }
        floor
    }

    /// After a run, the binder of the geometric program if the model is one, and else this one with what was learnt.
    pub(super) fn or_geometric(mut self) -> Self {
        let is_refused = self
            .errors
            .iter()
            .any(|error| error.code == Code::Convexity);
        match self.floor {
            // The logarithm of a whole number is not whole.
            _ if !self.bound.program.integers.is_empty() => return self,
            Floor::AboveZero if is_refused || self.prefers_logarithms => {}
            Floor::Zero(_) if is_refused => {}
            _ => return self,
        }
        let mut literal = Self {
            reading: Reading::Literal,
            sparse_test: self.sparse_test,
            probe: self.probe,
            ..Self::new(self.model, self.data, self.bound.sets.clone())
        };
        literal.run();
        // Nothing has verified this graph, and the rewriting takes any NaN for data that are yet to come.
        for node in literal
            .bound
            .program
            .live_nodes()
            .into_iter()
            .map(|node| node as usize)
        {
            for argument in literal.bound.program.graph.arguments(node).to_vec() {
                literal.require_finite(argument, literal.bound.spans[node]);
            }
        }
        let rewritten = logarithms::rewrite(&literal.bound.program, self.model.maximizes());
        match (rewritten, self.floor) {
            (Ok(_), Floor::Zero(symbol)) => {
                let name = &self.model.symbols[symbol].name;
                self.add_to_help(&format!(
                    "or, if no variable need be 0, declare each as in `var {name} positive`, which makes this a geometric program"
                ));
            }
            (Ok(logarithms), _) => {
                literal.bound.logarithms = Some(logarithms);
                return literal;
            }
            (Err(obstacle), Floor::AboveZero) => self.explain(&obstacle, &literal),
            (Err(_), _) => {}
        }
        self
    }

    /// Says why a model of positive variables is no geometric program either, if it looks meant for one.
    fn explain(&mut self, obstacle: &Obstacle, literal: &Self) {
        let model = self.model;
        let span = match obstacle.place {
            Place::Node(node) => literal.bound.spans[node],
            Place::Objective => model
                .objective
                .as_ref()
                .map_or(Span::default(), |objective| objective.expr.span),
            Place::Row(row) => match literal.bound.origins[row] {
                Origin::Statement { statement, .. } => model.constraints[statement as usize].span,
                Origin::Domain(span) | Origin::Definition(span) | Origin::Declaration(span) => span,
            },
        };
        let is_declared = model
            .variables()
            .any(|(_, symbol)| symbol.is(Quality::Positive));
        let text = self.quote(span);
        if is_declared
            && self
                .errors
                .iter()
                .any(|error| error.code == Code::Convexity)
        {
            // The other faults of convexity would vanish with this one, so they would only mislead.
            self.errors.retain(|error| error.code != Code::Convexity);
            let message = format!(
                "the model is not convex as written, nor a geometric program: {text} {}",
                obstacle.reason
            );
            let help = "a geometric program minimizes a posynomial or maximizes a monomial, \
                        under `posynomial <= monomial` and `monomial == monomial`";
            self.refuse::<()>(Code::Convexity, span, message, help);
        } else if !matches!(obstacle.place, Place::Node(_)) {
            self.add_to_help(&format!(
                "nor is the model a geometric program, since {text} {}",
                obstacle.reason
            ));
        }
    }

    /// Adds to the help of the first fault of convexity.
    fn add_to_help(&mut self, words: &str) {
        let faults = self
            .errors
            .iter_mut()
            .filter(|error| error.code == Code::Convexity);
        let first = faults.min_by_key(|error| error.span.map(|span| (span.start, span.end)));
        if let Some(help) = first.and_then(|error| error.help.as_mut()) {
            *help = format!("{help}; {words}");
        }
    }
}
