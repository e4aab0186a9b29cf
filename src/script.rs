//! Models loaded at run time.

use crate::formats::{self, StandardFile};
use crate::instance::{self, Instance};
use crate::{Data, Error, Format, Problem, Solution};
use epicut_dsl::{Code, Datum, Diagnostic, Host, Model, Source};
use std::{io::Read, path::Path, sync::Arc};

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
    pub(crate) model: Arc<Model>,
    /// By symbol.
    pub(crate) data: Vec<Option<Datum>>,
    has_read_files: bool,
    is_relaxed: bool,
    /// What a standard file holds. Its `model` is only its text.
    file: Option<Arc<StandardFile>>,
}

fn placeless(fault: Diagnostic) -> Error {
    Error::faults(&Source::default(), [fault])
}

impl Script {
    /// A compiled model with its data.
    pub(crate) fn compiled(model: Arc<Model>, data: Vec<Option<Datum>>) -> Self {
        Self {
            model,
            data,
            has_read_files: true,
            is_relaxed: false,
            file: None,
        }
    }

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
            is_relaxed: false,
            file: None,
        })
    }

    /// Parses a model in any format. Each column of an MPS or LP file is a scalar variable, and each row a named constraint.
    ///
    /// ```
    /// use epicut::{Format, Script};
    ///
    /// let text = "Maximize\n 3 x + 2 y\nSubject To\n wood: x + y <= 4\nBounds\n x <= 3\nEnd";
    /// let plan = Script::parse_as("plan.lp", text, Format::Lp)?.solve()?;
    /// assert!((plan.objective() - 11.0).abs() < 1e-6);
    /// assert!((plan.dual("wood").unwrap().scalar().unwrap() - 2.0).abs() < 1e-6);
    /// # Ok::<(), epicut::Error>(())
    /// ```
    ///
    /// # Errors
    /// The faults in the text; of an MPS or LP file, the first.
    pub fn parse_as(name: &str, text: &str, format: Format) -> Result<Self, Error> {
        let Some(reader) = formats::reader(format) else {
            return Self::parse_named(name, text);
        };
        let mut model = Model::default();
        model.source = Source::new(name, text);
        let file = formats::read(&model.source, reader)
            .map_err(|fault| Error::faults(&model.source, [fault]))?;
        Ok(Self {
            model: Arc::new(model),
            data: Vec::new(),
            has_read_files: true,
            is_relaxed: false,
            file: Some(Arc::new(file)),
        })
    }

    /// Reads a file, which may be packed by gzip, in the [`Format`] that its ending names, or else in the language.
    ///
    /// # Errors
    /// If it cannot be read or is too large, and as [`parse_as`](Self::parse_as).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = formats::read_file(path).map_err(placeless)?;
        let format = Format::of(path).unwrap_or(Format::Opt);
        Self::parse_as(&path.display().to_string(), &text, format)
    }

    /// The same from any source of bytes, with a name for messages.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_from(name: &str, source: impl Read, format: Format) -> Result<Self, Error> {
        let text = formats::read_text(name, source).map_err(placeless)?;
        Self::parse_as(name, &text, format)
    }

    /// What may not mean what its author meant: in an MPS or LP file, such as a repeated coefficient; and in the present
    /// data, tables along one size name whose labels differ.
    pub fn warnings(&self) -> Vec<crate::Diagnostic> {
        let is_along_a_size = |(k, symbol): (usize, &epicut_dsl::Symbol)| {
            matches!(self.data[k], Some(Datum::Table(_))) && symbol.axes.0.contains(&None)
        };
        let warnings = match &self.file {
            Some(file) => file.warnings.clone(),
            None if self.model.params().any(is_along_a_size) => {
                epicut_dsl::labels::align(&self.model, &self.data)
                    .map_or(Vec::new(), |aligned| aligned.warnings)
            }
            None => Vec::new(),
        };
        if warnings.is_empty() {
            return Vec::new();
        }
        Error::faults(&self.model.source, warnings)
            .diagnostics()
            .to_vec()
    }

    /// The model with its present data, as the text of a file. Absolute values and maxima become rows.
    ///
    /// # Errors
    /// If the data are faulty, or the model is not convex, or the format cannot hold it.
    pub fn convert(&self, format: Format) -> Result<String, Error> {
        let write = |flat: &formats::FlatModel| {
            if self.is_relaxed {
                format.write(&flat.relaxed())
            } else {
                format.write(flat)
            }
        };
        let text = match &self.file {
            Some(file) => formats::Listing::lower(file.clone()).and_then(|_| write(&file.model)),
            None => {
                let bound = instance::bind(&self.model, self.data()?)?;
                let program = bound.program.clone();
                let instance = Instance::of(self.model.clone(), bound, None);
                formats::flatten(&instance, &program, format).and_then(|flat| write(&flat))
            }
        };
        text.map_err(|fault| Error::faults(&self.model.source, [fault]))
    }

    /// The name of each parameter.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.model.params().map(|(_, symbol)| &*symbol.name)
    }

    /// Gives a parameter its data, or a set its labels, in place of any earlier data or its default.
    ///
    /// # Errors
    /// If the model has no such parameter, or the rows of the data differ in length.
    pub fn set(&mut self, name: &str, data: impl Data) -> Result<&mut Self, Error> {
        let symbol = self.taker(name)?;
        self.data[symbol] = Some(self.converted(symbol, &data)?);
        Ok(self)
    }

    pub(crate) fn converted(&self, symbol: usize, data: &dyn Data) -> Result<Datum, Error> {
        data.datum().map_err(|unfit| {
            Error::faults(
                &self.model.source,
                [unfit.diagnostic(&self.model.symbols[symbol])],
            )
        })
    }

    /// The symbol of a parameter or a set.
    pub(crate) fn taker(&self, name: &str) -> Result<usize, Error> {
        let fail = |fault| Error::faults(&self.model.source, [fault]);
        let takers = || {
            self.model
                .symbols
                .iter()
                .enumerate()
                .filter(|own| own.1.takes_data())
        };
        let Some((k, _)) = takers().find(|(_, symbol)| symbol.name == name) else {
            let fault = Diagnostic::new(
                Code::Data,
                None,
                format!("the model has no parameter `{name}`"),
            );
            let help = match self.file {
                Some(_) => "an MPS or LP file holds all its own data".into(),
                None => format!("declare it: `param {name};`"),
            };
            return Err(fail(fault.suggest(
                name,
                takers().map(|own| &*own.1.name),
                help,
            )));
        };
        Ok(k)
    }

    /// Drops integrality from whatever is solved or converted from now on, as [`Problem::relax`] does for one problem.
    pub fn relax(&mut self) -> &mut Self {
        self.is_relaxed = true;
        self
    }

    /// The present data, unless the model names a data file that nothing has read.
    fn data(&self) -> Result<&[Option<Datum>], Error> {
        let Some(file) = self
            .model
            .data_files
            .first()
            .filter(|_| !self.has_read_files)
        else {
            return Ok(&self.data);
        };
        let fault = Diagnostic::new(
            Code::Data,
            file.path,
            "only the `epicut` command reads data files",
        )
        .help("remove the statement, and give the data with `Script::set`");
        Err(Error::faults(&self.model.source, [fault]))
    }

    /// The model with its present data, to which settings and `extern` functions can be added.
    pub fn problem<'a>(&self) -> Problem<'a> {
        Problem::of(
            || self.bind(),
            None,
            crate::named::build,
            |solution| solution,
        )
    }

    pub(crate) fn bind(&self) -> Result<Instance, Error> {
        let mut instance = match &self.file {
            Some(file) => Instance::of_file(self.model.clone(), file.clone()),
            None => Instance::new(self.model.clone(), self.data()?),
        }?;
        if self.is_relaxed {
            instance.problem.relax();
        }
        Ok(instance)
    }

    /// The model with a copy of its present data, to be solved again and again as they change.
    ///
    /// # Errors
    /// If the data are faulty, or the model is not convex.
    pub fn model(&self) -> Result<crate::Model, Error> {
        crate::Model::new(self.clone())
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
