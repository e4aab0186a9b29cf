//! The typed result: a field for each variable, and one for each named constraint's duals.

use crate::text::Origin;
use epicut_dsl::{Model, Rank};
use proc_macro2::TokenStream;
use quote::quote;

fn field_type(rank: Rank) -> TokenStream {
    match rank {
        Rank::Scalar => quote!(f64),
        Rank::Matrix => quote!(::epicut::nalgebra::DMatrix<f64>),
        Rank::Array(count) => {
            let slice = field_type(Rank::with_dimensions(count - 1));
            quote!(Vec<#slice>)
        }
        _ => quote!(::epicut::nalgebra::DVector<f64>),
    }
}

/// Whether a result works out its duals when asked, or keeps them so that a repeated solve allocates nothing.
#[derive(Clone, Copy)]
pub enum Duals {
    OnDemand,
    Kept,
}

pub fn types(model: &Model, origin: &Origin, duals: Duals) -> TokenStream {
    let variables: Vec<_> = model
        .variables()
        .map(|(_, symbol)| origin.ident(&symbol.name, symbol.span))
        .collect();
    let kinds = model.variables().map(|(_, symbol)| field_type(symbol.rank));
    let places: Vec<usize> = (0..variables.len()).collect();
    let (mut names, mut dual_kinds, mut statements) = (Vec::new(), Vec::new(), Vec::new());
    for (statement, constraint) in model.constraints.iter().enumerate() {
        let Some(name) = constraint.name else {
            continue;
        };
        let own = field_type(constraint.rank());
        names.push(origin.ident(model.text(name), name));
        statements.push(statement);
        dual_kinds.push(match (constraint.loop_count(), constraint.rank()) {
            (0, _) => own,
            (_, Rank::Scalar) => field_type(Rank::Vector),
            _ => quote!(Vec<#own>),
        });
    }
    let all_duals = quote!(Duals { #(#names: duals(&untyped, #statements),)* });
    let (kept, first, access) = match duals {
        Duals::OnDemand => (
            quote!(),
            quote!(),
            quote! {
                impl Solution {
                    /// The shadow prices of the named constraints.
                    pub fn duals(&self) -> Duals {
                        let untyped = &self.__untyped;
                        #all_duals
                    }
                }
            },
        ),
        Duals::Kept => (
            quote!(__duals: Duals,),
            quote!(__duals: #all_duals,),
            quote! {
                impl Solution {
                    /// The shadow prices of the named constraints.
                    pub fn duals(&self) -> &Duals {
                        &self.__duals
                    }
                }

                impl Typed for Solution {
                    fn new(untyped: ::epicut::Solution) -> Self {
                        typed(untyped)
                    }

                    fn untyped(&mut self) -> &mut ::epicut::Solution {
                        &mut self.__untyped
                    }

                    fn refresh(&mut self, scratch: &mut Vec<f64>) {
                        #(refill_variable(&mut self.#variables, &self.__untyped, #places);)*
                        #(refill_duals(&mut self.__duals.#names, &self.__untyped, #statements, scratch);)*
                    }
                }
            },
        ),
    };
    quote! {
        /// A field for each variable. It dereferences to an `epicut::Solution`, with the status and the bracket.
        #[derive(Clone)]
        pub struct Solution {
            #(pub #variables: #kinds,)*
            #kept
            __untyped: ::epicut::Solution,
        }

        /// A field for each named constraint.
        #[derive(Clone, Debug)]
        pub struct Duals {
            #(pub #names: #dual_kinds,)*
        }

        pub fn typed(untyped: ::epicut::Solution) -> Solution {
            Solution { #(#variables: variable(&untyped, #places),)* #first __untyped: untyped }
        }

        #access

        impl ::core::ops::Deref for Solution {
            type Target = ::epicut::Solution;

            fn deref(&self) -> &::epicut::Solution {
                &self.__untyped
            }
        }

        impl From<Solution> for ::epicut::Solution {
            fn from(typed: Solution) -> Self {
                typed.__untyped
            }
        }

        impl ::core::fmt::Debug for Solution {
            fn fmt(&self, f: &mut ::core::fmt::Formatter) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(&self.__untyped, f)
            }
        }
    }
}
