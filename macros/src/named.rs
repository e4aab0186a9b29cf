//! `model!`: a module with a `Model`, its `Params` and its `Solution`.

use crate::expand::{check, data_trait, items, supplied};
use crate::result::Duals;
use crate::text::{self, Origin};
use epicut_dsl::{Host, Model, Source};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::parse::{ParseStream, Result};
use syn::{LitStr, Token};

const USAGE: &str =
    "expected `mod name { ... }` or `mod name = \"file.opt\";`, with `pub` before it if you like";

/// Every module of one call.
pub fn modules(input: ParseStream) -> Result<TokenStream> {
    let mut all = module(input)?;
    while !input.is_empty() {
        all.extend(module(input)?);
    }
    Ok(all)
}

fn module(input: ParseStream) -> Result<TokenStream> {
    // Attributes and the visibility pass through.
    let mut head = TokenStream::new();
    while input.peek(Token![#])
        || input.peek(Token![pub])
        || input.peek(syn::token::Bracket)
        || input.peek(syn::token::Paren)
    {
        head.extend([input.parse::<TokenTree>()?]);
    }
    input
        .parse::<Token![mod]>()
        .map_err(|_| input.error(USAGE))?;
    let name: Ident = input.parse()?;
    let (source, origin, dependency) = if input.parse::<Option<Token![=]>>()?.is_some() {
        let literal: LitStr = input.parse()?;
        input.parse::<Option<Token![;]>>()?;
        let (text, dependency) = crate::file::read(&literal)?;
        (
            Source::new(&literal.value(), &text),
            Origin::File(literal.span()),
            dependency,
        )
    } else if input.peek(syn::token::Brace) {
        let body;
        syn::braced!(body in input);
        let (source, origin) = text::from_tokens(body.parse()?);
        (source, origin, quote!())
    } else {
        return Err(input.error(USAGE));
    };
    let body = check(source, Host::Named, &origin)
        .map_or_else(|errors| errors, |model| body(&model, &origin));
    Ok(quote! {
        #[allow(warnings, missing_docs, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        #head mod #name {
            #dependency
            #body
        }
    })
}

fn body(model: &Model, origin: &Origin) -> TokenStream {
    let items = items(model, origin, Duals::Kept);
    let closure = quote!(FnMut(&[f64], &mut [f64]) -> f64 + Send + 'static);
    let (mut fields, mut bounds, mut data, mut functions) = (vec![], vec![], vec![], vec![]);
    for (k, symbol, _) in supplied(model) {
        let field = origin.ident(&symbol.name, symbol.span);
        let bound = data_trait(symbol, origin.span(symbol.span));
        data.push(quote!((#k, #bound::converted(&params.#field))));
        fields.push(field);
        bounds.push(bound);
    }
    for function in &model.externs {
        let name = model.text(function.name);
        let field = origin.ident(name, function.name);
        functions.push(quote!(model.supply(#name, Box::new(params.#field))?;));
        fields.push(field);
        bounds.push(closure.clone());
    }
    let kinds: Vec<Ident> = (0..fields.len()).map(|k| format_ident!("T{k}")).collect();
    let setters = model.params().map(|(k, symbol)| {
        let span = origin.span(symbol.span);
        let setter = format_ident!("set_{}", symbol.name, span = span);
        let bound = data_trait(symbol, span);
        let doc = format!(
            "Gives `{}` new data of the same shape. If they are faulty, nothing changes.",
            symbol.name
        );
        quote! {
            #[doc = #doc]
            pub fn #setter(&mut self, data: impl #bound) -> Result<(), ::epicut::Error> {
                self.0.set(#k, &data)
            }
        }
    });
    quote! {
        mod compiled {
            #items
        }

        pub use self::compiled::{Duals, Solution};

        /// The data that have no default, and the `extern` functions.
        pub struct Params<#(#kinds: #bounds),*> {
            #(pub #fields: #kinds,)*
        }

        /// The model with its own copy of the data, and its last solution.
        #[derive(Debug)]
        pub struct Model(::epicut::__private::Resident<Solution>);

        impl Model {
            /// Checks the data, and fixes the sizes.
            pub fn new<#(#kinds: #bounds),*>(params: Params<#(#kinds),*>) -> Result<Self, ::epicut::Error> {
                let mut model = compiled::COMPILED.resident([#(#data),*])?;
                #(#functions)*
                Ok(Self(model))
            }

            #(#setters)*

            /// The stopping rules, to change in place.
            pub fn settings(&mut self) -> &mut ::epicut::Settings {
                self.0.settings()
            }

            /// Solves from the last solution, with the method that the model names, or with `auto`.
            pub fn solve(&mut self) -> Result<&Solution, ::epicut::Error> {
                self.0.solve(None)
            }

            /// The same with this method.
            pub fn solve_with(&mut self, method: impl ::epicut::method::Method) -> Result<&Solution, ::epicut::Error> {
                self.0.solve(Some(&method))
            }

            /// Forgets the last solution, so that the next solve starts from cold.
            pub fn reset(&mut self) {
                self.0.reset()
            }

            /// Gives typed fields to a solution of this model, such as the best point of a stopped solve.
            pub fn typed(&self, solution: &::epicut::Solution) -> Option<Solution> {
                self.0.typed(solution)
            }
        }
    }
}
