//! The macros of `epicut`. They hand their text to the same parser and checker as a script, and generate the typed
//! result, the method and native code for values and subgradients.

mod derive;
mod expand;
mod file;
mod method;
mod named;
mod result;
mod text;

use epicut_dsl::{Host, Source};
use proc_macro::TokenStream;
use quote::quote;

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
        let (text, dependency) = file::read(&literal)?;
        let problem = expand::expand(
            Source::new(&literal.value(), &text),
            Host::Included,
            &Origin::File(literal.span()),
        );
        Ok(quote!({
            #dependency
            #problem
        }))
    });
    included
        .unwrap_or_else(|error| error.to_compile_error())
        .into()
}

/// Compiles a model into a module, whose `Model` owns its data, takes new data and solves again.
///
/// ```text
/// epicut::model! {
///     pub mod nearest {
///         param p[n];
///         var x[n] >= 0;
///         minimize sum_squares(x - p);
///     }
/// }
///
/// let mut model = nearest::Model::new(nearest::Params { p: [3.0, -4.0] })?;
/// model.set_p([1.0, 2.0])?;
/// let found: &nearest::Solution = model.solve()?;
/// ```
///
/// `Params` has a field for each parameter and set with no default, and for each `extern` function. Every parameter
/// has a `set_` function. `pub mod nearest = "nearest.opt";` reads a file, as [`include_problem!`] does.
#[proc_macro]
pub fn model(input: TokenStream) -> TokenStream {
    syn::parse::Parser::parse(named::modules, input)
        .unwrap_or_else(|error| error.to_compile_error())
        .into()
}
