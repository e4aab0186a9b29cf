//! Native code for values and subgradients, in reverse mode.
//!
//! An array is never stored: its entry at a row and column is straight-line code, and a reduction is a loop over that
//! code, which runs again on the way back. Where the weight of a term is known beforehand, as in a sum, the two passes are
//! one loop. Only `let`s and expressions that would be read many times are staged in scratch space.
//!
//! `None` means that an expression has no derived code, and is evaluated from the graph.

mod arrays;
mod entry;
mod layout;
mod reduction;
mod statistics;
mod window;

use epicut_dsl::{
    Constraint, Definition, Degree, Expr, Function, Kind, Model, Order, Rank, Signature,
};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::collections::BTreeSet;

/// The most expressions to generate for one model. It bounds the time of a build, whatever the text is.
const FUEL: usize = 4_000;
/// The longest chain of stages that read each other.
const STAGE_DEPTH: usize = 24;

/// The row and column of an entry, as `usize` expressions. A vector has only columns.
#[derive(Clone)]
struct At {
    row: TokenStream,
    col: TokenStream,
}

impl At {
    fn column(col: TokenStream) -> Self {
        Self {
            row: quote!(0usize),
            col,
        }
    }

    fn origin() -> Self {
        Self::column(quote!(0usize))
    }
}

/// The code for one scalar: `forward` defines `value`, and `backward` passes `adjoint` down to the variables.
struct Entry {
    forward: TokenStream,
    value: Ident,
    adjoint: Ident,
    backward: TokenStream,
}

impl Entry {
    /// The backward pass with this weight.
    fn pull(&self, weight: TokenStream) -> TokenStream {
        let Self {
            adjoint, backward, ..
        } = self;
        if backward.is_empty() {
            quote!()
        } else {
            quote!({ let #adjoint: f64 = #weight; #backward })
        }
    }
}

/// Where a sum of terms goes: its value into a total, and its subgradient times a weight into the adjoints.
#[derive(Clone, Copy)]
struct Sink<'t> {
    total: Option<&'t Ident>,
    weight: Option<&'t Ident>,
}

struct Stage {
    slot: usize,
    is_scalar: bool,
    forward: TokenStream,
    backward: TokenStream,
}

/// The state of one generated function.
struct Deriver<'m> {
    model: &'m Model,
    fuel: &'m mut usize,
    names: usize,
    /// The slots that it reads, by kind.
    scalars: BTreeSet<usize>,
    vectors: BTreeSet<usize>,
    matrices: BTreeSet<usize>,
    areas: BTreeSet<usize>,
    stages: Vec<Stage>,
    depth: usize,
    /// Whether it has a function whose slope can be infinite where its value is not.
    has_pole: bool,
    window: Option<window::Window>,
}

