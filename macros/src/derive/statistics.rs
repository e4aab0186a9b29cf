//! Means, spreads, products and total variation, each as a function of sums over the entries.

use super::{At, Deriver, Entry};
use epicut_dsl::{Expr, Function, Rank};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl Deriver<'_> {
    /// The sum of a function of each entry. `tuple` gives its value and slope from the name of the entry.
    fn sum_of(&mut self, array: &Expr, tuple: impl Fn(&Ident) -> TokenStream) -> Option<Entry> {
        self.accumulated(|this, sink| {
            this.each(array, &mut |this, inner, at| {
                let entry = this.entry(inner, at)?;
                let tuple = tuple(&entry.value);
                Some(sink.take(&this.combine(&[entry], tuple), &quote!(1.0_f64)))
            })
        })
    }

    /// A function of one sum. `tuple` gives its value and slope from the name of the sum.
    fn function_of(&mut self, sum: Entry, tuple: impl FnOnce(&Ident) -> TokenStream) -> Entry {
        let tuple = tuple(&sum.value);
        self.combine(&[sum], tuple)
    }

    pub(super) fn harmonic_mean(&mut self, array: &Expr) -> Option<Entry> {
        self.has_pole = true;
        let count = self.count(array)?;
        let sum = self.sum_of(
            array,
            |u| quote!({ let (value, _, slope) = kernel::over_positive(1.0, #u); (value, slope) }),
        )?;
        Some(self.function_of(
            sum,
            |sum| quote!({ let mean = #count / #sum; (mean, -mean / #sum) }),
        ))
    }

    /// The deviations add up to 0, so the mean may be held constant on the way back.
    pub(super) fn spread(&mut self, function: Function, array: &Expr) -> Option<Entry> {
        let count = self.count(array)?;
        let Entry {
            forward,
            value: total,
            ..
        } = self.sum_of(array, |u| quote!((#u, 1.0)))?;
        let [mean, share] = ["mean", "share"].map(|stem| self.fresh(stem));
        let mut squares = self.sum_of(array, |u| quote!(kernel::square(#u - #mean)))?;
        let own = &squares.forward;
        squares.forward =
            quote!(#forward let #share: f64 = 1.0 / #count; let #mean: f64 = #total * #share; #own);
        let variance = self.function_of(squares, |squares| quote!((#squares * #share, #share)));
        Some(match function {
            Function::Std => self.function_of(
                variance,
                |variance| quote!(kernel::root_of_squares(#variance)),
            ),
            _ => variance,
        })
    }

    /// The exponential of a sum of logarithms. Where an entry is not positive, the graph takes over.
    pub(super) fn product_of_all(&mut self, array: &Expr) -> Option<Entry> {
        // The graph cannot take over a constant, which may be an index.
        (!array.is_constant()).then_some(())?;
        self.has_pole = true;
        let logs = self.sum_of(array, |u| quote!(kernel::log(#u)))?;
        Some(self.function_of(logs, |logs| quote!(kernel::exp(#logs))))
    }

    pub(super) fn weighted_geo_mean(&mut self, array: &Expr, weights: &Expr) -> Option<Entry> {
        (array.rank.dimensions() == 1 && weights.rank.dimensions() == 1).then_some(())?;
        self.has_pole = true;
        let length = self.shape(weights)?.1;
        self.shape(array)?;
        let total = self.sum_of(weights, |weight| quote!((#weight, 0.0)))?;
        let logs = self.accumulated(|this, sink| {
            let col = this.fresh("col");
            let at = At::column(quote!(#col));
            let pair = [this.entry(array, &at)?, this.entry(weights, &at)?];
            let [u, weight] = [0, 1].map(|k| pair[k].value.clone());
            let term = this.combine(&pair, quote!((#weight * #u.ln(), #weight / #u, 0.0)));
            let code = sink.take(&term, &quote!(1.0_f64));
            Some(quote!(for #col in 0..#length #code))
        })?;
        let [sum, weight] = [&logs, &total].map(|entry| entry.value.clone());
        Some(self.combine(
            &[logs, total],
            quote!({ let mean = (#sum / #weight).exp(); (mean, mean / #weight, 0.0) }),
        ))
    }

    pub(super) fn total_variation(&mut self, array: &Expr) -> Option<Entry> {
        let (rows, cols) = self.shape(array)?;
        self.accumulated(|this, sink| {
            let [row, col] = ["row", "col"].map(|stem| this.fresh(stem));
            let mut neighbour = |down: usize, right: usize| {
                this.entry(array, &At { row: quote!((#row + #down)), col: quote!((#col + #right)) })
            };
            let mut entries = vec![neighbour(0, 0)?, neighbour(0, 1)?];
            let [here, right] = [0, 1].map(|k| entries[k].value.clone());
            let (rows, tuple) = if array.rank == Rank::Matrix {
                entries.push(neighbour(1, 0)?);
                let below = &entries[2].value;
                let tuple = quote!({
                    let mut slopes = [0.0; 2];
                    let length = kernel::norm(&[#right - #here, #below - #here], 2.0, &mut slopes);
                    (length, -slopes[0] - slopes[1], slopes[0], slopes[1])
                });
                (quote!(usize::saturating_sub(#rows, 1)), tuple)
            } else {
                (quote!(1usize), quote!({ let (size, slope) = kernel::abs(#right - #here); (size, -slope, slope) }))
            };
            let code = sink.take(&this.combine(&entries, tuple), &quote!(1.0_f64));
            Some(quote!(for #row in 0..#rows { for #col in 0..usize::saturating_sub(#cols, 1) #code }))
        })
    }
}
