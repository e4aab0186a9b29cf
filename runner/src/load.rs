//! A model with the data that it names and the command line gives.

use crate::args::Input;
use crate::data::{self, Array, Role, Wanted};
use crate::failure::{Failure, Fault, tell};
use crate::text;
use epicut::{__private::FILE_BYTES, Format, Script};
use epicut_dsl::{
    Code, Datum, Diagnostic, Kind, Located, Model, Set, Symbol, labels::Table, limits,
};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Loaded {
    pub script: Script,
    pub model: Arc<Model>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// `NAME=FILE` as its parts, unless a file has that whole name.
fn named(argument: &Path) -> (Option<String>, PathBuf) {
    let parts = argument
        .to_str()
        .and_then(|text| text.split_once('='))
        .filter(|(name, _)| !argument.exists() && !name.contains(['/', '\\', '.']));
    parts.map_or((None, argument.to_owned()), |(name, file)| {
        (Some(name.trim().to_owned()), file.into())
    })
}

/// Gives a parameter or a set its data. `origin` is the file or the flag, for messages about labels.
fn set(script: &mut Script, name: &str, array: Array, origin: &str) -> Result<(), Failure> {
    let placed = |table| {
        Arc::new(Table {
            file: Some(origin.to_owned()),
            ..table
        })
    };
    let outcome = match array {
        Array::Scalar(number) => script.set(name, number),
        Array::Vector(vector) => script.set(name, vector),
        Array::Dense(matrix) => script.set(name, matrix),
        Array::Sparse(matrix) => script.set(name, matrix),
        Array::Table(table) => script.set(name, Datum::Table(placed(table))),
        Array::Labels(table) => script.set(name, Datum::Labels(placed(table))),
    };
    Ok(outcome.map(drop)?)
}

/// The set of each label that an entry of a parameter, or a member of a set, takes.
fn keys_of<'m>(model: &'m Model, symbol: &Symbol) -> Vec<&'m str> {
    let parts = |set: &Set| {
        set.parts
            .iter()
            .map(|&part| &*model.symbols[part].name)
            .collect()
    };
    let axes = 0..symbol.rank.dimensions();
    match symbol.as_set() {
        Some(set) => parts(set),
        None if axes.len() <= 2 && axes.clone().all(|axis| symbol.axes.set(axis).is_none()) => {
            Vec::new()
        }
        None => axes
            .flat_map(|axis| {
                symbol
                    .axes
                    .set(axis)
                    .map_or(vec![""], |set| parts(model.set(set)))
            })
            .collect(),
    }
}

fn wanted<'m>(symbol: &'m Symbol, keys: &'m [&'m str]) -> Wanted<'m> {
    Wanted {
        name: &symbol.name,
        dimensions: symbol.rank.dimensions(),
        length: symbol.sizes.last().and_then(|size| match size.kind {
            Kind::Number(length) => Some(length as usize),
            _ => None,
        }),
        is_square: match &symbol.sizes[..] {
            [down, across] => {
                matches!((&down.kind, &across.kind), (Kind::Symbol(a), Kind::Symbol(b)) if a == b)
            }
            _ => false,
        },
        role: match (symbol.as_set(), &symbol.fallback) {
            (Some(_), _) => Role::Set,
            (None, Some(_)) => Role::ParameterWithGaps,
            (None, None) => Role::Parameter,
        },
        keys,
    }
}

/// The format that the flag names, or else the ending.
pub fn format_of(input: &Input) -> Format {
    let named = input.format.map(Format::from);
    named
        .or_else(|| Format::of(&input.model))
        .unwrap_or(Format::Opt)
}

