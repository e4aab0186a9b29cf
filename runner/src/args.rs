//! The command line.

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Parser, Subcommand, ValueEnum};
use std::{ffi::OsStr, path::PathBuf};

const EXAMPLES: &str = "Examples:
  epicut solve model.opt
  epicut solve fit.opt --data X=features.csv --data y=labels.csv --set lambda=0.1 --json
  epicut solve model.opt --method 'supporting_planes(keep = active)' --plot cuts.svg
  epicut solve plan.opt --show profit --output results
  epicut sweep portfolio.opt --over aversion=0.1:100:20:log --show risk --show gain --plot frontier.svg
  epicut solve afiro.mps.gz
  epicut check model.opt
  epicut convert model.opt model.lp
  epicut compare model.opt --seconds 2

Exit codes: 0 optimal or converged, 1 faulty model or data, 2 faulty command line, 3 infeasible, 4 unbounded,
5 stopped or stalled.";

/// Solves convex optimization models, with a bracket on every answer.
#[derive(Parser)]
#[command(name = "epicut", version, after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model
    #[command(after_help = EXAMPLES)]
    Solve(Solve),
    /// Check a model, and say what kind it is and which method `auto` takes
    Check(Input),
    /// Run several methods on a model, into one table
    Compare(Compare),
    /// Solve a model for each value of a parameter, into one table
    Sweep(Sweep),
    /// Write a model with its data as MPS or LP, or an MPS or LP file in the language
    Convert(Convert),
    /// List every method, with its policies and their defaults
    Methods,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn wants_json(&self) -> bool {
        match self {
            Self::Solve(Solve { input, .. })
            | Self::Check(input)
            | Self::Compare(Compare { input, .. })
            | Self::Sweep(Sweep { input, .. })
            | Self::Convert(Convert { input, .. }) => input.json,
            Self::Methods | Self::Completions { .. } => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Opt,
    #[value(alias = "qps")]
    Mps,
    Lp,
    #[value(alias = "dat-s")]
    Sdpa,
}

impl From<Format> for epicut::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Opt => Self::Opt,
            Format::Mps => Self::Mps,
            Format::Lp => Self::Lp,
            Format::Sdpa => Self::Sdpa,
        }
    }
}

#[derive(clap::Args)]
pub struct Input {
    /// The model's file: .opt, .mps, .qps, .lp or .dat-s, perhaps with .gz; or - for standard input
    pub model: PathBuf,
    /// The model's format, whatever its ending
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// A JSON or CSV file of named data, or one array from a CSV, JSON or Matrix Market file
    #[arg(long, value_name = "[NAME=]FILE")]
    pub data: Vec<PathBuf>,
    /// A parameter's value: a number, or a list such as [1, 2]; or a set's labels, such as a,b
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// The decimal mark of CSV files, where they do not show it
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Let the integer variables take any value within their bounds
    #[arg(long)]
    pub relax: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Stopping")]
pub struct Stopping {
    /// Stop when upper - lower is at most this
    #[arg(long, value_name = "G", value_parser = nonnegative, allow_negative_numbers = true)]
    pub gap: Option<f64>,
    /// Stop when upper - lower is at most this times the objective [default: 1e-6]
    #[arg(long, value_name = "G", value_parser = nonnegative, allow_negative_numbers = true)]
    pub relative_gap: Option<f64>,
    /// The relative violation that still counts as feasible [default: 1e-8]
    #[arg(long, value_name = "V", value_parser = nonnegative, allow_negative_numbers = true)]
    pub violation: Option<f64>,
    /// Stop after this many iterations
    #[arg(long, value_name = "N")]
    pub iterations: Option<usize>,
    /// Stop after this many seconds. `compare` gives each method 10 by default
    #[arg(long, value_name = "S", value_parser = nonnegative, allow_negative_numbers = true)]
    pub seconds: Option<f64>,
}

#[derive(clap::Args)]
pub struct Solve {
    #[command(flatten)]
    pub input: Input,
    /// The method, with any policies: 'level(ratio = 0.5)'
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// Show every entry in the report
    #[arg(long)]
    pub all: bool,
    /// Add the value of a `let` to the result
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub show: Vec<String>,
    /// Write NAME.csv there for each variable, each named constraint's duals and each --show
    #[arg(long, value_name = "FOLDER")]
    pub output: Option<PathBuf>,
    /// Write the iterations as CSV; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the gap and the cuts, and for two variables the path
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg))]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub stopping: Stopping,
}

#[derive(clap::Args)]
pub struct Compare {
    #[command(flatten)]
    pub input: Input,
    /// A method to run [default: all that apply]
    #[arg(long, value_name = "M")]
    pub method: Vec<String>,
    /// Draw each method's gap by iteration
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg))]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub stopping: Stopping,
}

#[derive(clap::Args)]
pub struct Sweep {
    #[command(flatten)]
    pub input: Input,
    /// A scalar parameter and its values: a list 1,2,5, or FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log
    #[arg(long, value_name = "NAME=VALUES")]
    pub over: crate::sweep::Over,
    /// The method, with any policies: 'level(ratio = 0.5)'
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// Add a `let` or an array variable to the table
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub show: Vec<String>,
    /// Write the table as CSV; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    pub output: Option<PathBuf>,
    /// Draw the objective by value, and the second --show against the first
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg))]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub stopping: Stopping,
}

#[derive(clap::Args)]
pub struct Convert {
    #[command(flatten)]
    pub input: Input,
    /// The file to write: .mps, .qps, .lp or .opt, perhaps with .gz; or - for standard output
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// The format to write, whatever the ending
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub to: Option<Format>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn svg(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_other = |kind: &OsStr| {
        ["png", "jpg", "jpeg", "gif", "pdf"]
            .iter()
            .any(|other| kind.eq_ignore_ascii_case(other))
    };
    if path.extension().is_some_and(is_other) {
        Err("the plot is SVG; name it FILE.svg")
    } else {
        Ok(path)
    }
}

fn nonnegative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&number| number >= 0.0)
        .ok_or("give a number, 0 or more")
}

impl Stopping {
    pub fn set<'s>(&self, mut settings: &'s mut epicut::Settings) -> &'s mut epicut::Settings {
        use epicut::Settings;
        settings = self.gap.into_iter().fold(settings, Settings::gap);
        settings = self
            .relative_gap
            .into_iter()
            .fold(settings, Settings::relative_gap);
        settings = self
            .violation
            .into_iter()
            .fold(settings, Settings::violation);
        settings = self.seconds.into_iter().fold(settings, Settings::seconds);
        self.iterations
            .into_iter()
            .fold(settings, Settings::iterations)
    }

    pub fn apply<'a>(&self, mut problem: epicut::Problem<'a>) -> epicut::Problem<'a> {
        use epicut::Problem;
        type Setter<'a> = fn(Problem<'a>, f64) -> Problem<'a>;
        let rules: [(_, Setter); 4] = [
            (self.gap, Problem::gap),
            (self.relative_gap, Problem::relative_gap),
            (self.violation, Problem::violation),
            (self.seconds, Problem::seconds),
        ];
        for (value, set) in rules
            .into_iter()
            .filter_map(|(value, set)| Some((value?, set)))
        {
            problem = set(problem, value);
        }
        self.iterations
            .into_iter()
            .fold(problem, Problem::iterations)
    }
}
