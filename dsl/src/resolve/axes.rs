//! Which set each axis of an expression is over. Axes that meet must be over the same set, unless one is over none.

use super::Resolver;
use crate::{Axes, Code, Expr, Function, Kind, Operator, Rank, Signature, Span};

/// One axis of an expression.
type Axis<'e> = (&'e Expr, usize);

/// The axis that runs down an operand of a product or a stack, and the one that runs across it.
fn down_and_across(expr: &Expr) -> [Option<Axis<'_>>; 2] {
    match expr.rank {
        Rank::Vector => [Some((expr, 0)), None],
        Rank::Row => [None, Some((expr, 0))],
        Rank::Matrix => [Some((expr, 0)), Some((expr, 1))],
        Rank::Scalar | Rank::Array(_) => [None, None],
    }
}

fn set_of((expr, axis): Axis) -> Option<usize> {
    expr.axes.set(axis)
}

impl Resolver<'_> {
    /// The set that these axes share, or `None` inside if none is over a set.
    fn common_set<'e>(
        &mut self,
        axes: impl IntoIterator<Item = Axis<'e>>,
        span: Span,
    ) -> Option<Option<usize>> {
        let mut labelled = axes.into_iter().filter(|&axis| set_of(axis).is_some());
        let Some(first) = labelled.next() else {
            return Some(None);
        };
        let Some(other) = labelled.find(|&axis| set_of(axis) != set_of(first)) else {
            return Some(set_of(first));
        };
        let [a, b] = [first, other].map(|(expr, _)| {
            let name = |axis| expr.axes.set(axis).map_or("..", |set| self.name_of(set));
            let names: Vec<&str> = (0..expr.rank.dimensions()).map(name).collect();
            format!(
                "{} is over [{}]",
                self.source.quote(expr.span),
                names.join(", ")
            )
        });
        let help = "entries pair up only over the same set; transpose with `.T`, index by a subset as in `buy[dairy]`, or write a `for`";
        self.refuse(Code::Shape, span, format!("{a}, but {b}"), help)
    }

    /// The axes of an operation entry by entry.
    pub(super) fn common_axes<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr> + Clone,
        span: Span,
    ) -> Option<Axes> {
        let count = exprs
            .clone()
            .into_iter()
            .map(|expr| expr.axes.0.len())
            .max();
        (0..count.unwrap_or(0))
            .map(|axis| self.common_set(exprs.clone().into_iter().map(|expr| (expr, axis)), span))
            .collect::<Option<_>>()
            .map(Axes)
    }

    /// Gives an expression its axes, from those of its parts. A selection has its own already.
    pub(super) fn infer_axes(&mut self, expr: &mut Expr) -> Option<()> {
        let span = expr.span;
        expr.axes = match &expr.kind {
            Kind::Symbol(k) => self.model.symbols[*k].axes.clone(),
            Kind::Transpose(inner) if inner.rank == Rank::Matrix => {
                Axes(vec![inner.axes.set(1), inner.axes.set(0)])
            }
            Kind::Negate(inner) | Kind::Transpose(inner) => inner.axes.clone(),
            Kind::Sum(terms) => self.common_axes(terms.iter().map(|term| &term.1), span)?,
            Kind::Binary(Operator::Times, a, b) if !a.is_scalar() && !b.is_scalar() => {
                let [down, inner] = down_and_across(a);
                let [other, across] = down_and_across(b);
                self.common_set(inner.into_iter().chain(other), span)?;
                Axes(down.into_iter().chain(across).map(set_of).collect())
            }
            Kind::Binary(_, a, b) => self.common_axes([&**a, &**b], span)?,
            Kind::List(items) => Axes([vec![None], self.common_axes(items, span)?.0].concat()),
            Kind::Generator(body, clauses) => {
                let set = clauses[0].set().filter(|_| clauses.len() == 1);
                Axes([&[set], &body.axes.0[..]].concat())
            }
            Kind::Call(function, arguments) => self.axes_of_call(*function, arguments, expr)?,
            _ => return Some(()),
        };
        expr.axes.0.truncate(expr.rank.dimensions());
        Some(())
    }

    fn axes_of_call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        call: &Expr,
    ) -> Option<Axes> {
        let span = call.span;
        let first = &arguments[0];
        let last = &arguments[arguments.len() - 1];
        Some(Axes(match (function, function.signature()) {
            (Function::QuadForm, _) => {
                vec![self.common_set([(first, 0), (last, 0), (last, 1)], span)?]
            }
            (Function::GeoMean, _) if first.rank.dimensions() != last.rank.dimensions() => {
                Vec::new()
            }
            (Function::GeoMean | Function::Cumsum | Function::RowSums, _)
            | (_, Signature::Entrywise | Signature::Extreme | Signature::Pairing) => {
                self.common_axes(arguments, span)?.0
            }
            (Function::ColumnSums | Function::Inv, _) => vec![first.axes.set(1), first.axes.set(0)],
            (Function::Diag, _) if first.rank != Rank::Matrix => vec![first.axes.set(0); 2],
            (Function::Diag, _) => vec![self.common_set([(first, 0), (first, 1)], span)?],
            (Function::SumArrays, _) => match &first.kind {
                Kind::Generator(body, _) => body.axes.0.clone(),
                _ => Vec::new(),
            },
            (Function::NormSpectral | Function::NormNuclear, _) => Vec::new(),
            (Function::MatrixFrac, _) => {
                vec![self.common_set([(first, 0), (last, 0), (last, 1)], span)?]
            }
            (_, Signature::Spectral) => vec![self.common_set([(first, 0), (first, 1)], span)?],
            (Function::Outer, _) => vec![first.axes.set(0), last.axes.set(0)],
            (Function::Hstack, _) => {
                let downs = arguments
                    .iter()
                    .filter_map(|block| down_and_across(block)[0]);
                vec![self.common_set(downs, span)?]
            }
            (Function::Vstack, _) => {
                let acrosses = arguments
                    .iter()
                    .map(|block| (block, block.rank.dimensions().saturating_sub(1)));
                vec![None, self.common_set(acrosses, span)?]
            }
            _ => Vec::new(),
        }))
    }
}
