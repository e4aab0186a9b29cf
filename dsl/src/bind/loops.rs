//! `for` and `if` clauses.

use super::{Binder, value::Value};
use crate::{Clause, Code, Comparison, Expr, Kind, Operator, Span, Subscript, limits};
use epicut_graph::Matrix;
use std::sync::Arc;

type Body<'b, 'a> = &'b mut dyn FnMut(&mut Binder<'a>) -> Option<()>;

/// Comparisons in a scan of data that cost about as much as one step of a loop.
const SCANNED_PER_STEP: usize = 256;

impl<'a> Binder<'a> {
    /// Runs the body for each pass of the clauses.
    pub(super) fn each(&mut self, clauses: &[Clause], body: Body<'_, 'a>) -> Option<()> {
        let Some((clause, rest)) = clauses.split_first() else {
            return body(self);
        };
        let (level, start, end) = match clause {
            Clause::If(condition) => {
                return if self.holds(condition)? {
                    self.each(rest, body)
                } else {
                    Some(())
                };
            }
            Clause::For {
                level, start, end, ..
            } => (*level, start, end),
        };
        let span = start.span.to(end.span);
        let (first, last) = (
            self.whole_number(start, "the end of a range")?,
            self.whole_number(end, "the end of a range")?,
        );
        if last - first > limits::STEPS as f64 {
            let message = format!(
                "this loop has {} steps, and the limit is {}",
                last - first,
                limits::STEPS
            );
            return self.refuse(Code::Limit, span, message, "check the range for a slip");
        }
        let count = (last - first).max(0.0) as usize;
        self.indices.resize(self.indices.len().max(level + 1), 0.0);
        let members = clause
            .set()
            .and_then(|set| self.bound.sets.get(set))
            .cloned();
        if let Some(members) = &members
            && let Some(positions) = self.candidates(level, members, rest)
        {
            self.step(1 + positions.len(), span)?;
            for &position in &*positions {
                self.indices[level] = position as f64;
                self.each(rest, body)?;
            }
            return Some(());
        }
        if count > 0
            && let Some((data, key)) = self.lookup(level, rest)
            && let Some(searched) = data
                .stored()
                .get(first as usize..last as usize)
                .filter(|_| first >= 0.0)
        {
            let key = self.number(key)?;
            self.step(1 + count / SCANNED_PER_STEP, span)?;
            for (block, entries) in searched.chunks(16).enumerate() {
                if entries
                    .iter()
                    .fold(false, |found, &entry| found | (entry == key))
                {
                    for k in (0..entries.len()).filter(|&k| entries[k] == key) {
                        self.indices[level] = first + (16 * block + k) as f64;
                        self.step(1, span)?;
                        self.each(&rest[1..], body)?;
                    }
                }
            }
            return Some(());
        }
        self.step(count, span)?;
        for k in 0..count {
            self.indices[level] = first + k as f64;
            self.each(rest, body)?;
        }
        Some(())
    }

    fn step(&mut self, count: usize, span: Span) -> Option<()> {
        self.steps += count;
        if self.steps <= self.budget(limits::STEPS) {
            return self.spend(0, span);
        }
        self.exhaust(
            span,
            format!(
                "the model's loops take more than {} steps in all",
                limits::STEPS
            ),
        )
    }

    /// The data and key of a next clause `if data[index] == key`, which a scan answers far sooner than a loop.
    fn lookup<'e>(&self, level: usize, rest: &'e [Clause]) -> Option<(Arc<Matrix>, &'e Expr)> {
        let Clause::If(condition) = rest.first().filter(|_| self.probe.is_none())? else {
            return None;
        };
        let Kind::Binary(Operator::Compare(Comparison::Equal), left, right) = &condition.kind
        else {
            return None;
        };
        [(left, right), (right, left)]
            .into_iter()
            .find_map(|(entry, key)| {
                let Kind::Select(base, subscripts) = &entry.kind else {
                    return None;
                };
                let (Kind::Symbol(k), [Subscript::At(index)]) = (&base.kind, &subscripts[..])
                else {
                    return None;
                };
                let Some((Value::Numbers(data), _)) = &self.slots[*k] else {
                    return None;
                };
                let is_index = |expr: &Expr| matches!(expr.kind, Kind::Index(own) if own == level);
                let mut key_varies = false;
                key.walk(&mut |inner| key_varies |= is_index(inner));
                (is_index(index) && !key_varies && !data.is_sparse())
                    .then(|| (data.clone(), &**key))
            })
    }

    fn holds(&mut self, condition: &Expr) -> Option<bool> {
        let Kind::Binary(operator, left, right) = &condition.kind else {
            return None;
        };
        match operator {
            Operator::And => Some(self.holds(left)? && self.holds(right)?),
            Operator::Or => Some(self.holds(left)? || self.holds(right)?),
            Operator::In => self.is_member(left, right),
            Operator::NotIn => self.is_member(left, right).map(|is_in| !is_in),
            Operator::Compare(comparison) => {
                let (a, b) = (self.number(left)?, self.number(right)?);
                (!a.is_nan() && !b.is_nan()).then(|| comparison.holds(a, b))
            }
            _ => None,
        }
    }

    /// Evaluates a size, an index or the end of a range.
    pub(super) fn whole_number(&mut self, expr: &Expr, role: &str) -> Option<f64> {
        if let Kind::Index(level) = expr.kind {
            return Some(self.indices[level]);
        }
        let outer = self
            .probe
            .as_mut()
            .map(|probe| std::mem::replace(&mut probe.sizing, true));
        let number = self.number(expr);
        if let (Some(probe), Some(outer)) = (&mut self.probe, outer) {
            probe.sizing = outer;
        }
        self.require_whole(number?, expr, role)
    }

    #[inline]
    pub(super) fn require_whole(&mut self, number: f64, expr: &Expr, role: &str) -> Option<f64> {
        if number as i64 as f64 == number || number.abs() > 1e18 {
            return Some(number);
        }
        if number.is_nan() || self.probe.is_some_and(|probe| probe.guessed) {
            return None;
        }
        let (text, message) = (
            self.quote(expr.span),
            format!("{role} must be a whole number, but this is {number}"),
        );
        self.refuse(
            Code::Shape,
            expr.span,
            message,
            format!("round it: `floor({text})`"),
        )
    }
}
