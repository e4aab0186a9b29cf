//! Puts the generated parts together.

use crate::text::Origin;
use epicut_dsl::{Definition, Host, Model, Rank, Set, Source};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

pub fn expand(source: Source, host: Host, origin: &Origin) -> TokenStream {
    let model = match epicut_dsl::check(source.clone(), host) {
        Ok(model) => model,
        // A block that ends in an error has no type, so nothing that uses it gets a second error.
        Err(faults) => {
            let errors = faults.iter().map(|fault| origin.error(&source, fault));
            return quote!({ #(#errors)* });
        }
    };
    let (data, given) = (
        data(&model, origin),
        Ident::new("given", Span::mixed_site()),
    );
    let (bytes, result) = (
        Literal::byte_string(&model.to_bytes()),
        crate::result::types(&model, origin),
    );
    let (native, method) = (
        crate::derive::native(&model),
        crate::method::builder(&model),
    );
    let functions = model.externs.iter().map(|function| {
        let (name, span) = (model.text(function.name), origin.span(function.name));
        let ident = origin.ident(name, function.name);
        quote_spanned!(span=> .function(#name, ::epicut::__private::Function::boxed(#ident)))
    });
    // The user's expressions stay outside the module, and the module imports nothing of theirs.
    quote!({
        let #given = [#(#data),*];
        let #given = {
            #[allow(warnings, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            mod model {
                use ::epicut::__private::*;
                #result
                #native
                #method
                pub static COMPILED: Compiled = Compiled::new(#bytes, &NATIVE, method);
            }
            model::COMPILED.bind(#given, model::Solution::new)
        };
        #given #(#functions)*
    })
}

/// Each parameter and set that Rust supplies, as its symbol and its converted data.
fn data(model: &Model, origin: &Origin) -> Vec<TokenStream> {
    let supplied = model.symbols.iter().enumerate().filter_map(|(k, symbol)| {
        let span = origin.span(symbol.span);
        let (rust, convert) = match &symbol.definition {
            Definition::Set(Set {
                default: None,
                rust,
                ..
            }) => (rust, quote_spanned!(span=> SetData)),
            Definition::Param {
                default: None,
                rust,
            } => {
                let convert = match symbol.rank {
                    Rank::Scalar => quote_spanned!(span=> ScalarData),
                    Rank::Vector | Rank::Row => quote_spanned!(span=> VectorData),
                    Rank::Matrix => quote_spanned!(span=> MatrixData),
                    Rank::Array(_) => quote_spanned!(span=> ArrayData),
                };
                (rust, convert)
            }
            _ => return None,
        };
        let value = match rust.and_then(|braces| origin.code(braces)) {
            // Statements need their block, but a block would move out of a field.
            Some(code)
                if code
                    .clone()
                    .into_iter()
                    .any(|token| token.to_string() == ";") =>
            {
                quote_spanned!(span=> &{ #code })
            }
            Some(code) => {
                let whole =
                    proc_macro2::Group::new(proc_macro2::Delimiter::Parenthesis, code.clone());
                let mut whole = proc_macro2::TokenTree::Group(whole);
                whole.set_span(span.resolved_at(Span::mixed_site()));
                quote_spanned!(span=> &#whole)
            }
            None => {
                let name = origin.ident(&symbol.name, symbol.span);
                quote_spanned!(span=> &#name)
            }
        };
        let converted = quote_spanned!(span=> ::epicut::#convert::converted(#value));
        Some(quote!((#k, #converted)))
    });
    supplied.collect()
}
