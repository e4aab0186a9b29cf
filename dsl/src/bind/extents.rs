//! Arrays of more than two axes. Their values are stored as matrices, so the lengths of the axes come from the expression.

use super::select::Picks;
use super::{Binder, bound::extents, value::Value};
use crate::{Code, Expr, Kind, Rank, Span, Subscript};

impl Binder<'_> {
    /// The lengths of the axes of an expression with this value.
    pub(super) fn extents_of(&mut self, expr: &Expr, value: &Value) -> Option<Vec<usize>> {
        match expr.rank {
            Rank::Array(_) => self.deep_extents(expr),
            rank => Some(extents(rank, value.shape(), || &[])),
        }
    }

    fn extents(&mut self, expr: &Expr) -> Option<Vec<usize>> {
        if let Rank::Array(_) = expr.rank {
            return self.deep_extents(expr);
        }
        let value = self.value(expr)?;
        self.extents_of(expr, &value)
    }

    /// The lengths of the axes of an expression that has more than two.
    pub(super) fn deep_extents(&mut self, expr: &Expr) -> Option<Vec<usize>> {
        match &expr.kind {
            Kind::Symbol(k) => self.bound.deep_extents.get(k).cloned(),
            Kind::Select(base, subscripts) => {
                let whole = self.deep_extents(base)?;
                let picks = self.picks_by_axis(expr, base, subscripts, &whole)?;
                Some(kept(subscripts, &picks))
            }
            Kind::List(items) => Some([vec![items.len()], self.extents(&items[0])?].concat()),
            Kind::Generator(body, clauses) => {
                let mut found = vec![0; expr.rank.dimensions()];
                self.each(clauses, &mut |this| {
                    if found[0] == 0 {
                        found[1..].copy_from_slice(&this.extents(body)?);
                    }
                    found[0] += 1;
                    Some(())
                })?;
                Some(found)
            }
            _ => {
                let mut array = None;
                expr.for_each_child(&mut |child| {
                    array = array.or((!child.is_scalar()).then_some(child))
                });
                self.deep_extents(array?)
            }
        }
    }

    pub(super) fn require_same_extents(&mut self, a: &Expr, b: &Expr, span: Span) -> Option<()> {
        let first = self.extents(a)?;
        let second = self.extents(b)?;
        if first == second {
            return Some(());
        }
        let [a, b] = [(a, first), (b, second)].map(|(expr, extents)| {
            format!("{} is {}", self.quote(expr.span), Rank::described(&extents))
        });
        self.refuse(
            Code::Shape,
            span,
            format!("{a}, but {b}"),
            "the sizes must agree; only a scalar broadcasts",
        )
    }

    fn picks_by_axis(
        &mut self,
        expr: &Expr,
        base: &Expr,
        subscripts: &[Subscript],
        whole: &[usize],
    ) -> Option<Vec<Picks>> {
        let picks = |(axis, &length): (usize, &usize)| match subscripts.get(axis) {
            Some(subscript) => self.picks(subscript, length, expr, base),
            None => Some(Picks::Run(0..length)),
        };
        whole.iter().enumerate().map(picks).collect()
    }

    pub(super) fn select_deep(
        &mut self,
        expr: &Expr,
        base: &Expr,
        subscripts: &[Subscript],
    ) -> Option<Value> {
        let source = self.value(base)?;
        let whole = self.deep_extents(base)?;
        let picks = self.picks_by_axis(expr, base, subscripts, &whole)?;
        let shape = (!expr.is_scalar()).then(|| Rank::shape_of(&kept(subscripts, &picks)));
        self.build(shape, expr.span, |_, mut k| {
            let mut place = 0;
            let mut stride = 1;
            for (picks, length) in picks.iter().zip(&whole).rev() {
                place += stride * picks.at(k % picks.len());
                k /= picks.len();
                stride *= length;
            }
            Some(source.at(place))
        })
    }
}

/// The lengths of the axes that a selection keeps.
fn kept(subscripts: &[Subscript], picks: &[Picks]) -> Vec<usize> {
    let is_kept = |axis: &usize| !matches!(subscripts.get(*axis), Some(Subscript::At(index)) if index.is_scalar());
    (0..picks.len())
        .filter(is_kept)
        .map(|axis| picks[axis].len())
        .collect()
}
