//! Entries of the arrays that rearrange or combine the entries of others.
//!
//! Running sums and stacked blocks have no code here: the graph holds each of their entries as one form.

use super::{At, Deriver, Entry};
use epicut_dsl::{Expr, Function, Kind, Rank};
use proc_macro2::TokenStream;
use quote::quote;

/// The highest order of differences that is written out.
const HIGHEST_ORDER: f64 = 8.0;

/// The order of a `diff`, if the text gives it.
fn order(arguments: &[Expr]) -> Option<usize> {
    match arguments.get(1).map(|second| &second.kind) {
        None => Some(1),
        Some(&Kind::Number(order)) if order <= HIGHEST_ORDER => Some(order as usize),
        Some(_) => None,
    }
}

/// Whether an argument of `outer` or `kron` is a vector that stands as a column.
fn is_column(function: Function, arguments: &[Expr], k: usize, rank: Rank) -> bool {
    match function {
        Function::Outer => k == 0,
        _ => rank == Rank::Matrix && arguments[k].rank == Rank::Vector,
    }
}

impl Deriver<'_> {
    /// The shape of a factor of `outer` or `kron`.
    fn factor_shape(
        &mut self,
        function: Function,
        arguments: &[Expr],
        k: usize,
        rank: Rank,
    ) -> Option<(TokenStream, TokenStream)> {
        let (rows, cols) = self.shape(&arguments[k])?;
        Some(if is_column(function, arguments, k, rank) {
            (cols, rows)
        } else {
            (rows, cols)
        })
    }

    pub(super) fn array_shape(
        &mut self,
        function: Function,
        arguments: &[Expr],
        rank: Rank,
    ) -> Option<(TokenStream, TokenStream)> {
        let one = quote!(1usize);
        match function {
            Function::Diff => {
                let length = self.shape(&arguments[0])?.1;
                order(arguments).map(|order| (one, quote!((#length - #order))))
            }
            Function::Conv => {
                let first = self.shape(&arguments[0])?.1;
                let second = self.shape(&arguments[1])?.1;
                Some((one, quote!((#first + #second - 1))))
            }
            Function::Flatten => self
                .shape(&arguments[0])
                .map(|(rows, cols)| (one, quote!((#rows * #cols)))),
            Function::Reshape => {
                let rows = self.integer(&arguments[1], &At::origin())?;
                let cols = self.integer(&arguments[2], &At::origin())?;
                Some((quote!((#rows as usize)), quote!((#cols as usize))))
            }
            Function::Outer | Function::Kron => {
                let (m, n) = self.factor_shape(function, arguments, 0, rank)?;
                let (p, q) = self.factor_shape(function, arguments, 1, rank)?;
                Some((quote!((#m * #p)), quote!((#n * #q))))
            }
            _ => None,
        }
    }

    pub(super) fn array_entry(
        &mut self,
        function: Function,
        arguments: &[Expr],
        rank: Rank,
        at: &At,
    ) -> Option<Entry> {
        let At { row, col } = at;
        match function {
            Function::Diff => self.difference(&arguments[0], order(arguments)?, col),
            Function::Conv => self.convolution(arguments, col),
            Function::Flatten | Function::Reshape => {
                let width = self.array_shape(function, arguments, rank)?.1;
                let cols = self.shape(&arguments[0])?.1;
                let place = quote!((#row * #width + #col));
                self.entry(
                    &arguments[0],
                    &At {
                        row: quote!((#place / #cols)),
                        col: quote!((#place % #cols)),
                    },
                )
            }
            Function::Outer | Function::Kron => {
                let (p, q) = self.factor_shape(function, arguments, 1, rank)?;
                let places = [
                    [quote!((#row / #p)), quote!((#col / #q))],
                    [quote!((#row % #p)), quote!((#col % #q))],
                ];
                let mut pair = Vec::new();
                for (k, [row, col]) in places.into_iter().enumerate() {
                    let at = if is_column(function, arguments, k, rank) {
                        At::column(row)
                    } else {
                        At { row, col }
                    };
                    pair.push(self.entry(&arguments[k], &at)?);
                }
                let [a, b] = [0, 1].map(|k| pair[k].value.clone());
                Some(self.combine(&pair, quote!((#a * #b, #b, #a))))
            }
            _ => None,
        }
    }

    /// Σ (-1)^(order - k) C(order, k) v[col + k].
    fn difference(&mut self, vector: &Expr, order: usize, col: &TokenStream) -> Option<Entry> {
        let mut weights = vec![(-1.0_f64).powi(order as i32)];
        for k in 0..order {
            weights.push(-weights[k] * (order - k) as f64 / (k + 1) as f64);
        }
        let entries: Vec<Entry> = (0..=order)
            .map(|k| self.entry(vector, &At::column(quote!((#col + #k)))))
            .collect::<Option<_>>()?;
        let values = entries.iter().map(|entry| &entry.value);
        Some(self.combine(&entries, quote!((#((#weights) * #values)+*, #(#weights),*))))
    }

    /// Σ a[k] b[col - k].
    fn convolution(&mut self, pair: &[Expr], col: &TokenStream) -> Option<Entry> {
        let first = self.shape(&pair[0])?.1;
        let second = self.shape(&pair[1])?.1;
        self.accumulated(|this, sink| {
            let k = this.fresh("tap");
            let factors = [
                this.entry(&pair[0], &At::column(quote!(#k)))?,
                this.entry(&pair[1], &At::column(quote!((#col - #k))))?,
            ];
            let [a, b] = [0, 1].map(|k| factors[k].value.clone());
            let code = sink.take(&this.combine(&factors, quote!((#a * #b, #b, #a))), &quote!(1.0_f64));
            Some(quote!(for #k in usize::saturating_sub(#col + 1, #second)..usize::min(#col + 1, #first) #code))
        })
    }
}
