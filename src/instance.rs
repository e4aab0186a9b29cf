//! A model with its data, and the names of its columns and rows.

use crate::formats::{Listing, StandardFile};
use crate::geometric::Geometric;
use crate::{Conflict, Error, Value};
use epicut_core::{Culprit, Fault, Outcome, Stop};
use epicut_dsl::{
    Block, Bound, Code, Datum, Diagnostic, Model, Origin, Rank, Span, StopRule, methods,
};
use epicut_graph::{Atom, Graph, Program};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

#[derive(Clone)]
pub struct Instance {
    pub model: Arc<Model>,
    /// Its program has moved into `problem`.
    pub bound: Bound,
    pub problem: epicut_core::Problem,
    /// What is solved in place of `problem`, which is then only evaluated.
    pub geometric: Option<Geometric>,
    /// The graph of `bound.denominators`, if there are any.
    pub denominator_graph: Option<Graph>,
    /// What a minimized ratio over a convex denominator must come under.
    pub ratio_offset: Option<f64>,
    /// The columns and rows of a standard file, whose `model` is only its text.
    pub listing: Option<Listing>,
}

/// Numbers in an array with these lengths of its axes, which they fill along the rows.
fn shaped(extents: &[usize], numbers: &[f64]) -> Value {
    match *extents {
        [] => Value::Scalar(numbers[0]),
        [_] => Value::Vector(DVector::from_column_slice(numbers)),
        [rows, cols] => Value::Matrix(DMatrix::from_row_slice(rows, cols, numbers)),
        [count, ref inner @ ..] => {
            let size: usize = inner.iter().product();
            Value::List(
                (0..count)
                    .map(|k| shaped(inner, &numbers[k * size..][..size]))
                    .collect(),
            )
        }
    }
}

/// The duals of a constraint that its `if` has left out.
fn absent(rank: Rank) -> Value {
    shaped(
        &vec![0; rank.dimensions()],
        if rank == Rank::Scalar { &[0.0] } else { &[] },
    )
}

/// A point in a message, cut short if it is long.
fn quoted(point: &[f64]) -> String {
    let entries: Vec<String> = point.iter().take(12).map(|x| format!("{x:?}")).collect();
    format!(
        "[{}{}]",
        entries.join(", "),
        if point.len() > entries.len() {
            ", …"
        } else {
            ""
        }
    )
}

pub fn bind(model: &Model, data: &[Option<Datum>]) -> Result<Bound, Error> {
    epicut_dsl::bind(model, data, epicut_core::is_definite)
        .map_err(|faults| Error::faults(&model.source, faults))
}

fn maximizes(model: &Model, listing: Option<&Listing>) -> bool {
    listing.map_or_else(|| model.maximizes(), Listing::maximizes)
}

impl Instance {
    pub fn new(model: Arc<Model>, data: &[Option<Datum>]) -> Result<Self, Error> {
        let bound = bind(&model, data)?;
        Ok(Self::of(model, bound, None))
    }

    pub fn of_file(model: Arc<Model>, file: Arc<StandardFile>) -> Result<Self, Error> {
        let (listing, program) =
            Listing::lower(file).map_err(|fault| Error::faults(&model.source, [fault]))?;
        Ok(Self::of(model, Bound::of(program), Some(listing)))
    }

    pub fn of(model: Arc<Model>, mut bound: Bound, listing: Option<Listing>) -> Self {
        let program = &bound.program;
        let constant = program.objective.constant * if model.maximizes() { -1.0 } else { 1.0 };
        let geometric = bound
            .logarithms
            .take()
            .map(|logarithms| Geometric::new(logarithms, constant));
        let denominator_graph = (!bound.denominators.is_empty()).then(|| program.graph.clone());
        let ratio_offset = program
            .ratio
            .filter(|ratio| ratio.has_convex_denominator)
            .map(|ratio| ratio.offset);
        let problem = epicut_core::Problem::new(
            std::mem::replace(&mut bound.program, Program::empty()),
            maximizes(&model, listing.as_ref()),
        );
        Self {
            model,
            bound,
            problem,
            geometric,
            denominator_graph,
            ratio_offset,
            listing,
        }
    }

    pub fn maximizes(&self) -> bool {
        maximizes(&self.model, self.listing.as_ref())
    }

    /// The model's rules, under those given. Either gap given replaces both of the model's.
    pub fn stopping_rules(&self, mut stop: Stop) -> Stop {
        let has_gap = stop.gap.or(stop.relative_gap).is_some();
        for ((rule, _), &value) in self.model.stops.iter().zip(&self.bound.stop_numbers) {
            match rule {
                StopRule::Gap if !has_gap => stop.gap = Some(value),
                StopRule::RelativeGap if !has_gap => stop.relative_gap = Some(value),
                StopRule::Violation => stop.violation = stop.violation.or(Some(value)),
                StopRule::Iterations => stop.iterations = stop.iterations.or(Some(value as usize)),
                StopRule::Seconds => stop.seconds = stop.seconds.or(Some(value)),
                StopRule::Gap | StopRule::RelativeGap => {}
            }
        }
        stop
    }

