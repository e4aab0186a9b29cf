//! Models loaded at run time.

use crate::{Data, Error, Problem, Solution};
use epicut_dsl::{Code, Datum, Diagnostic, Host, Model, Source};
use std::sync::Arc;

/// A model read from text at run time, with the data bound so far.
///
/// ```
/// let mut script = epicut::Script::parse("param p[n]; var x[n] >= 0; minimize norm(x - p);")?;
/// let nearest = script.set("p", [3.0, -4.0])?.solve()?;
/// assert!((nearest.objective() - 4.0).abs() < 1e-6);
/// # Ok::<(), epicut::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Script {
    model: Arc<Model>,
    /// By symbol.
    data: Vec<Option<Datum>>,
    has_read_files: bool,
}

impl Script {
    /// Parses a model and checks its names and shapes. Convexity is checked with the data, by [`solve`](Self::solve).
    ///
    /// # Errors
    /// Every independent fault in the text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_named("model", text)
    }

    /// The same, with a name for messages, such as that of the file.
    ///
    /// # Errors
    /// Every independent fault in the text.
    pub fn parse_named(name: &str, text: &str) -> Result<Self, Error> {
        let source = Source::new(name, text);
        let model = epicut_dsl::check(source.clone(), Host::Script)
            .map_err(|faults| Error::faults(&source, faults))?;
        Ok(Self {
            data: vec![None; model.symbols.len()],
            has_read_files: model.data_files.is_empty(),
            model: Arc::new(model),
        })
    }

    /// The name of each parameter.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.model.params().map(|(_, symbol)| &*symbol.name)
    }

    /// Gives a parameter its data, in place of any earlier data or its default.
    ///
    /// # Errors
    /// If the model has no such parameter, or the rows of the data differ in length.
    pub fn set(&mut self, name: &str, data: impl Data) -> Result<&mut Self, Error> {
        let fail = |fault| Error::faults(&self.model.source, [fault]);
        let Some((k, symbol)) = self.model.params().find(|(_, symbol)| symbol.name == name) else {
            let fault = Diagnostic::new(
                Code::Data,
                None,
                format!("the model has no parameter `{name}`"),
            );
            return Err(fail(fault.suggest(
                name,
                self.parameters(),
                format!("declare it: `param {name};`"),
            )));
        };
        self.data[k] = Some(
            data.datum()
                .map_err(|unfit| fail(unfit.diagnostic(symbol)))?,
        );
        Ok(self)
    }

    /// The model with its present data, to which settings and `extern` functions can be added.
    pub fn problem<'a>(&self) -> Problem<'a> {
        let unread = self
            .model
            .data_files
            .first()
            .filter(|_| !self.has_read_files)
            .map(|file| {
                let fault = Diagnostic::new(
                    Code::Data,
                    file.path,
                    "only the `epicut` command reads data files",
                );
                Error::faults(
                    &self.model.source,
                    [fault.help("remove the statement, and give the data with `Script::set`")],
                )
            });
        Problem::new(
            self.model.clone(),
            unread.map_or(Ok(&self.data), Err),
            None,
            crate::named::build,
            |solution| solution,
        )
    }

    /// Solves with the present data and no other settings.
    ///
    /// # Errors
    /// As [`Problem::solve`].
    pub fn solve(&self) -> Result<Solution, Error> {
        self.problem().solve()
    }

    /// The checked model, for the runner, which thereby undertakes to read its data files.
    #[doc(hidden)]
    pub fn take_charge_of_files(&mut self) -> Arc<Model> {
        self.has_read_files = true;
        self.model.clone()
    }
}