fn parse(input: &Input) -> Result<Script, Failure> {
    let format = format_of(input);
    let source = match format {
        // UTF-32 takes four bytes for each one of the limit.
        Format::Opt => text::read(&input.model, 4 * limits::TEXT_BYTES, |text| {
            Script::parse(text).is_ok()
        }),
        _ => text::read(&input.model, FILE_BYTES, |_| true),
    }
    .map_err(|fault| fault.in_file(&input.model))?;
    let name = input.model.display().to_string();
    Script::parse_as(&name, &source, format).map_err(|error| {
        let is_guessed = input.format.is_none() && Format::of(&input.model).is_none();
        match apparent_format(&source).filter(|_| is_guessed) {
            Some(other) => {
                let help = format!("add `--format {}`", other.to_string().to_lowercase());
                Fault::syntax(
                    format!("this looks like an {other} file, but its name does not say so"),
                    help,
                )
                .in_file(&input.model)
            }
            None => error.into(),
        }
    })
}

/// The standard format whose last line ends a text.
fn apparent_format(text: &str) -> Option<Format> {
    match &*text.trim_end().lines().next_back()?.trim().to_lowercase() {
        "endata" => Some(Format::Mps),
        "end" if !text.contains(';') => Some(Format::Lp),
        _ => None,
    }
}

pub fn load(input: &Input) -> Result<Loaded, Failure> {
    let mut script = parse(input)?;
    if input.relax {
        script.relax();
    }
    let (model, folder) = (
        script.take_charge_of_files(),
        input.model.parent().unwrap_or(Path::new("")),
    );
    let takers = || model.symbols.iter().filter(|symbol| symbol.takes_data());
    let keys: Vec<_> = takers().map(|symbol| keys_of(&model, symbol)).collect();
    let wanted: Vec<Wanted> = takers()
        .zip(&keys)
        .map(|(symbol, keys)| wanted(symbol, keys))
        .collect();
    let given: Vec<_> = input.data.iter().map(|argument| named(argument)).collect();
    let is_replaced = |name: &String| {
        given.iter().any(|(own, _)| own.as_ref() == Some(name))
            || input.set.iter().any(|(own, _)| own == name)
    };
    let mut sources = Vec::new();
    for file in &model.data_files {
        let (name, path) = (
            file.name.map(|name| model.text(name).to_owned()),
            folder.join(model.text(file.path)),
        );
        if name.as_ref().is_some_and(is_replaced) {
            continue;
        }
        if !path.exists() {
            let diagnostic = Diagnostic::new(
                Code::Data,
                file.path,
                format!("there is no file {}", path.display()),
            )
            .help("a path in a model is relative to the model's folder");
            return Err(Failure::Statement(Box::new(Located {
                diagnostic,
                source: model.source.clone().into(),
            })));
        }
        sources.push((name, path));
    }
    sources.extend(given);
    for (name, path) in &sources {
        let arrays = match name
            .as_ref()
            .map(|name| (name, wanted.iter().find(|own| own.name == name)))
        {
            None => data::read_named(path, &wanted, input.decimal),
            Some((_, Some(&own))) => {
                data::read_one(path, own, input.decimal).map(|array| vec![(own.name, array)])
            }
            // The script words the error for an unknown name, with the nearest one.
            Some((name, None)) => Ok(vec![(&**name, Array::Scalar(0.0))]),
        };
        for (name, array) in arrays.map_err(|fault| fault.in_file(path))? {
            set(&mut script, name, array, &path.display().to_string())?;
        }
    }
    for (name, value) in &input.set {
        let flag = format!("--set {name}");
        let role = wanted
            .iter()
            .find(|own| own.name == name)
            .map_or(Role::Parameter, |own| own.role);
        let array =
            data::parse_value(value, role).map_err(|fault| Failure::File(flag.clone(), fault))?;
        set(&mut script, name, array, &flag)?;
    }
    for warning in script.warnings() {
        tell(&format!("warning: {warning}"));
    }
    Ok(Loaded {
        script,
        model: model.clone(),
        files: sources
            .into_iter()
            .map(|source| source.1)
            .chain([input.model.clone()])
            .collect(),
    })
}