    /// The place of an `extern` function among the model's.
    pub fn extern_index(&self, name: &str) -> Result<usize, Error> {
        let model = &self.model;
        let index = model
            .externs
            .iter()
            .position(|own| model.text(own.name) == name);
        index.ok_or_else(|| {
            let fault = Diagnostic::new(
                Code::Data,
                None,
                format!("the model has no function `{name}`"),
            );
            Error::faults(
                &model.source,
                [fault.help("declare it with `extern convex`")],
            )
        })
    }

    /// The number of scalar constraints, natural domains included.
    pub fn row_count(&self) -> usize {
        (self.listing.as_ref()).map_or(self.bound.origins.len(), Listing::row_count)
    }

    fn block_of(&self, column: usize) -> &Block {
        let blocks = &self.bound.blocks;
        // Blocks are in the order of their columns, unless one variable's size or bound uses a later one.
        let likely = blocks.partition_point(|block| block.columns().end <= column);
        (blocks.get(likely).into_iter().chain(blocks))
            .find(|block| block.columns().contains(&column))
            .expect("every column is in a variable")
    }

    /// A scalar variable, as in `x[2]`.
    pub fn column_name(&self, column: usize) -> String {
        if let Some(listing) = &self.listing {
            return listing.column_name(column).to_owned();
        }
        if let Some(auxiliary) = column.checked_sub(self.variables()) {
            return format!("partial_sum[{auxiliary}]");
        }
        let block = self.block_of(column);
        let symbol = &self.model.symbols[block.symbol];
        let extents = self.bound.extents(block.symbol, block.rank);
        symbol.name.clone()
            + &self
                .bound
                .sets
                .place(&symbol.axes, &extents, block.entry(column))
    }

    /// Entries in the shape of a symbol.
    pub fn shaped_as(&self, symbol: usize, entries: &[f64]) -> Value {
        shaped(
            &self.bound.extents(symbol, self.model.symbols[symbol].rank),
            entries,
        )
    }

    fn line(&self, span: Span) -> String {
        format!("line {}", self.model.source.position(span.start as usize).0)
    }

    /// The name, place and text of a constraint or of a variable's bounds.
    pub fn describe(&self, culprit: Culprit) -> Conflict {
        if let Some(listing) = &self.listing {
            return listing.describe(culprit);
        }
        let (statement, entry) = match culprit {
            Culprit::Bounds(column) if column >= self.variables() => {
                let mut definitions =
                    (0..self.bound.origins.len()).filter(|&row| !self.is_own_row(row));
                let row = definitions.nth(column - self.variables());
                return self.describe(Culprit::Constraint(
                    row.expect("every auxiliary variable has a row"),
                ));
            }
            Culprit::Bounds(column) => {
                let symbol = &self.model.symbols[self.block_of(column).symbol];
                return Conflict {
                    name: symbol.name.clone(),
                    label: format!("the bounds of {}", self.column_name(column)),
                    span: symbol.span,
                };
            }
            Culprit::Constraint(row) => match self.bound.origins[row] {
                Origin::Statement { statement, entry } => (statement as usize, entry as usize),
                Origin::Definition(span) => {
                    return Conflict {
                        name: self.line(span),
                        label: format!("a partial sum of {}", self.model.source.quote(span)),
                        span,
                    };
                }
                Origin::Declaration(span) => {
                    let name = self.model.text(span);
                    return Conflict {
                        name: name.to_owned(),
                        label: format!("{name} psd"),
                        span,
                    };
                }
                Origin::Domain(span) => {
                    return Conflict {
                        name: self.line(span),
                        label: format!("the domain of {}", self.model.source.quote(span)),
                        span,
                    };
                }
            },
        };
        let constraint = &self.model.constraints[statement];
        let name = constraint.name.map_or_else(
            || self.line(constraint.span),
            |name| self.model.text(name).to_owned(),
        );
        Conflict {
            label: name.clone() + &self.subscripts(statement, entry),
            name,
            span: constraint.span,
        }
    }

    /// The dual of each entry of one statement, from those of every row.
    pub fn write_duals(&self, index: usize, outcome: &Outcome, entries: &mut Vec<f64>) {
        let family = &self.bound.families[index];
        entries.clear();
        entries.resize(
            family.members.last().map_or(0, |last| last.entries().end),
            0.0,
        );
        for row in family.rows.clone() {
            let Origin::Statement { entry, .. } = self.bound.origins[row] else {
                continue;
            };
            if self.bound.matrix_rows.contains_key(&row) {
                let member = family.members[family.locate(entry as usize).0];
                self.add_matrix_dual(row, outcome, member.shape.0, &mut entries[member.entries()]);
            } else if let Some(dual) = outcome.duals.get(row) {
                entries[entry as usize] += dual;
            }
        }
    }

