//! Every way in which a solve gives no answer.

use crate::{Code, Solution, Status};
use epicut_dsl::{Located, Source, Span};
use std::{fmt, sync::Arc};

/// One fault in a model or its data, with its place and a fix.
#[derive(Clone, Debug)]
pub struct Diagnostic(Located);

impl Diagnostic {
    /// The kind of fault.
    pub fn code(&self) -> Code {
        self.0.diagnostic.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.diagnostic.message
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.0.diagnostic.help.as_deref()
    }

    /// The line and column in the model, both from 1. The message gives the place in a data file, if there is one.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0
            .diagnostic
            .span
            .map(|span| self.0.source.position(span.start as usize))
    }

    /// The underlined text.
    pub fn text(&self) -> Option<&str> {
        self.0.diagnostic.span.map(|span| self.0.source.slice(span))
    }

    #[doc(hidden)]
    pub fn located(&self) -> &Located {
        &self.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some((line, column)) = self.position() {
            write!(f, "{}:{line}:{column}: ", self.0.source.name())?;
        }
        f.write_str(self.message())?;
        self.help()
            .map_or(Ok(()), |help| write!(f, "\n  help: {help}"))
    }
}

/// One of the constraints or bounds that cannot all hold.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) span: Span,
}

impl Conflict {
    /// The name of the constraint or of the bounded variable, or `line N` for a constraint with no name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// The name with its indices, as in `steps[i = 3]`.
impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.label)
    }
}

#[derive(Clone)]
enum Kind {
    Faults(Vec<Diagnostic>),
    Unsolved(Box<Solution>),
}

/// Why a solve gave no answer: the model or its data are faulty, or it ended neither `optimal` nor `converged`.
///
/// `Debug` shows the same words as `Display`, so `main` can return it. miette draws it with the model's text.
#[derive(Clone)]
pub struct Error(Kind);

impl Error {
    pub(crate) fn faults(
        source: &Source,
        faults: impl IntoIterator<Item = epicut_dsl::Diagnostic>,
    ) -> Self {
        let source = Arc::new(source.clone());
        Self(Kind::Faults(
            faults
                .into_iter()
                .map(|diagnostic| {
                    Diagnostic(Located {
                        diagnostic,
                        source: source.clone(),
                    })
                })
                .collect(),
        ))
    }

    pub(crate) fn unsolved(solution: Solution) -> Self {
        Self(Kind::Unsolved(Box::new(solution)))
    }

    /// The faults in the model or its data, in the order of the text. There are none if the solve has a status.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        if let Kind::Faults(faults) = &self.0 {
            faults
        } else {
            &[]
        }
    }

    /// How the solve ended, unless the model or its data are faulty.
    pub fn status(&self) -> Option<Status> {
        self.solution().map(Solution::status)
    }

    /// What the solve had found when it ended: the best point and bracket, the conflict, or the runaway direction.
    pub fn solution(&self) -> Option<&Solution> {
        if let Kind::Unsolved(solution) = &self.0 {
            Some(solution)
        } else {
            None
        }
    }

    fn first(&self) -> Option<&Located> {
        self.diagnostics().first().map(|fault| &fault.0)
    }
}

/// At most a screenful of names, with a count of the rest.
fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let rest = names
        .len()
        .checked_sub(SHOWN)
        .filter(|&rest| rest > 0)
        .map(|rest| format!("and {rest} more"));
    names.take(SHOWN).chain(rest).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let solution = match &self.0 {
            Kind::Faults(faults) => {
                return f.write_str(
                    &faults
                        .iter()
                        .map(ToString::to_string)
                        .collect::<Vec<_>>()
                        .join("\n"),
                );
            }
            Kind::Unsolved(solution) => solution,
        };
        match solution.status() {
            Status::Infeasible => write!(
                f,
                "infeasible: no point satisfies {}",
                listed(solution.conflict().iter().map(ToString::to_string))
            ),
            Status::Unbounded => write!(
                f,
                "unbounded: the objective improves without end as these run away: {}",
                listed(solution.runaway().into_iter().map(|found| found.0))
            ),
            status => write!(
                f,
                "{status} after {} iterations, with the optimum in [{}, {}]",
                solution.iterations(),
                solution.lower(),
                solution.upper()
            ),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Error {
    fn code<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        self.first()?.code()
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        match &self.0 {
            Kind::Faults(_) => self.first()?.source_code(),
            Kind::Unsolved(solution) => Some(&solution.instance.model.source),
        }
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        let Some(solution) = self.solution() else {
            return Some(Box::new(
                self.diagnostics()
                    .iter()
                    .filter_map(|fault| fault.0.labels())
                    .flatten(),
            ));
        };
        let members = solution.conflict();
        let label = |same: &[Conflict]| {
            miette::LabeledSpan::at(
                same[0].span.range(),
                listed(same.iter().map(ToString::to_string)),
            )
        };
        let is_drawable = solution.instance.model.source.has_short_lines();
        let labels: Vec<_> = members
            .chunk_by(|a, b| a.span == b.span)
            .filter(|_| is_drawable)
            .take(40)
            .map(label)
            .collect();
        Some(Box::new(labels.into_iter()))
    }
}
