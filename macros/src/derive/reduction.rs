//! Loops: sums, whose two passes can be one, and the other reductions, which need a pass each way.

use super::layout::View;
use super::{At, Deriver, Entry, Sink};
use epicut_dsl::{Expr, Function, Kind, Operator, Rank};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// Code for a value and its slopes, from the names of the operands' values.
type Tuple = fn(&[&Ident]) -> TokenStream;

/// The `p` of a norm, if the text gives it.
fn order(function: Function, arguments: &[Expr]) -> Option<f64> {
    match (function, arguments.get(1).map(|second| &second.kind)) {
        (Function::Norm1, _) => Some(1.0),
        (Function::NormInf, _) => Some(f64::INFINITY),
        (Function::Norm2 | Function::Norm, None) => Some(2.0),
        (Function::Norm, Some(Kind::Number(p))) => Some(*p),
        _ => None,
    }
}

impl Sink<'_> {
    /// Adds `factor` times an entry.
    pub(super) fn take(self, entry: &Entry, factor: &TokenStream) -> TokenStream {
        let (Entry { forward, value, .. }, total) = (entry, self.total.into_iter());
        let pull = self
            .weight
            .map(|weight| entry.pull(quote!(#weight * #factor)))
            .filter(|pull| !pull.is_empty())
            .into_iter();
        quote!({ #forward #(#total += #factor * #value;)* #(if WANTS #pull)* })
    }
}

impl Deriver<'_> {
    /// Adds `factor` times an entry to a sink, passing the factor down through everything linear.
    pub(super) fn add(
        &mut self,
        expr: &Expr,
        at: &At,
        factor: &TokenStream,
        sink: Sink,
    ) -> Option<TokenStream> {
        *self.fuel = self.fuel.checked_sub(1)?;
        let mut scaled = |inner: &Expr, by: &Expr, divides: bool| {
            let (own, by) = (self.fresh("factor"), self.number(by, at)?);
            let (code, product) = (
                self.add(inner, at, &quote!(#own), sink)?,
                if divides {
                    quote!(#factor / #by)
                } else {
                    quote!(#factor * #by)
                },
            );
            Some(quote!({ let #own: f64 = #product; #code }))
        };
        match &expr.kind {
            _ if !expr.is_scalar() => self.entry(expr, at).map(|entry| sink.take(&entry, factor)),
            Kind::Binary(Operator::Times, a, b) if a.is_scalar() && a.is_constant() => {
                scaled(b, a, false)
            }
            Kind::Binary(operator @ (Operator::Times | Operator::Over), a, b)
                if b.is_scalar() && b.is_constant() =>
            {
                scaled(a, b, *operator == Operator::Over)
            }
            Kind::Negate(inner) => self.add(inner, at, &quote!((-#factor)), sink),
            Kind::Sum(terms) => terms
                .iter()
                .map(|(sign, term)| {
                    self.add(
                        term,
                        at,
                        &if *sign < 0.0 {
                            quote!((-#factor))
                        } else {
                            factor.clone()
                        },
                        sink,
                    )
                })
                .collect(),
            Kind::Binary(Operator::Times, a, b) if !a.is_scalar() => match &a.kind {
                Kind::Binary(Operator::Times, left, middle) if middle.rank == Rank::Matrix => {
                    self.bilinear(left, middle, b, factor, sink)
                }
                _ => self.dot(a, b, factor, sink),
            },
            Kind::Call(Function::Dot, pair) => self.dot(&pair[0], &pair[1], factor, sink),
            Kind::Call(Function::QuadForm, pair) if !pair[0].is_scalar() => {
                self.quad_form(&pair[0], &pair[1], factor, sink)
            }
            Kind::Call(Function::Sum, array) => self.add_all(&array[0], factor, sink),
            Kind::Call(Function::Mean, array) => {
                let (own, count) = (self.fresh("factor"), self.count(&array[0])?);
                let code = self.add_all(&array[0], &quote!(#own), sink)?;
                Some(quote!({ let #own: f64 = #factor / #count; #code }))
            }
            Kind::Call(Function::SumSquares, array) => {
                self.add_each(&array[0], &quote!(square), factor, sink)
            }
            Kind::Call(function, array) if order(*function, array) == Some(1.0) => {
                self.add_each(&array[0], &quote!(abs), factor, sink)
            }
            _ => self.entry(expr, at).map(|entry| sink.take(&entry, factor)),
        }
    }

    /// Adds every entry of an array. Each has a subtotal, so that the loop waits on one addition and not on several.
    fn add_all(&mut self, array: &Expr, factor: &TokenStream, sink: Sink) -> Option<TokenStream> {
        self.each(array, &mut |this, inner, at| {
            let (own, total) = (this.fresh("subtotal"), sink.total.into_iter());
            let code = this.add(
                inner,
                at,
                factor,
                Sink {
                    total: sink.total.and(Some(&own)),
                    ..sink
                },
            )?;
            Some(quote!(let mut #own = -0.0_f64; #code #(#total += #own;)*))
        })
    }

    /// Adds a kernel's value at each entry of an array.
    fn add_each(
        &mut self,
        array: &Expr,
        kernel: &TokenStream,
        factor: &TokenStream,
        sink: Sink,
    ) -> Option<TokenStream> {
        self.each(array, &mut |this, inner, at| {
            let entry = this.entry(inner, at)?;
            let value = entry.value.clone();
            Some(sink.take(
                &this.combine(&[entry], quote!(kernel::#kernel(#value))),
                factor,
            ))
        })
    }

    pub(super) fn count(&mut self, array: &Expr) -> Option<TokenStream> {
        let count = self.fresh("count");
        let code = self.each(array, &mut |_, _, _| Some(quote!(#count += 1;)))?;
        Some(quote!(({ let mut #count = 0usize; #code #count } as f64)))
    }

    fn product(&mut self, pair: [Entry; 2]) -> Entry {
        let (a, b) = (pair[0].value.clone(), pair[1].value.clone());
        self.combine(&pair, quote!((#a * #b, #b, #a)))
    }

    fn dot(&mut self, a: &Expr, b: &Expr, factor: &TokenStream, sink: Sink) -> Option<TokenStream> {
        let (data, other) = if a.is_constant() { (a, b) } else { (b, a) };
        if let Some(entry) = (data.rank.dimensions() == 1)
            .then(|| self.row_times(data, &quote!(0usize), other))
            .flatten()
        {
            return Some(sink.take(&entry, factor));
        }
        let ((rows, cols), row, col) = (self.shape(a)?, self.fresh("row"), self.fresh("col"));
        let at = At {
            row: quote!(#row),
            col: quote!(#col),
        };
        let pair = [self.entry(a, &at)?, self.entry(b, &at)?];
        let code = sink.take(&self.product(pair), factor);
        Some(quote!(for #row in 0..#rows { for #col in 0..#cols #code }))
    }

    /// `aᵀ P b`, a row of `P` at a time.
    fn bilinear(
        &mut self,
        a: &Expr,
        matrix: &Expr,
        b: &Expr,
        factor: &TokenStream,
        sink: Sink,
    ) -> Option<TokenStream> {
        let (View { range, .. }, row) = (self.view(a)?, self.fresh("row"));
        let pair = [
            self.entry(a, &At::column(quote!(#row)))?,
            self.row_times(matrix, &quote!(#row), b)?,
        ];
        let code = sink.take(&self.product(pair), factor);
        Some(quote!(for #row in 0..(#range).len() #code))
    }

    /// `uᵀ P u`. If `P` is symmetric the slope is `2 P u`, which takes no second pass over it.
    fn quad_form(
        &mut self,
        u: &Expr,
        matrix: &Expr,
        factor: &TokenStream,
        sink: Sink,
    ) -> Option<TokenStream> {
        let general = self.bilinear(u, matrix, u, factor, sink)?;
        if sink.weight.is_none() {
            return Some(general);
        }
        let (View { range, .. }, row) = (self.view(u)?, self.fresh("row"));
        let (own, image) = (
            self.entry(u, &At::column(quote!(#row)))?,
            self.row_times(matrix, &quote!(#row), u)?,
        );
        let (
            Entry {
                forward, value: b, ..
            },
            a,
        ) = (image, own.value.clone());
        let code = sink.take(&self.combine(&[own], quote!((#a * #b, 2.0 * #b))), factor);
        Some(
            quote!(if layout.are_forms_symmetric { for #row in 0..(#range).len() { #forward #code } } else { #general }),
        )
    }

    /// An entry whose value is a sum that `terms` adds to a sink.
    pub(super) fn accumulated(
        &mut self,
        mut terms: impl FnMut(&mut Self, Sink) -> Option<TokenStream>,
    ) -> Option<Entry> {
        let (value, adjoint) = (self.fresh("value"), self.fresh("adjoint"));
        let forward = terms(
            self,
            Sink {
                total: Some(&value),
                weight: None,
            },
        )?;
        let backward = terms(
            self,
            Sink {
                total: None,
                weight: Some(&adjoint),
            },
        )?;
        Some(Entry {
            forward: quote!(let mut #value = 0.0_f64; #forward),
            value,
            adjoint,
            backward,
        })
    }

    /// A sum inside something that is not linear.
    pub(super) fn summed(&mut self, expr: &Expr) -> Option<Entry> {
        self.accumulated(|this, sink| this.add(expr, &At::origin(), &quote!(1.0_f64), sink))
    }

    pub(super) fn reduction(
        &mut self,
        expr: &Expr,
        function: Function,
        arguments: &[Expr],
    ) -> Option<Entry> {
        let (array, order) = (&arguments[0], order(function, arguments));
        self.has_pole |= function == Function::GeoMean;
        let mut total_of = |kernel: TokenStream| {
            self.accumulated(|this, sink| this.add_each(array, &kernel, &quote!(1.0_f64), sink))
        };
        let (operands, tuple): (Vec<Entry>, Tuple) = match function {
            Function::QuadForm if array.is_scalar() => return None,
            Function::Sum
            | Function::Mean
            | Function::SumSquares
            | Function::Dot
            | Function::QuadForm => {
                return self.summed(expr);
            }
            _ if order == Some(1.0) => return self.summed(expr),
            Function::Max | Function::Min => {
                return self.largest(
                    array,
                    if function == Function::Max {
                        quote!(1.0)
                    } else {
                        quote!(-1.0)
                    },
                    false,
                );
            }
            _ if order == Some(f64::INFINITY) => return self.largest(array, quote!(1.0), true),
            Function::GeoMean if arguments.len() == 2 => {
                return self.weighted_geo_mean(array, &arguments[1]);
            }
            Function::HarmonicMean => return self.harmonic_mean(array),
            Function::Variance | Function::Std => return self.spread(function, array),
            Function::Prod => return self.product_of_all(array),
            Function::Tv => return self.total_variation(array),
            Function::LogSumExp => return self.log_sum_exp(array),
            Function::Len => {
                return self
                    .count(array)
                    .map(|count| self.make(|value, _| (quote!(let #value = #count;), quote!())));
            }
            _ if order == Some(2.0) => (
                vec![total_of(quote!(square))?],
                |u| quote!(kernel::root_of_squares(#(#u)*)),
            ),
            Function::QuadOverLin => (
                vec![
                    total_of(quote!(square))?,
                    self.entry(&arguments[1], &At::origin())?,
                ],
                |u| quote!(kernel::over_positive(#(#u),*)),
            ),
            Function::GeoMean => {
                let (logs, count) = (total_of(quote!(log))?, self.count(array)?);
                let count = self.make(|value, _| (quote!(let #value = #count;), quote!()));
                (vec![logs, count], |u| {
                    let (logs, count) = (u[0], u[1]);
                    quote!({ let mean = (#logs / #count).exp(); (mean, mean / #count, 0.0) })
                })
            }
            _ => return None,
        };
        let tuple = tuple(
            &operands
                .iter()
                .map(|operand| &operand.value)
                .collect::<Vec<_>>(),
        );
        Some(self.combine(&operands, tuple))
    }

    /// The entry that is largest after a change of sign, or in size. The way back recomputes that entry alone.
    fn largest(&mut self, array: &Expr, sign: TokenStream, by_size: bool) -> Option<Entry> {
        let [value, adjoint, winner, count] =
            ["value", "adjoint", "winner", "count"].map(|stem| self.fresh(stem));
        let mut pass = |is_forward: bool| {
            self.each(array, &mut |this, inner, at| {
                if !is_forward && !by_size {
                    let code = this.add(inner, at, &quote!(1.0_f64), Sink { total: None, weight: Some(&adjoint) })?;
                    return Some(quote!(if #count == #winner { #code } #count += 1;));
                }
                let mut entry = this.entry(inner, at)?;
                if by_size {
                    let own = entry.value.clone();
                    entry = this.combine(&[entry], quote!(kernel::abs(#own)));
                }
                let (Entry { forward, value: own, .. }, pull) = (&entry, entry.pull(quote!(#adjoint)));
                Some(match is_forward {
                    true => quote!(#forward if #sign * #own > #sign * #value || #own.is_nan() { (#value, #winner) = (#own, #count); } #count += 1;),
                    false => quote!(if #count == #winner { #forward #pull } #count += 1;),
                })
            })
        };
        let (forward, backward, first) = (
            pass(true)?,
            pass(false)?,
            if by_size {
                quote!(0.0)
            } else {
                quote!(#sign * f64::NEG_INFINITY)
            },
        );
        let forward = quote!(let (mut #value, mut #winner, mut #count): (f64, usize, usize) = (#first, usize::MAX, 0); #forward);
        Some(Entry {
            forward,
            backward: quote!(let mut #count = 0usize; #backward),
            value,
            adjoint,
        })
    }

    fn log_sum_exp(&mut self, array: &Expr) -> Option<Entry> {
        let [value, adjoint, running] =
            ["value", "adjoint", "running"].map(|stem| self.fresh(stem));
        let mut pass = |is_forward: bool| {
            self.each(array, &mut |this, inner, at| {
                let entry = this.entry(inner, at)?;
                let Entry {
                    forward,
                    value: own,
                    ..
                } = &entry;
                let pull = entry.pull(quote!(#adjoint * (#own - #value).exp()));
                Some(if is_forward {
                    quote!(#forward #running = kernel::add_exponential(#running, #own);)
                } else {
                    quote!(#forward #pull)
                })
            })
        };
        let (forward, backward) = (pass(true)?, pass(false)?);
        let forward = quote!(let mut #running = (f64::NEG_INFINITY, 0.0); #forward let #value: f64 = #running.0 + #running.1.ln(););
        Some(Entry {
            forward,
            value,
            adjoint,
            backward,
        })
    }
}
