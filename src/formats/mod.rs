//! The standard files: MPS, LP and SDPA.
//!
//! A reader turns text into a [`flat::FlatModel`], and a writer does the reverse. `lower` makes a flat model the program
//! that the methods solve, and `flatten` makes a script's program flat.

mod builder;
mod cone;
mod flat;
mod flatten;
mod input;
mod lower;
mod lp;
mod mps;
mod names;
mod opt;
mod sdpa;
mod text;

pub(crate) use flatten::flatten;
pub use input::{FILE_BYTES, read_bytes};
pub(crate) use input::{read_file, read_text};
pub(crate) use lower::Listing;

use epicut_dsl::{Code, Diagnostic, Source};
pub(crate) use flat::FlatModel;
use std::{fmt, path::Path};

/// The format of a model's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The modelling language.
    Opt,
    /// MPS, fixed or free, with the quadratic sections of QPS.
    Mps,
    /// The LP format of CPLEX.
    Lp,
    /// The sparse format of SDPA, for semidefinite programs. It is read, but not written.
    Sdpa,
}

impl Format {
    /// The format that a file's ending names, in any letter case and with or without `.gz`.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_lowercase();
        let (_, ending) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        match ending {
            "opt" => Some(Self::Opt),
            "mps" | "qps" => Some(Self::Mps),
            "lp" => Some(Self::Lp),
            "dat-s" => Some(Self::Sdpa),
            _ => None,
        }
    }

    pub(crate) fn write(self, model: &FlatModel) -> Result<String, Diagnostic> {
        match self {
            Self::Opt => opt::write(model),
            Self::Mps => text::require_writable(model, self).map(|()| mps::write(model)),
            Self::Lp => text::require_writable(model, self).map(|()| lp::write(model)),
            Self::Sdpa => Err(text::only_read(self)),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Opt => "`.opt`",
            Self::Mps => "MPS",
            Self::Lp => "LP",
            Self::Sdpa => "SDPA",
        })
    }
}

/// A standard file that has been read.
#[derive(Debug)]
pub(crate) struct StandardFile {
    pub model: FlatModel,
    pub warnings: Vec<Diagnostic>,
}

/// Reads the text of a standard file.
pub(crate) type Reader = fn(&str) -> Result<StandardFile, Diagnostic>;

/// The reader of a format, unless it is the language itself.
pub(crate) fn reader(format: Format) -> Option<Reader> {
    match format {
        Format::Opt => None,
        Format::Mps => Some(mps::read),
        Format::Lp => Some(lp::read),
        Format::Sdpa => Some(sdpa::read),
    }
}

pub(crate) fn read(source: &Source, reader: Reader) -> Result<StandardFile, Diagnostic> {
    if source.text().len() > FILE_BYTES {
        return Err(input::too_large(source.name()));
    }
    if source.text().trim().is_empty() {
        let message = format!("{} is empty", source.name());
        return Err(Diagnostic::new(Code::Syntax, None, message).help("check the path"));
    }
    reader(source.text())
}

#[cfg(test)]
mod tests;
