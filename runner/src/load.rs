//! A model with the data that it names and the command line gives.

use crate::args::Input;
use crate::data::{self, Array, Wanted};
use crate::failure::{Failure, Fault, tell};
use crate::text;
use epicut::{__private::FILE_BYTES, Format, Script};
use epicut_dsl::{Code, Diagnostic, Kind, Located, limits};
use std::path::{Path, PathBuf};

pub struct Loaded {
    pub script: Script,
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

fn set(script: &mut Script, name: &str, array: &Array) -> Result<(), Failure> {
    let outcome = match array {
        Array::Scalar(number) => script.set(name, number),
        Array::Vector(vector) => script.set(name, vector),
        Array::Dense(matrix) => script.set(name, matrix),
        Array::Sparse(matrix) => script.set(name, matrix),
    };
    Ok(outcome.map(drop)?)
}

/// The format that the flag names, or else the ending.
fn format_of(input: &Input) -> Format {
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
    let script = Script::parse_as(&name, &source, format).map_err(|error| {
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
    })?;
    for warning in script.warnings() {
        tell(&format!("warning: {warning}"));
    }
    Ok(script)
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
    let wanted: Vec<Wanted> = model
        .params()
        .map(|(_, symbol)| Wanted {
            name: &symbol.name,
            dimensions: symbol.rank.dimensions(),
            length: symbol.sizes.last().and_then(|size| match size.kind {
                Kind::Number(length) => Some(length as usize),
                _ => None,
            }),
        })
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
        arrays
            .map_err(|fault| fault.in_file(path))?
            .iter()
            .try_for_each(|(name, array)| set(&mut script, name, array))?;
    }
    for (name, value) in &input.set {
        set(
            &mut script,
            name,
            &data::parse_value(value)
                .map_err(|fault| Failure::File(format!("--set {name}"), fault))?,
        )?;
    }
    Ok(Loaded {
        script,
        files: sources
            .into_iter()
            .map(|source| source.1)
            .chain([input.model.clone()])
            .collect(),
    })
}
