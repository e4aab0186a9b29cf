//! The epicut language: text to a checked [`Model`], and a model with its data to a [`Bound`] program.
//!
//! This crate is internal to `epicut` and has no stable interface.

mod bind;
mod diagnostic;
mod function;
pub mod labels;
pub mod limits;
pub mod methods;
mod model;
mod resolve;
mod source;
mod syntax;
mod tree;

pub use bind::{
    Auxiliary, Block, Bound, Datum, Family, Logarithms, Origin, bind, bind_with_moving, evaluate,
    limits_of,
};
pub use diagnostic::{Code, Diagnostic, Located, Site, nearest};
pub use function::{Function, Signature};
pub use model::{
    DataFile, Definition, Extern, MethodCall, Model, Objective, Quality, Set, Setting,
    SettingValue, StopRule, Symbol,
};
pub use source::{Source, decode_unicode};
pub use tree::{
    Axes, Clause, Comparison, Constraint, Degree, Expr, Kind, Operator, Order, Rank, Span,
    Subscript,
};

/// Where a model's text comes from, which decides what it may hold and how much is known before binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Host {
    /// Loaded at run time: data may override defaults.
    Script,
    /// Between the braces of `problem!`.
    Macro,
    /// A file compiled by `include_problem!`.
    Included,
    /// Compiled by `model!`: data may override defaults.
    Named,
}

/// Parses and checks a model. On failure it returns every independent error, in the order of the text.
pub fn check(source: Source, host: Host) -> Result<Model, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let parsed = syntax::parse(source.text(), &mut errors);
    let takes_names_as_variables = host == Host::Macro && !parsed.has_declarations();
    let model = resolve::resolve(source, parsed, host, &mut errors);
    // A script that is sound so far is checked in full when its data are bound.
    if host != Host::Script || !errors.is_empty() {
        errors.extend(bind::probe(
            &model,
            matches!(host, Host::Macro | Host::Included),
        ));
    }
    for error in errors
        .iter_mut()
        .filter(|error| takes_names_as_variables && error.code == Code::Convexity)
    {
        error
            .help
            .iter_mut()
            .for_each(|help| *help += "; if a name here is Rust data, declare it with `param`");
    }
    if errors.is_empty() {
        Ok(model)
    } else {
        Err(diagnostic::in_order(errors))
    }
}
