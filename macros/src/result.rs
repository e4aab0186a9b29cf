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

pub fn types(model: &Model, origin: &Origin) -> TokenStream {
    let variables: Vec<_> = model
        .variables()
        .map(|(_, symbol)| origin.ident(&symbol.name, symbol.span))
        .collect();
    let (kinds, places) = (
        model.variables().map(|(_, symbol)| field_type(symbol.rank)),
        0..variables.len(),
    );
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
    quote! {
        #[derive(Clone)]
        pub struct Solution {
            #(pub #variables: #kinds,)*
            __untyped: ::epicut::Solution,
        }

        #[derive(Clone, Debug)]
        pub struct Duals {
            #(pub #names: #dual_kinds,)*
        }

        impl Solution {
            pub fn new(untyped: ::epicut::Solution) -> Self {
                Self { #(#variables: variable(&untyped, #places),)* __untyped: untyped }
            }

            /// The shadow prices of the named constraints.
            pub fn duals(&self) -> Duals {
                Duals { #(#names: duals(&self.__untyped, #statements),)* }
            }
        }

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
