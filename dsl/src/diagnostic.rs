//! Errors with a place, a reason and a fix.

use crate::{Source, Span, limits};
use std::{fmt, sync::Arc};

/// The kind of a fault in a model or its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// The text is not in the language.
    Syntax,
    /// A name is unknown, or declared twice.
    Name,
    /// Sizes disagree, or an index is out of range.
    Shape,
    /// The model is not convex, or cannot be shown to be.
    Convexity,
    /// Data are missing or faulty.
    Data,
    /// The method or one of its policies is unknown, or cannot take the model.
    Method,
    /// The model is past a stated limit on size.
    Limit,
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Syntax => "syntax",
            Self::Name => "name",
            Self::Shape => "shape",
            Self::Convexity => "convexity",
            Self::Data => "data",
            Self::Method => "method",
            Self::Limit => "limit",
        })
    }
}

/// Where in a data file a fault lies.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub file: String,
    /// The row and the column, both from 1.
    pub place: Option<(usize, usize)>,
}

/// One fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub span: Option<Span>,
    /// A few words beside the underline.
    pub label: Option<String>,
    pub help: Option<String>,
    pub site: Option<Box<Site>>,
}

impl Diagnostic {
    pub fn new(code: Code, span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            span: span.into(),
            label: None,
            help: None,
            site: None,
        }
    }

    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    #[must_use]
    pub fn label(self, label: impl Into<String>) -> Self {
        Self {
            label: Some(label.into()),
            ..self
        }
    }

    /// Places the fault in a data file, if the data come from one.
    #[must_use]
    pub fn in_file(self, file: Option<&str>, place: Option<(usize, usize)>) -> Self {
        let Some(file) = file.map(str::to_owned) else {
            return self;
        };
        let at = place.map(|(row, column)| format!(", row {row}, column {column}"));
        Self {
            message: format!("{file}{}: {}", at.unwrap_or_default(), self.message),
            site: Some(Box::new(Site { file, place })),
            ..self
        }
    }

    /// Offers the nearest of these names, or else the fallback.
    #[must_use]
    pub fn suggest<'a>(
        self,
        word: &str,
        names: impl IntoIterator<Item = &'a str>,
        fallback: impl Into<String>,
    ) -> Self {
        self.help(
            nearest(word, names)
                .map_or_else(|| fallback.into(), |name| format!("did you mean `{name}`?")),
        )
    }
}

/// The name nearest to a misspelt word, if any is near enough to be what was meant.
pub fn nearest<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let reach = word.chars().count().div_ceil(3);
    let near_in_length = names
        .into_iter()
        .filter(|name| name.len().abs_diff(word.len()) <= 4 * reach);
    let scored =
        near_in_length.map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name));
    scored
        .filter(|&(distance, _)| distance <= reach)
        .min()
        .map(|(_, name)| name)
}

/// Sorts errors by place, and keeps one for each place.
pub(crate) fn in_order(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.span.map(|span| (span.start, span.end)));
    errors.dedup_by(|a, b| a.span.is_some() && a.span == b.span);
    errors.truncate(limits::ERRORS);
    errors
}

/// A fault with the text that it points into, ready for miette to draw.
#[derive(Clone, Debug)]
pub struct Located {
    pub diagnostic: Diagnostic,
    pub source: Arc<Source>,
}

impl fmt::Display for Located {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.diagnostic.message)
    }
}

impl std::error::Error for Located {}

impl Located {
    /// The span, unless its line is too long to draw.
    fn drawn_span(&self) -> Option<Span> {
        self.diagnostic
            .span
            .filter(|_| self.source.has_short_lines())
    }
}

impl miette::Diagnostic for Located {
    fn code<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        let place = match (self.diagnostic.span, self.drawn_span()) {
            (Some(span), None) => {
                let (line, column) = self.source.position(span.start as usize);
                format!(" at {}:{line}:{column}", self.source.name())
            }
            _ => String::new(),
        };
        Some(Box::new(format!("{} error{place}", self.diagnostic.code)))
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        self.diagnostic
            .help
            .as_ref()
            .map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(&*self.source)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        let label = miette::LabeledSpan::new_primary_with_span(
            self.diagnostic.label.clone(),
            self.drawn_span()?.range(),
        );
        Some(Box::new(std::iter::once(label)))
    }
}
