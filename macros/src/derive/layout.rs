//! Where values lie: slots, shapes, indices and loops.

use super::{At, Deriver};
use epicut_dsl::{Clause, Definition, Expr, Function, Kind, Operator, Rank, Signature, Subscript};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

pub fn loop_index(level: usize) -> Ident {
    format_ident!("index_{level}")
}

/// Consecutive entries of a variable or a stage.
pub struct View {
    /// The names of the slices that hold the values and the adjoints.
    pub values: TokenStream,
    pub adjoints: TokenStream,
    pub range: TokenStream,
}

/// Code for the body of a loop, given an array and the place of one of its entries.
pub type Body<'b, 'm> = &'b mut dyn FnMut(&mut Deriver<'m>, &Expr, &At) -> Option<TokenStream>;

fn slot_of(expr: &Expr) -> Option<usize> {
    if let Kind::Symbol(slot) | Kind::Shared(slot, _) = expr.kind {
        Some(slot)
    } else {
        None
    }
}

fn is_whole_axis(subscript: Option<&Subscript>) -> bool {
    matches!(subscript, None | Some(Subscript::Slice(None, None)))
}

impl<'m> Deriver<'m> {
    /// Reads every slot in use into a local.
    pub(super) fn prelude(&self) -> TokenStream {
        let read = |slots: &std::collections::BTreeSet<usize>,
                    stem: &str,
                    how: fn(usize) -> TokenStream|
         -> TokenStream {
            let each = slots
                .iter()
                .map(|&slot| (format_ident!("{stem}_{slot}"), how(slot)));
            each.map(|(name, value)| quote!(let #name = #value;))
                .collect()
        };
        let scalars = read(&self.scalars, "scalar", |slot| quote!(layout.scalar(#slot)));
        let vectors = read(
            &self.vectors,
            "vector",
            |slot| quote!(layout.array(#slot).stored()),
        );
        let matrices = read(&self.matrices, "matrix", |slot| quote!(layout.array(#slot)));
        let areas = read(&self.areas, "area", |slot| quote!(layout.area(#slot)));
        quote!(#scalars #vectors #matrices #areas)
    }

    pub(super) fn area(&mut self, slot: usize) -> Ident {
        self.areas.insert(slot);
        format_ident!("area_{slot}")
    }

    fn matrix(&mut self, slot: usize) -> Ident {
        self.matrices.insert(slot);
        format_ident!("matrix_{slot}")
    }

    /// An entry of a constant slot.
    pub(super) fn datum(&mut self, slot: usize, rank: Rank, At { row, col }: &At) -> TokenStream {
        if rank == Rank::Matrix {
            let matrix = self.matrix(slot);
            return quote!(#matrix.at(#row, #col));
        }
        let (slots, stem) = if rank == Rank::Scalar {
            (&mut self.scalars, "scalar")
        } else {
            (&mut self.vectors, "vector")
        };
        slots.insert(slot);
        let name = format_ident!("{stem}_{slot}");
        if rank == Rank::Scalar {
            quote!(#name)
        } else {
            quote!(#name[#col])
        }
    }

    /// The slices and the area of a variable, or of a slot that it stages.
    pub(super) fn storage(&mut self, expr: &Expr) -> Option<(TokenStream, TokenStream, Ident)> {
        let slot = slot_of(expr).filter(|_| !expr.is_constant())?;
        match (
            &expr.kind,
            self.model
                .symbols
                .get(slot)
                .map(|symbol| &symbol.definition),
        ) {
            (Kind::Shared(_, inner), _) => self.stage(slot, inner)?,
            (_, Some(Definition::Let(inner))) => self.stage(slot, inner)?,
            _ => return Some((quote!(x), quote!(gradient), self.area(slot))),
        }
        Some((quote!(staged), quote!(adjoints), self.area(slot)))
    }

    /// A vector that lies in one piece.
    pub(super) fn view(&mut self, expr: &Expr) -> Option<View> {
        let (base, first) = match &expr.kind {
            _ if expr.rank.dimensions() != 1 => return None,
            Kind::Transpose(inner) => return self.view(inner),
            Kind::Select(base, subscripts) => match (&subscripts[..], base.rank) {
                ([Subscript::Slice(..)], Rank::Vector | Rank::Row) => {
                    (&**base, self.source(expr, &At::origin())?)
                }
                (
                    [Subscript::At(row)] | [Subscript::At(row), Subscript::Slice(..)],
                    Rank::Matrix,
                ) if row.is_scalar() => (&**base, self.source(expr, &At::origin())?),
                _ => return None,
            },
            _ => (expr, At::origin()),
        };
        let ((values, adjoints, area), At { row, col }, (_, length)) =
            (self.storage(base)?, first, self.shape(expr)?);
        Some(View {
            values,
            adjoints,
            range: quote!({ let first = #area.first + #row * #area.cols + #col; first..first + #length }),
        })
    }

    /// Row `row` of a constant array as a `Row`, if it is a whole row of the data.
    pub(super) fn data_row(&mut self, expr: &Expr, row: &TokenStream) -> Option<TokenStream> {
        match &expr.kind {
            _ if !expr.is_constant() => None,
            Kind::Transpose(inner) if inner.rank != Rank::Matrix => self.data_row(inner, row),
            Kind::Select(base, subscripts)
                if base.rank == Rank::Matrix && is_whole_axis(subscripts.get(1)) =>
            {
                let At { row, .. } = self.source(
                    expr,
                    &At {
                        row: row.clone(),
                        col: quote!(0usize),
                    },
                )?;
                self.data_row(base, &row)
            }
            _ => {
                let matrix = self.matrix(slot_of(expr)?);
                Some(quote!(#matrix.row(#row)))
            }
        }
    }

    /// A constant as an `i64`. Loop indices stay integers.
    pub(super) fn integer(&mut self, expr: &Expr, at: &At) -> Option<TokenStream> {
        fn exact(expr: &Expr) -> Option<TokenStream> {
            match &expr.kind {
                Kind::Index(level) => Some(quote::ToTokens::into_token_stream(loop_index(*level))),
                Kind::Number(number) if number.fract() == 0.0 && number.abs() < 1e6 => {
                    Some(quote::ToTokens::into_token_stream(*number as i64))
                }
                Kind::Binary(Operator::Times, a, b) => exact(a)
                    .zip(exact(b))
                    .map(|(a, b)| quote!(#a.wrapping_mul(#b))),
                Kind::Sum(terms) => terms.iter().try_fold(quote!(0i64), |sum, (sign, term)| {
                    exact(term).map(|term| {
                        if *sign < 0.0 {
                            quote!(#sum.wrapping_sub(#term))
                        } else {
                            quote!(#sum.wrapping_add(#term))
                        }
                    })
                }),
                _ => None,
            }
        }
        exact(expr).or_else(|| self.number(expr, at).map(|number| quote!((#number as i64))))
    }

    /// A constant as an `f64` expression.
    pub(super) fn number(&mut self, expr: &Expr, at: &At) -> Option<TokenStream> {
        let super::Entry { forward, value, .. } = self.entry(expr, at)?;
        Some(quote!(({ #forward #value })))
    }

    /// The place in the base of an entry of a selection.
    pub(super) fn source(&mut self, expr: &Expr, at: &At) -> Option<At> {
        let Kind::Select(base, subscripts) = &expr.kind else {
            return None;
        };
        let mut own = if expr.rank == Rank::Matrix {
            vec![&at.col, &at.row]
        } else {
            vec![&at.col]
        };
        let mut places = Vec::new();
        for axis in 0..base.rank.dimensions() {
            let (start, offset) = match subscripts.get(axis) {
                Some(Subscript::At(index)) if index.is_scalar() => (self.integer(index, at)?, None),
                Some(Subscript::At(indices)) => (
                    self.integer(indices, &At::column(own.pop()?.clone()))?,
                    None,
                ),
                Some(Subscript::Slice(Some(start), _)) => (self.integer(start, at)?, own.pop()),
                _ => (quote!(0i64), own.pop()),
            };
            let offset = offset.into_iter();
            places.push(quote!((#start as usize #(+ #offset)*)));
        }
        Some(At {
            col: places.pop()?,
            row: places.pop().unwrap_or(quote!(0usize)),
        })
    }

    /// The rows and columns of an array.
    pub(super) fn shape(&mut self, expr: &Expr) -> Option<(TokenStream, TokenStream)> {
        *self.fuel = self.fuel.checked_sub(1)?;
        let ranked = |mut sizes: Vec<TokenStream>| {
            Some((sizes.pop()?, sizes.pop().unwrap_or(quote!(1usize))))
                .map(|(cols, rows)| (rows, cols))
        };
        match &expr.kind {
            _ if expr.is_scalar() => Some((quote!(1usize), quote!(1usize))),
            Kind::Symbol(slot) | Kind::Shared(slot, _) => {
                Some(self.area(*slot)).map(|area| (quote!(#area.rows), quote!(#area.cols)))
            }
            Kind::Transpose(inner) if expr.rank == Rank::Matrix => {
                self.shape(inner).map(|(rows, cols)| (cols, rows))
            }
            Kind::Binary(Operator::Times, a, b) if !a.is_scalar() && !b.is_scalar() => {
                ranked(vec![
                    self.shape(a)
                        .filter(|_| (a.rank, b.rank) == (Rank::Matrix, Rank::Vector))?
                        .0,
                ])
            }
            Kind::Select(base, subscripts) => {
                let (rows, cols) = self.shape(base)?;
                let mut sizes = Vec::new();
                for (axis, length) in [rows, cols]
                    .into_iter()
                    .skip(2 - base.rank.dimensions())
                    .enumerate()
                {
                    match subscripts.get(axis) {
                        Some(Subscript::At(index)) if index.is_scalar() => {}
                        Some(Subscript::At(indices)) => sizes.push(self.shape(indices)?.1),
                        Some(Subscript::Slice(start, end)) => {
                            let mut end_of = |given: &Option<Expr>, absent| {
                                given
                                    .as_ref()
                                    .map_or(Some(absent), |expr| self.integer(expr, &At::origin()))
                            };
                            let (start, end) = (end_of(start, quote!(0i64))?, end_of(end, length)?);
                            sizes.push(quote!((#end as usize - #start as usize)));
                        }
                        None => sizes.push(length),
                    }
                }
                ranked(sizes)
            }
            Kind::List(items) if expr.rank != Rank::Matrix => {
                Some(items.len()).map(|count| (quote!(1usize), quote!(#count)))
            }
            Kind::Generator(body, clauses) => {
                let ([Clause::For { start, end, .. }], true) = (&clauses[..], body.is_scalar())
                else {
                    return None;
                };
                let (start, end) = (
                    self.integer(start, &At::origin())?,
                    self.integer(end, &At::origin())?,
                );
                ranked(vec![quote!(((#end - #start).max(0) as usize))])
            }
            Kind::Call(function, arguments)
                if !matches!(
                    function.signature(),
                    Signature::Entrywise | Signature::Extreme
                ) =>
            {
                self.array_shape(*function, arguments, expr.rank)
            }
            Kind::List(_) => None,
            _ => {
                let mut array = None;
                expr.for_each_child(&mut |child| {
                    array = array.or(Some(child).filter(|child| !child.is_scalar()))
                });
                self.shape(array?)
            }
        }
    }

    /// Runs a body for every entry of an array.
    pub(super) fn each(&mut self, expr: &Expr, body: Body<'_, 'm>) -> Option<TokenStream> {
        match &expr.kind {
            _ if expr.is_scalar() => body(self, expr, &At::origin()).map(|code| quote!({ #code })),
            Kind::List(items) | Kind::Call(Function::Concat | Function::Flatten, items) => {
                items.iter().map(|item| self.each(item, body)).collect()
            }
            Kind::Generator(inner, clauses) => self.each_step(inner, clauses, body),
            _ => {
                let ((rows, cols), row, col) =
                    (self.shape(expr)?, self.fresh("row"), self.fresh("col"));
                let at = At::column(quote!(#col));
                if expr.rank != Rank::Matrix {
                    return self.sliding(col, (quote!(0usize), cols), |this| body(this, expr, &at));
                }
                let code = body(
                    self,
                    expr,
                    &At {
                        row: quote!(#row),
                        ..at
                    },
                )?;
                Some(quote!(for #row in 0..#rows { for #col in 0..#cols { #code } }))
            }
        }
    }

    /// The same for the items of a generator.
    fn each_step(
        &mut self,
        item: &Expr,
        clauses: &[Clause],
        body: Body<'_, 'm>,
    ) -> Option<TokenStream> {
        match clauses {
            [] => self.each(item, body),
            [Clause::If(condition), rest @ ..] => {
                let (holds, code) = (
                    self.condition(condition)?,
                    self.each_step(item, rest, body)?,
                );
                Some(quote!(if #holds { #code }))
            }
            [
                Clause::For {
                    level, start, end, ..
                },
                rest @ ..,
            ] => {
                let range = (
                    self.integer(start, &At::origin())?,
                    self.integer(end, &At::origin())?,
                );
                self.sliding(loop_index(*level), range, |this| {
                    this.each_step(item, rest, body)
                })
            }
        }
    }

    fn condition(&mut self, expr: &Expr) -> Option<TokenStream> {
        let Kind::Binary(operator, a, b) = &expr.kind else {
            return None;
        };
        let (a, b, symbol) = match operator {
            Operator::Compare(comparison) => (
                self.number(a, &At::origin())?,
                self.number(b, &At::origin())?,
                comparison.symbol(),
            ),
            _ => (
                self.condition(a)?,
                self.condition(b)?,
                if *operator == Operator::And {
                    "&&"
                } else {
                    "||"
                },
            ),
        };
        let symbol: TokenStream = symbol.parse().ok()?;
        Some(quote!((#a #symbol #b)))
    }
}
