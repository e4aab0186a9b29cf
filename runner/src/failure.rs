//! Errors, as the command shows them.

use crate::output;
use epicut::Code;
use epicut_dsl::Located;
use serde_json::{Value, json};
use std::io::{IsTerminal, Write};
use std::path::Path;

/// A fault in a file.
#[derive(Debug)]
pub struct Fault {
    pub code: Code,
    pub message: String,
    pub help: String,
    /// The row or line, and the column, both from 1.
    pub place: Option<(usize, usize)>,
}

impl Fault {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            code: Code::Data,
            message: message.into(),
            help: help.into(),
            place: None,
        }
    }

    pub fn limit(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            code: Code::Limit,
            ..Self::new(message, help)
        }
    }

    pub fn syntax(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            code: Code::Syntax,
            ..Self::new(message, help)
        }
    }

    pub fn at(self, row: usize, column: usize) -> Self {
        Self {
            place: Some((row, column)),
            ..self
        }
    }

    pub fn in_file(self, path: &Path) -> Failure {
        Failure::File(path.display().to_string(), self)
    }
}

pub enum Failure {
    Model(epicut::Error),
    File(String, Fault),
    /// A `data` statement names a file that is not there.
    Statement(Box<Located>),
    /// The command line names an output that cannot be written.
    Usage(String, Fault),
}

impl From<epicut::Error> for Failure {
    fn from(error: epicut::Error) -> Self {
        Self::Model(error)
    }
}

/// Writes to standard error, where a failure to write has nowhere to go.
pub fn tell(text: &str) {
    if cfg!(test) {
        // The harness captures only this macro.
        eprintln!("{text}");
    } else {
        let _ = writeln!(std::io::stderr(), "{text}");
    }
}

/// A diagnostic drawn under the model's text.
pub fn draw(diagnostic: &dyn miette::Diagnostic) -> String {
    let is_coloured = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let theme = if is_coloured {
        miette::GraphicalTheme::unicode()
    } else {
        miette::GraphicalTheme::unicode_nocolor()
    };
    let mut text = String::new();
    let drawn = miette::GraphicalReportHandler::new_themed(theme)
        .with_width(110)
        .render_report(&mut text, diagnostic);
    drawn.map_or_else(|_| diagnostic.to_string(), |()| text)
}

pub fn error_objects(error: &epicut::Error) -> Vec<Value> {
    let object = |fault: &epicut::Diagnostic| {
        let (line, column) = fault.position().unzip();
        let mut object = json!({"code": fault.code().to_string(), "message": fault.message(), "help": fault.help(), "line": line, "column": column, "text": fault.text()});
        if let Some(site) = &fault.located().diagnostic.site {
            let (line, column) = site.place.unzip();
            object["line"] = json!(line);
            object["column"] = json!(column);
            object["text"] = Value::Null;
            object["file"] = json!(site.file);
        }
        object
    };
    error.diagnostics().iter().map(object).collect()
}

impl Failure {
    /// Shows the failure, and returns the exit code.
    pub fn show(&self, as_json: bool) -> u8 {
        let (objects, words) = match self {
            Self::Model(error) => (
                error_objects(error),
                error
                    .diagnostics()
                    .iter()
                    .map(|fault| match fault.located().diagnostic.site {
                        Some(_) => format!(
                            "error: {}\n  help: {}",
                            fault.message(),
                            fault.help().unwrap_or_default()
                        ),
                        None => draw(fault.located()),
                    })
                    .collect::<Vec<_>>()
                    .join("\n"),
            ),
            Self::Statement(located) => {
                let Located { diagnostic, source } = &**located;
                let (line, column) = diagnostic
                    .span
                    .map(|span| source.position(span.start as usize))
                    .unzip();
                let (code, text) = (
                    diagnostic.code.to_string(),
                    diagnostic.span.map(|span| source.slice(span)),
                );
                let object = json!({"code": code, "message": diagnostic.message, "help": diagnostic.help, "line": line, "column": column, "text": text});
                (vec![object], draw(&**located))
            }
            Self::File(
                file,
                Fault {
                    code,
                    message,
                    help,
                    place,
                },
            )
            | Self::Usage(
                file,
                Fault {
                    code,
                    message,
                    help,
                    place,
                },
            ) => {
                let at = place.map_or(String::new(), |(row, column)| {
                    format!(", row {row}, column {column}")
                });
                let (message, (line, column)) = (format!("{file}{at}: {message}"), place.unzip());
                let object = json!({"code": code.to_string(), "message": message, "help": help, "line": line, "column": column, "text": null, "file": file});
                (vec![object], format!("error: {message}\n  help: {help}"))
            }
        };
        if !as_json
            || output::print(&format!(
                "{}\n",
                json!({"status": "error", "errors": objects})
            ))
            .is_err()
        {
            tell(words.trim_end());
        }
        if let Self::Usage(..) = self { 2 } else { 1 }
    }
}
