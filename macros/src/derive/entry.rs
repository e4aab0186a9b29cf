//! Straight-line code for one entry of an expression.

use super::layout::{View, loop_index};
use super::{At, Deriver, Entry};
use epicut_dsl::{Clause, Expr, Function, Kind, Operator, Rank, Signature};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most items of a list that is read by position, each read computing them all.
const LONGEST_LIST: usize = 8;

/// Whether computing an expression takes a loop.
fn loops(expr: &Expr) -> bool {
    let mut found = false;
    match &expr.kind {
        Kind::Shared(..) | Kind::Select(..) => {}
        _ => expr.for_each_child(&mut |child| found |= !child.is_scalar() || loops(child)),
    }
    found
}

impl Deriver<'_> {
    /// An entry with fresh names. `code` is given the names of its value and its adjoint, and returns the two passes.
    pub(super) fn make(
        &mut self,
        code: impl FnOnce(&Ident, &Ident) -> (TokenStream, TokenStream),
    ) -> Entry {
        let (value, adjoint) = (self.fresh("value"), self.fresh("adjoint"));
        let (forward, backward) = code(&value, &adjoint);
        Entry {
            forward,
            value,
            adjoint,
            backward,
        }
    }

    fn constant(&mut self, number: TokenStream) -> Entry {
        self.make(|value, _| (quote!(let #value: f64 = #number;), quote!()))
    }

    /// A function of operands, from an expression for the tuple of its value and its slope in each.
    pub(super) fn combine(&mut self, operands: &[Entry], tuple: TokenStream) -> Entry {
        let slopes: Vec<Ident> = operands.iter().map(|_| self.fresh("slope")).collect();
        let (earlier, kinds) = (
            operands.iter().map(|operand| &operand.forward),
            operands.iter().map(|_| quote!(f64)),
        );
        self.make(|value, adjoint| {
            let backward = operands
                .iter()
                .zip(&slopes)
                .map(|(operand, slope)| operand.pull(quote!(#adjoint * #slope)));
            (
                quote!(#(#earlier)* let (#value, #(#slopes),*): (f64, #(#kinds),*) = #tuple;),
                backward.collect(),
            )
        })
    }

    /// The operands of an operation entry by entry. A scalar that takes a loop must not be computed for every entry.
    fn operands<'e>(
        &mut self,
        parent: &Expr,
        children: impl IntoIterator<Item = &'e Expr>,
        at: &At,
    ) -> Option<Vec<Entry>> {
        let is_cheap = |child: &Expr| parent.is_scalar() || !child.is_scalar() || !loops(child);
        children
            .into_iter()
            .map(|child| is_cheap(child).then(|| self.entry(child, at))?)
            .collect()
    }

    pub(super) fn entry(&mut self, expr: &Expr, at: &At) -> Option<Entry> {
        *self.fuel = self.fuel.checked_sub(1)?;
        let at = &match expr.rank {
            Rank::Scalar => At::origin(),
            Rank::Matrix => at.clone(),
            _ => At::column(at.col.clone()),
        };
        Some(match &expr.kind {
            Kind::Number(number) if number.is_finite() => self.constant(quote!(#number)),
            Kind::Number(_) => self.constant(quote!(f64::INFINITY)),
            Kind::Index(level) => {
                Some(loop_index(*level)).map(|index| self.constant(quote!(#index as f64)))?
            }
            Kind::Symbol(slot) | Kind::Shared(slot, _) if expr.is_constant() => {
                Some(self.datum(*slot, expr.rank, at)).map(|datum| self.constant(datum))?
            }
            Kind::Symbol(_) | Kind::Shared(..) => {
                let ((values, adjoints, area), place, At { row, col }) =
                    (self.storage(expr)?, self.fresh("place"), at);
                self.make(|value, adjoint| {
                    (
                        quote!(let #place = #area.first + #row * #area.cols + #col; let #value: f64 = #values[#place];),
                        quote!(#adjoints[#place] += #adjoint;),
                    )
                })
            }
            Kind::Negate(inner) => self.signed_sum(expr, [(-1.0, &**inner)], at)?,
            Kind::Sum(terms) => {
                self.signed_sum(expr, terms.iter().map(|(sign, term)| (*sign, term)), at)?
            }
            Kind::Transpose(inner) if expr.rank == Rank::Matrix => self.entry(
                inner,
                &At {
                    row: at.col.clone(),
                    col: at.row.clone(),
                },
            )?,
            Kind::Transpose(inner) => self.entry(inner, at)?,
            Kind::Select(base, _) => {
                let entry = self.source(expr, at).and_then(|at| self.entry(base, &at))?;
                self.carry(expr, at, entry)
            }
            Kind::Binary(Operator::Times, a, b) if !a.is_scalar() && !b.is_scalar() => {
                match (a.rank, b.rank) {
                    (Rank::Matrix, Rank::Vector) => self.row_times(a, &at.col, b)?,
                    (Rank::Row, Rank::Vector) => self.summed(expr)?,
                    _ => return None,
                }
            }
            Kind::Binary(operator, a, b) => {
                let is_whole_power = matches!(b.kind, Kind::Number(p) if p >= 1.0);
                self.has_pole |=
                    *operator == Operator::Power && !is_whole_power && !expr.is_constant();
                self.has_pole |=
                    matches!(operator, Operator::Over | Operator::EntryOver) && !b.is_constant();
                self.operands(expr, [&**a, &**b], at)
                    .map(|pair| self.binary(*operator, &pair, b.is_constant()))?
            }
            Kind::List(items)
                if expr.rank != Rank::Matrix && (1..=LONGEST_LIST).contains(&items.len()) =>
            {
                let (items, col) = (self.operands(expr, items, at)?, &at.col);
                let (values, places) = (items.iter().map(|item| &item.value), 0..items.len());
                self.combine(
                    &items,
                    quote!(([#(#values),*][#col], #(f64::from(#col == #places)),*)),
                )
            }
            Kind::Generator(body, clauses) => {
                let ([Clause::For { level, start, .. }], true) = (&clauses[..], body.is_scalar())
                else {
                    return None;
                };
                let (index, start, col, inner) = (
                    loop_index(*level),
                    self.integer(start, at)?,
                    &at.col,
                    self.entry(body, at)?,
                );
                // Another generator of the same level may shadow the index before the backward pass needs it.
                let (
                    own,
                    Entry {
                        forward, backward, ..
                    },
                ) = (self.fresh("own"), &inner);
                let backward = if backward.is_empty() {
                    quote!()
                } else {
                    quote!(let #index = #own; #backward)
                };
                Entry {
                    forward: quote!(let #own: i64 = #start + #col as i64; let #index = #own; #forward),
                    backward,
                    ..inner
                }
            }
            Kind::Call(function, arguments) => match function.signature() {
                Signature::Entrywise => self
                    .operands(expr, arguments, at)
                    .and_then(|operands| self.entrywise(*function, &operands))?,
                Signature::Extreme if arguments.len() > 1 => self
                    .operands(expr, arguments, at)
                    .map(|operands| self.extreme(*function, &operands))?,
                _ if !expr.is_scalar() => self.array_entry(*function, arguments, expr.rank, at)?,
                _ => self.reduction(expr, *function, arguments)?,
            },
            _ => return None,
        })
    }

    fn signed_sum<'e>(
        &mut self,
        expr: &Expr,
        terms: impl IntoIterator<Item = (f64, &'e Expr)>,
        at: &At,
    ) -> Option<Entry> {
        let (signs, terms): (Vec<f64>, Vec<_>) = terms.into_iter().unzip();
        let operands = self
            .operands(expr, terms, at)
            .filter(|operands| operands.len() <= 256)?;
        let values = operands.iter().map(|operand| &operand.value);
        Some(self.combine(&operands, quote!((#((#signs) * #values)+*, #(#signs),*))))
    }

    fn binary(&mut self, operator: Operator, pair: &[Entry], has_constant_right: bool) -> Entry {
        let (a, b) = (&pair[0].value, &pair[1].value);
        let tuple = match operator {
            Operator::Times | Operator::EntryTimes => quote!((#a * #b, #b, #a)),
            Operator::Over | Operator::EntryOver => quote!((#a / #b, 1.0 / #b, -#a / (#b * #b))),
            Operator::Power if has_constant_right => {
                quote!({ let (value, slope) = kernel::power(#a, #b); (value, slope, 0.0) })
            }
            Operator::Power => {
                quote!({ let (value, slope) = kernel::power(#a, #b); (value, slope, value * #a.ln()) })
            }
            _ => quote!((#a - #b * (#a / #b).floor(), 0.0, 0.0)),
        };
        self.combine(pair, tuple)
    }

    fn entrywise(&mut self, function: Function, operands: &[Entry]) -> Option<Entry> {
        let (u, name) = (&operands[0].value, format_ident!("{}", function.name()));
        self.has_pole |= matches!(
            function,
            Function::Sqrt | Function::Entropy | Function::RelEntropy | Function::KlDiv
        ) || function.is_logarithm();
        let tuple = match (function, operands.get(1).map(|second| &second.value)) {
            (Function::AssumeConvex | Function::AssumeConcave, _) => return None,
            (Function::Floor | Function::Ceil, _) => quote!((#u.#name(), 0.0)),
            (Function::Round, _) => quote!((#u.round_ties_even(), 0.0)),
            (Function::Sign, _) => quote!((kernel::abs(#u).1, 0.0)),
            (Function::Log2, _) => quote!((#u.log2(), ::std::f64::consts::LOG2_E / #u)),
            (Function::Log10, _) => quote!((#u.log10(), ::std::f64::consts::LOG10_E / #u)),
            (Function::Log1p, _) => quote!((#u.ln_1p(), 1.0 / (1.0 + #u))),
            (Function::Huber, None) => quote!(kernel::huber(#u, 1.0)),
            (Function::Huber, Some(m)) => {
                quote!({ let (value, slope) = kernel::huber(#u, #m); (value, slope, 0.0) })
            }
            (_, Some(v)) => quote!(kernel::#name(#u, #v)),
            (_, None) => quote!(kernel::#name(#u)),
        };
        Some(self.combine(operands, tuple))
    }

    fn extreme(&mut self, function: Function, operands: &[Entry]) -> Entry {
        let (winner, sign) = (
            self.fresh("winner"),
            if function == Function::Max { 1.0 } else { -1.0 },
        );
        let (earlier, values) = (
            operands.iter().map(|operand| &operand.forward),
            operands.iter().map(|operand| &operand.value),
        );
        self.make(|value, adjoint| {
            let branches = operands.iter().enumerate().filter(|(_, operand)| !operand.backward.is_empty());
            let backward = branches
                .map(|(k, operand)| (k, operand.pull(quote!(#adjoint))))
                .map(|(k, pull)| quote!(if #winner == #k { #pull }));
            (quote!(#(#earlier)* let (#value, #winner) = kernel::extreme(&[#(#values),*], #sign);), backward.collect())
        })
    }

    /// A row of the data times a vector that lies in one piece.
    pub(super) fn row_times(
        &mut self,
        data: &Expr,
        row: &TokenStream,
        vector: &Expr,
    ) -> Option<Entry> {
        let (
            row,
            View {
                values,
                adjoints,
                range,
            },
        ) = (self.data_row(data, row)?, self.view(vector)?);
        let (own_row, own_range) = (self.fresh("row"), self.fresh("range"));
        Some(self.make(|value, adjoint| {
            let forward = quote!(let (#own_row, #own_range) = (#row, #range); let #value: f64 = #own_row.dot(&#values[#own_range.clone()]););
            (forward, quote!(#own_row.add_to(#adjoint, &mut #adjoints[#own_range.clone()]);))
        }))
    }
}