/// The static `NATIVE`, and the functions that it lists.
pub fn native(model: &Model) -> TokenStream {
    let mut needs_graph = !model.externs.is_empty()
        || model.variables().any(|(_, symbol)| symbol.is_symmetric())
        || model
            .constraints
            .iter()
            .any(|own| own.order == Order::Semidefinite);
    let lets = model.symbols.iter().filter_map(|symbol| {
        if let Definition::Let(expr) = &symbol.definition {
            Some(expr)
        } else {
            None
        }
    });
    let roots = model
        .constraints
        .iter()
        .flat_map(|constraint| &constraint.sides)
        .chain(model.objective.iter().map(|objective| &objective.expr));
    for root in roots.chain(lets) {
        root.walk(&mut |expr| {
            needs_graph |= expr.rank.dimensions() > 2 && !matches!(expr.kind, Kind::Generator(..));
            if let Kind::Call(function, _) = expr.kind {
                needs_graph |= matches!(
                    function.signature(),
                    Signature::Spectral | Signature::Accumulation
                ) || function == Function::Det && !expr.is_constant();
            }
            needs_graph |= matches!(
                expr.kind,
                Kind::Call(Function::AssumeConvex | Function::AssumeConcave, _)
            )
        });
    }
    // A promise is watched where the graph evaluates it, and derived code knows only rows and columns, with a
    // variable for each entry and no function of a whole matrix.
    let (mut fuel, mut functions) = (if needs_graph { 0 } else { FUEL }, Vec::new());
    let mut listed = |terms: &[(f64, &Expr)], statement: Option<&Constraint>| {
        let is_curved = terms.iter().any(|term| term.1.degree == Degree::Curved);
        let name = format_ident!("derived_{}", functions.len());
        let Some(code) = is_curved
            .then(|| Deriver::new(model, &mut fuel).function(&name, terms, statement))
            .flatten()
        else {
            return quote!(None);
        };
        functions.push(code);
        quote!(Some(#name))
    };
    let objective = model.objective.as_ref().map_or(quote!(None), |objective| {
        listed(&[(1.0, &objective.expr)], None)
    });
    let statement = |statement: &Constraint| {
        let own = statement.links().map(|(subject, _, bound)| {
            listed(
                &[
                    (1.0, &statement.sides[subject]),
                    (-1.0, &statement.sides[bound]),
                ],
                Some(statement),
            )
        });
        let links: Vec<_> = own.chain([quote!(None)]).take(2).collect();
        quote!([#(#links),*])
    };
    let links: Vec<_> = model.constraints.iter().map(statement).collect();
    quote! {
        static NATIVE: Native = Native { objective: #objective, links: &[#(#links),*] };
        #(#functions)*
    }
}

impl<'m> Deriver<'m> {
    fn new(model: &'m Model, fuel: &'m mut usize) -> Self {
        let (scalars, vectors, matrices, areas, stages) = Default::default();
        Self {
            model,
            fuel,
            names: 0,
            scalars,
            vectors,
            matrices,
            areas,
            stages,
            depth: 0,
            has_pole: false,
            window: None,
        }
    }

    fn fresh(&mut self, stem: &str) -> Ident {
        self.names += 1;
        format_ident!("{stem}_{}", self.names)
    }

    fn function(
        mut self,
        name: &Ident,
        terms: &[(f64, &Expr)],
        statement: Option<&Constraint>,
    ) -> Option<TokenStream> {
        let (total, weight) = (format_ident!("total"), format_ident!("weight"));
        let (at, sink) = (
            At {
                row: quote!(place.row),
                col: quote!(place.col),
            },
            Sink {
                total: Some(&total),
                weight: Some(&weight),
            },
        );
        let body: Vec<_> = terms
            .iter()
            .map(|(sign, expr)| self.add(expr, &at, &quote!(#sign), sink))
            .collect::<Option<_>>()?;
        let (loops, rank) = statement.map_or((0, Rank::Scalar), |statement| {
            (statement.loop_count(), statement.rank())
        });
        // One row of a family must not pay for a whole staged array.
        if (loops > 0 || rank != Rank::Scalar) && self.stages.iter().any(|stage| !stage.is_scalar) {
            return None;
        }
        let indices = (0..loops).map(|level| {
            let index = layout::loop_index(level);
            quote!(let #index: i64 = place.indices[#level];)
        });
        let scratch = (!self.stages.is_empty()).then(|| {
            quote! {
                scratch.resize(2 * layout.scratch, 0.0);
                let (staged, adjoints) = scratch.split_at_mut(layout.scratch);
            }
        });
        let (prelude, forward) = (
            self.prelude(),
            self.stages.iter().map(|stage| &stage.forward),
        );
        let backward = self.stages.iter().rev().map(|stage| &stage.backward);
        let check = self.has_pole.then(|| {
            quote!(if !simd::all_finite(gradient) {
                return f64::NAN;
            })
        });
        Some(quote! {
            fn #name(context: &Context, place: &Place, x: &[f64], weight: f64, gradient: &mut [f64], scratch: &mut Vec<f64>) -> f64 {
                fn pass<const WANTS: bool>(layout: &Layout, place: &Place, x: &[f64], weight: f64, gradient: &mut [f64], scratch: &mut Vec<f64>) -> f64 {
                    // With one length for both slices, each index is checked once.
                    let (gradient, mut total) = (&mut gradient[..if WANTS { x.len() } else { 0 }], 0.0_f64);
                    #prelude #(#indices)* #scratch #(#forward)* #(#body)*
                    if WANTS { #(#backward)* #check }
                    total
                }
                let pass = if gradient.is_empty() { pass::<false> } else { pass::<true> };
                pass(context.layout(), place, x, weight, gradient, scratch)
            }
        })
    }

    /// Makes sure that a slot is computed into scratch space before its first use.
    fn stage(&mut self, slot: usize, expr: &Expr) -> Option<()> {
        if self.stages.iter().any(|stage| stage.slot == slot) {
            return Some(());
        }
        self.depth = Some(self.depth + 1).filter(|&depth| depth <= STAGE_DEPTH)?;
        // A stage runs outside the loop that first reads it.
        let window = self.window.take();
        let entry = self.entry(
            expr,
            &At {
                row: quote!(row),
                col: quote!(col),
            },
        );
        (self.window, self.depth) = (window, self.depth - 1);
        let (area, entry) = (self.area(slot), entry?);
        let (Entry { forward, value, .. }, pull) = (&entry, entry.pull(quote!(adjoints[place])));
        let over = |body: TokenStream| quote!(for row in 0..#area.rows { for col in 0..#area.cols { let place = #area.first + row * #area.cols + col; #body } });
        let stage = Stage {
            slot,
            is_scalar: expr.is_scalar(),
            forward: over(quote!(#forward staged[place] = #value; adjoints[place] = 0.0;)),
            backward: over(quote!(if adjoints[place] != 0.0 { #forward #pull })),
        };
        self.stages.push(stage);
        Some(())
    }
}
