//! The macros of `epicut`. They hand their text to the same parser and checker as a script, and generate the typed
//! result, the method and native code for values and subgradients.

mod derive;
mod expand;
mod method;
mod result;
mod text;

use epicut_dsl::{Host, Source};
use proc_macro::TokenStream;
use quote::quote;
use std::path::PathBuf;
use text::Origin;

/// Checks a model while compiling, and gives the `Problem` of that model with its data.
///
/// Each `param` and `set` with no default takes the Rust variable of its name, and `param a = { ... }` takes any Rust expression.
/// Each `extern` function takes the closure or function of its name, by value.
///
/// The result of a solve has a field for each variable: an `f64`, a `DVector<f64>` or a `DMatrix<f64>`. Its `duals()` has
/// a field for each named constraint. It dereferences to a `Solution`, and converts into one.
#[proc_macro]
pub fn problem(input: TokenStream) -> TokenStream {
    let (source, origin) = text::from_tokens(input.into());
    expand::expand(source, Host::Macro, &origin).into()
}

/// Compiles the model in a file as [`problem!`] would, and rebuilds when the file changes.
///
/// The path is relative to the file that holds the call, or else to the package's root.
#[proc_macro]
pub fn include_problem(input: TokenStream) -> TokenStream {
    let included = syn::parse::<syn::LitStr>(input).and_then(|literal| {
        let (path, text) =
            read(&literal).map_err(|message| syn::Error::new(literal.span(), message))?;
        let problem = expand::expand(
            Source::new(&literal.value(), &text),
            Host::Included,
            &Origin::File(literal.span()),
        );
        Ok(quote!({
            const _: &[u8] = ::core::include_bytes!(#path);
            #problem
        }))
    });
    included
        .unwrap_or_else(|error| error.to_compile_error())
        .into()
}

/// The full path and the text of a model's file.
fn read(literal: &syn::LitStr) -> Result<(String, String), String> {
    let name = literal.value();
    let beside = literal
        .span()
        .local_file()
        .and_then(|file| file.parent().map(PathBuf::from));
    let folders = beside
        .into_iter()
        .chain(std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from));
    let path = folders
        .filter_map(|folder| folder.join(&name).canonicalize().ok())
        .find(|path| path.is_file());
    let path = path
        .ok_or_else(|| format!("cannot find `{name}` beside this file or in the package's root"))?;
    if path
        .metadata()
        .is_ok_and(|found| found.len() > 4 * epicut_dsl::limits::TEXT_BYTES as u64)
    {
        return Err(format!(
            "`{name}` is longer than the limit of {} MB",
            epicut_dsl::limits::TEXT_BYTES >> 20
        ));
    }
    let bytes = std::fs::read(&path).map_err(|error| format!("cannot read `{name}`: {error}"))?;
    let text = epicut_dsl::decode_unicode(&bytes)
        .unwrap_or_else(|| bytes.iter().map(|&byte| char::from(byte)).collect());
    Ok((path.to_string_lossy().into_owned(), text))
}
