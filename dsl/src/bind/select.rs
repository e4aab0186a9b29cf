//! Indices and slices.

use super::{Binder, value::Value};
use crate::{Code, Expr, Kind, Rank, Span, Subscript};
use epicut_graph::Matrix;
use std::ops::Range;

/// The positions that one subscript picks.
pub(super) enum Picks {
    Run(Range<usize>),
    List(Vec<usize>),
}

impl Picks {
    pub fn len(&self) -> usize {
        match self {
            Self::Run(range) => range.len(),
            Self::List(list) => list.len(),
        }
    }

    pub fn at(&self, k: usize) -> usize {
        match self {
            Self::Run(range) => range.start + k,
            Self::List(list) => list[k],
        }
    }
}

impl Binder<'_> {
    pub(super) fn select(
        &mut self,
        expr: &Expr,
        base: &Expr,
        subscripts: &[Subscript],
    ) -> Option<Value> {
        if let Rank::Array(_) = base.rank {
            return self.select_deep(expr, base, subscripts);
        }
        // A named base is read in place, since this is the commonest step in a loop.
        let own = if let Kind::Symbol(_) = base.kind {
            None
        } else {
            Some(self.value(base)?)
        };
        let (rows, cols) = self.source(base, &own)?.shape();
        let (down, across) = match subscripts {
            [only] if base.rank != Rank::Matrix => {
                (Picks::Run(0..1), self.picks(only, cols, expr, base)?)
            }
            [only] => (self.picks(only, rows, expr, base)?, Picks::Run(0..cols)),
            _ => (
                self.picks(&subscripts[0], rows, expr, base)?,
                self.picks(&subscripts[1], cols, expr, base)?,
            ),
        };
        if expr.is_scalar() {
            return Some(Value::Scalar(
                self.source(base, &own)?
                    .at(down.at(0) * cols + across.at(0)),
            ));
        }
        let source = self.source(base, &own)?.clone();
        let shape = if expr.rank == Rank::Matrix {
            (down.len(), across.len())
        } else {
            (1, down.len() * across.len())
        };
        if let (Value::Numbers(matrix), Picks::Run(run)) = (&source, &across)
            && shape.0 == down.len()
        {
            let rows = (0..down.len()).map(|i| matrix.row(down.at(i)));
            self.spend(
                rows.clone()
                    .map(|row| row.values.len().min(run.len()))
                    .sum(),
                expr.span,
            )?;
            if !matrix.is_sparse() {
                let mut values = Vec::with_capacity(shape.0 * shape.1);
                rows.for_each(|row| values.extend_from_slice(&row.values[run.clone()]));
                return Some(Value::numbers(Matrix::dense(shape.0, shape.1, values)));
            }
            let entries = rows
                .enumerate()
                .flat_map(|(i, row)| row.entries().map(move |(j, value)| (i, j, value)));
            let kept: Vec<_> = entries
                .filter(|e| run.contains(&e.1))
                .map(|(i, j, v)| (i, j - run.start, v))
                .collect();
            return Some(Value::numbers(Matrix::sparse(shape.0, shape.1, &kept)));
        }
        let width = across.len();
        self.build(Some(shape), expr.span, |_, k| {
            Some(source.at(down.at(k / width) * cols + across.at(k % width)))
        })
    }

    #[inline]
    fn source<'v>(&'v self, base: &Expr, own: &'v Option<Value>) -> Option<&'v Value> {
        match base.kind {
            Kind::Symbol(k) => self.slots[k].as_ref().map(|slot| &slot.0),
            _ => own.as_ref(),
        }
    }

    #[inline]
    pub(super) fn picks(
        &mut self,
        subscript: &Subscript,
        length: usize,
        expr: &Expr,
        base: &Expr,
    ) -> Option<Picks> {
        let inside = |this: &mut Self, index: f64| match index {
            _ if index >= 0.0 && index < length as f64 => Some(index as usize),
            _ => this.out_of_range(index, length, expr.span, base),
        };
        match subscript {
            Subscript::At(index) if index.is_scalar() => {
                let index = self.whole_number(index, "an index")?;
                inside(self, index).map(|k| Picks::Run(k..k + 1))
            }
            Subscript::At(indices) => {
                let value = self.value(indices)?;
                let list = value.entries().map(|form| {
                    let index = self.require_whole(form.constant, indices, "an index")?;
                    inside(self, index)
                });
                list.collect::<Option<_>>().map(Picks::List)
            }
            Subscript::Slice(start, end) => {
                let mut end_of = |given: &Option<Expr>, absent: usize| match given {
                    Some(expr) => self.whole_number(expr, "the end of a slice"),
                    None => Some(absent as f64),
                };
                let (start, end) = (end_of(start, 0)?, end_of(end, length)?);
                if 0.0 <= start && start <= end && end <= length as f64 {
                    return Some(Picks::Run(start as usize..end as usize));
                }
                let message = format!(
                    "the slice {start}..{end} does not fit {}, which has {length}",
                    self.quote(base.span)
                );
                self.refuse(
                    Code::Shape,
                    expr.span,
                    message,
                    format!("a slice runs upwards, within 0..{length}"),
                )
            }
        }
    }

    #[cold]
    fn out_of_range<T>(&mut self, index: f64, length: usize, span: Span, base: &Expr) -> Option<T> {
        let (text, name) = (self.quote(span), self.quote(base.span));
        if index == length as f64 {
            let help = "indices start at 0, so the last of n entries is n - 1 and a loop over them is `0..n`";
            return self.refuse(
                Code::Shape,
                span,
                format!("`{text}` is one past the end of {name}"),
                help,
            );
        }
        if index < 0.0 {
            let help = "indices start at 0 and do not count from the end; start the loop later, or wrap with `%`";
            return self.refuse(
                Code::Shape,
                span,
                format!("`{text}` has the index {index}, before the start of {name}"),
                help,
            );
        }
        let message = format!("`{text}` has the index {index}, but {name} has only {length}");
        if base.axes.0.iter().any(Option::is_some) {
            let help =
                format!("a number indexes by position; a label needs quotes, as in `\"{index}\"`");
            return self.refuse(Code::Shape, span, message, help);
        }
        self.refuse(
            Code::Shape,
            span,
            message,
            format!("an index here lies in 0..{length}"),
        )
    }
}
