//! Puts the generated parts together.

use crate::result::Duals;
use crate::text::Origin;
use epicut_dsl::{Definition, Host, Model, Rank, Set, Source, Symbol};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

/// The checked model, or its compile errors.
pub fn check(source: Source, host: Host, origin: &Origin) -> Result<Model, TokenStream> {
    epicut_dsl::check(source.clone(), host).map_err(|faults| {
        faults
            .iter()
            .map(|fault| origin.error(&source, fault))
            .collect()
    })
}

/// The items that every compiled model has: its result, its derived code, its method and `COMPILED`.
pub fn items(model: &Model, origin: &Origin, duals: Duals) -> TokenStream {
    let bytes = Literal::byte_string(&model.to_bytes());
    let result = crate::result::types(model, origin, duals);
    let native = crate::derive::native(model);
    let method = crate::method::builder(model);
    quote! {
        use ::epicut::__private::*;
        #result
        #native
        #method
        pub static COMPILED: Compiled = Compiled::new(#bytes, &NATIVE, method);
    }
}

/// The trait of the data that a parameter or a set takes.
pub fn data_trait(symbol: &Symbol, span: Span) -> TokenStream {
    match symbol.rank {
        _ if symbol.as_set().is_some() => quote_spanned!(span=> ::epicut::SetData),
        Rank::Scalar => quote_spanned!(span=> ::epicut::ScalarData),
        Rank::Vector | Rank::Row => quote_spanned!(span=> ::epicut::VectorData),
        Rank::Matrix => quote_spanned!(span=> ::epicut::MatrixData),
        Rank::Array(_) => quote_spanned!(span=> ::epicut::ArrayData),
    }
}

/// Each parameter and set with no default: its index, its symbol, and the braces that give its value, if any.
pub fn supplied(model: &Model) -> impl Iterator<Item = (usize, &Symbol, Option<epicut_dsl::Span>)> {
    let symbols = model.symbols.iter().enumerate();
    symbols.filter_map(|(k, symbol)| match symbol.definition {
        Definition::Set(Set {
            default: None,
            rust,
            ..
        })
        | Definition::Param {
            default: None,
            rust,
        } => Some((k, symbol, rust)),
        _ => None,
    })
}

pub fn expand(source: Source, host: Host, origin: &Origin) -> TokenStream {
    let model = match check(source, host, origin) {
        Ok(model) => model,
        // A block that ends in an error has no type, so nothing that uses it gets a second error.
        Err(errors) => return quote!({ #errors }),
    };
    let data = data(&model, origin);
    let given = Ident::new("given", Span::mixed_site());
    let items = items(&model, origin, Duals::OnDemand);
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
                #items
            }
            model::COMPILED.bind(#given, model::typed)
        };
        #given #(#functions)*
    })
}

/// Each parameter and set that Rust supplies, as its symbol and its converted data.
fn data(model: &Model, origin: &Origin) -> Vec<TokenStream> {
    let each = supplied(model).map(|(k, symbol, rust)| {
        let span = origin.span(symbol.span);
        let convert = data_trait(symbol, span);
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
        let converted = quote_spanned!(span=> #convert::converted(#value));
        quote!((#k, #converted))
    });
    each.collect()
}
