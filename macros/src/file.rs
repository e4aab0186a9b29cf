//! The text of a model that is in a file of its own.

use proc_macro2::TokenStream;
use quote::quote;
use std::path::PathBuf;

/// The text, and an item that makes the program depend on the file.
pub fn read(literal: &syn::LitStr) -> syn::Result<(String, TokenStream)> {
    let (path, text) = find(literal).map_err(|message| syn::Error::new(literal.span(), message))?;
    Ok((
        text,
        quote!(
            const _: &[u8] = ::core::include_bytes!(#path);
        ),
    ))
}

/// The full path and the text of a model's file.
fn find(literal: &syn::LitStr) -> Result<(String, String), String> {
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
