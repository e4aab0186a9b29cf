//! `solve with` as a method type with policy types.

use epicut_dsl::methods::{Allowed, Values};
use epicut_dsl::{Model, SettingValue};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// The function that builds the model's method from the numbers that binding works out.
pub fn builder(model: &Model) -> TokenStream {
    let kind = format_ident!(
        "{}",
        model
            .method
            .as_ref()
            .map_or("Auto", |call| call.info().rust)
    );
    let mut places = 0_usize..;
    let settings = model.method.iter().flat_map(|call| {
        call.settings
            .iter()
            .map(|setting| (&call.info().policies[setting.policy], setting))
    });
    let calls = settings.map(|(policy, setting)| {
        let arguments = policy.arguments(setting.value).iter().zip(&mut places);
        let numbers: Vec<_> = arguments
            .map(|(argument, k)| {
                if argument.1 == Allowed::Count {
                    quote!(numbers[#k] as usize)
                } else {
                    quote!(numbers[#k])
                }
            })
            .collect();
        let value = match (&policy.values, setting.value) {
            (Values::Choices(choices), SettingValue::Choice(k)) => {
                let path: TokenStream = choices[k]
                    .rust
                    .parse()
                    .expect("the table of methods holds Rust paths");
                if numbers.is_empty() {
                    quote!(::epicut::policy::#path)
                } else {
                    quote!(::epicut::policy::#path(#(#numbers),*))
                }
            }
            (_, SettingValue::Flag(flag)) => quote!(#flag),
            _ => quote!(#(#numbers)*),
        };
        let name = format_ident!("{}", policy.name);
        quote!(.#name(#value))
    });
    quote! {
        fn method(_: &Model, numbers: &[f64]) -> Box<dyn ::epicut::method::Method> {
            Box::new(::epicut::method::#kind::default() #(#calls)*)
        }
    }
}