    /// The same in the statement's own shape.
    pub fn statement_duals(&self, index: usize, outcome: &Outcome) -> Value {
        let constraint = &self.model.constraints[index];
        let family = &self.bound.families[index];
        let mut entries = Vec::new();
        self.write_duals(index, outcome, &mut entries);
        let rank = constraint.rank();
        let mut each = (family.members.iter().enumerate())
            .map(|(k, member)| shaped(&family.extents(k, rank), &entries[member.entries()]));
        match (constraint.loop_count(), rank) {
            (0, _) => each.next().unwrap_or_else(|| absent(rank)),
            (_, Rank::Scalar) => shaped(&[entries.len()], &entries),
            _ => Value::List(each.collect()),
        }
    }

    /// The error for a fault of the method with this name, which is written at `span` if the model names it.
    pub fn explain(&self, fault: Fault, method: &str, span: Option<Span>) -> Error {
        let (graph, n) = (&self.problem.scaled_program().graph, self.variables());
        let own = |point: &[f64]| quoted(&point[..n.min(point.len())]);
        let diagnostic = match fault {
            Fault::BrokenPromise {
                node,
                below,
                cut_at,
            } => {
                let span = self.bound.spans.get(node).copied();
                let text =
                    span.map_or_else(|| "a function".into(), |span| self.model.source.quote(span));
                let message = format!(
                    "{text} breaks its promise: the value at {} is on the wrong side of the tangent at {}",
                    own(&below),
                    own(&cut_at)
                );
                let is_extern =
                    node < graph.node_count() && matches!(graph.atom(node), Atom::Extern { .. });
                let help = if is_extern {
                    "check the subgradient that the function writes, and its curvature"
                } else {
                    "narrow the bounds to where the promise holds"
                };
                Diagnostic::new(Code::Convexity, span, message)
                    .label("the promise")
                    .help(help)
            }
            Fault::NotANumber { node, arguments } => {
                let span = self.bound.spans.get(node).copied();
                let text =
                    span.map_or_else(|| "a function".into(), |span| self.model.source.quote(span));
                Diagnostic::new(
                    Code::Data,
                    span,
                    format!("{text} returned NaN at {}", quoted(&arguments)),
                )
                .help("bound the variables to its domain, or return an infinite value outside it")
            }
            Fault::Unsuitable { lack, instead } => methods::unsuitable(method, span, lack, instead),
            Fault::TooLarge {
                columns,
                limit,
                instead,
            } => {
                let message = format!(
                    "`{method}` is dense and takes at most {limit} columns, but this model needs {columns}"
                );
                Diagnostic::new(Code::Limit, span, message).help(format!(
                    "`{instead}` can take this model, and so can `auto`"
                ))
            }
            Fault::TooManyBytes { bytes, limit } => {
                let [bytes, limit] = [bytes, limit].map(|count| count as f64 / 1e9);
                let message = format!(
                    "in conic form this model needs about {bytes:.1} GB, past the limit of {limit} GB"
                );
                Diagnostic::new(Code::Limit, span, message).help(
                    "make it smaller; or, if it is smooth, `multipliers` needs far less memory",
                )
            }
            Fault::EmptyMargin { margin, depth } => {
                let message = format!(
                    "the margin of {margin:.3e} leaves the set empty: no point is inside the constraints by more than {depth:.3e}"
                );
                Diagnostic::new(Code::Method, span, message)
                    .help("use a smaller margin, or `margin = auto`")
            }
            Fault::CrossedBracket { lower, upper } => {
                let message = format!(
                    "`{method}` found the lower bound {lower} above the upper bound {upper}, so neither is reported"
                );
                let help = if self.problem.structure.has_promise {
                    "check the curvature and the subgradient of each `extern` or `assume_` part"
                } else {
                    "this is a fault in epicut, so please report the model; centring large data, or another method, may avoid it"
                };
                Diagnostic::new(Code::Method, span, message).help(help)
            }
            Fault::Panicked { solver, message } => Diagnostic::new(
                Code::Method,
                span,
                format!("{solver} failed on this model: {message}"),
            )
            .help("`primal_dual` takes the same models, and so does `auto`"),
            Fault::BadPolicy {
                name,
                value,
                needed,
            } => Diagnostic::new(
                Code::Method,
                span,
                format!("`{name}` must be {needed}, but it is {value}"),
            )
            .help("change the number, or leave the policy out"),
        };
        Error::faults(&self.model.source, [diagnostic])
    }
}
