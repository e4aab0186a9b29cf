//! Adjoints of neighbouring entries, such as `x[i]` and `x[i + 1]`, carried in registers from one step of a loop to the next.
//!
//! Added straight to memory, each step would wait for the stores of the one before.

use super::layout::loop_index;
use super::{At, Deriver, Entry};
use epicut_dsl::{Definition, Expr, Kind, Rank, Subscript};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::collections::BTreeMap;

/// The farthest neighbour that is carried.
const REACH: i64 = 3;

/// What the innermost loop carries.
pub(super) struct Window {
    cursor: Ident,
    /// By variable: the least and the greatest offset from the cursor.
    offsets: BTreeMap<usize, (i64, i64)>,
}

impl Window {
    fn register(&self, slot: usize, offset: i64) -> Ident {
        format_ident!(
            "carried_{}_{slot}_{}",
            self.cursor,
            (offset + REACH) as usize
        )
    }

    /// How far a subscript is from the cursor, if the text says so.
    fn offset(&self, subscript: &Subscript, at: &At) -> Option<i64> {
        let whole = |expr: &Expr| {
            if let Kind::Number(number) = expr.kind {
                Some(number)
            } else {
                None
            }
        };
        let is_cursor = |expr: &Expr| matches!(expr.kind, Kind::Index(level) if loop_index(level) == self.cursor);
        let offset = match subscript {
            Subscript::At(index) if is_cursor(index) => 0.0,
            Subscript::At(Expr {
                kind: Kind::Sum(terms),
                ..
            }) => match &terms[..] {
                [(1.0, first), (sign, second)] if is_cursor(first) => sign * whole(second)?,
                _ => return None,
            },
            Subscript::Slice(start, _) if self.cursor == at.col.to_string() => {
                start.as_ref().map_or(Some(0.0), whole)?
            }
            _ => return None,
        };
        (offset.fract() == 0.0 && offset.abs() <= REACH as f64).then_some(offset as i64)
    }
}

impl Deriver<'_> {
    /// A loop of a cursor from `start` to `end`, over the code that `body` gives.
    pub(super) fn sliding(
        &mut self,
        cursor: Ident,
        (start, end): (TokenStream, TokenStream),
        body: impl FnOnce(&mut Self) -> Option<TokenStream>,
    ) -> Option<TokenStream> {
        let outer = self.window.replace(Window {
            cursor,
            offsets: BTreeMap::new(),
        });
        let code = body(self);
        let (window, code) = (std::mem::replace(&mut self.window, outer)?, code?);
        let (cursor, mut before, mut step, mut after) =
            (&window.cursor, quote!(), quote!(), quote!());
        for (&slot, &(least, greatest)) in &window.offsets {
            let area = self.area(slot);
            // A register that nothing was added to may stand for a place outside the variable.
            let release = |offset: i64, from: TokenStream| {
                let register = window.register(slot, offset);
                quote! {
                    let place = #area.first.wrapping_add(#from as usize).wrapping_add(#offset as usize);
                    if let Some(slope) = gradient.get_mut(place) { *slope += #register; }
                }
            };
            let registers: Vec<Ident> = (least..=greatest)
                .map(|offset| window.register(slot, offset))
                .collect();
            let (first, later) = (release(least, quote!(#cursor)), &registers[1..]);
            before.extend(quote!(#(let mut #registers = -0.0_f64;)*));
            step.extend(quote!(#first [#(#registers),*] = [#(#later,)* -0.0];));
            after.extend((least..greatest).map(|offset| release(offset, quote!((#end)))));
        }
        Some(
            quote!({ #before for #cursor in #start..#end { { #code } if WANTS { #step } } if WANTS { #after } }),
        )
    }

    /// Sends the adjoint of a selection to a register, if it is a variable's entry near the cursor.
    pub(super) fn carry(&mut self, selection: &Expr, at: &At, entry: Entry) -> Entry {
        let (Some(window), Kind::Select(base, subscripts)) = (&mut self.window, &selection.kind)
        else {
            return entry;
        };
        let (&Kind::Symbol(slot), Rank::Vector, [subscript]) =
            (&base.kind, base.rank, &subscripts[..])
        else {
            return entry;
        };
        let is_variable = !base.is_constant()
            && !matches!(self.model.symbols[slot].definition, Definition::Let(_));
        let Some(offset) = window.offset(subscript, at).filter(|_| is_variable) else {
            return entry;
        };
        let (least, greatest) = window.offsets.entry(slot).or_insert((offset, offset));
        (*least, *greatest) = (offset.min(*least), offset.max(*greatest));
        let (register, adjoint) = (window.register(slot, offset), &entry.adjoint);
        Entry {
            backward: quote!(#register += #adjoint;),
            ..entry
        }
    }
}
