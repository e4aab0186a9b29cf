//! A script's program as a flat model.
//!
//! The checker has shown that a larger value of a convex atom never helps, so a new column that is at least the atom can
//! stand in its place.

use super::Format;
use super::flat::{Body, Column, FlatModel, Integrality, Objective, Row, Sense, merge};
use crate::instance::Instance;
use epicut_core::Culprit;
use epicut_dsl::{Code, Diagnostic, Origin, Span, limits};
use epicut_graph::{Atom, Form, Graph, Program};
use std::collections::HashMap;

/// `(a·x + b)²` is multiplied out only up to this size of `b`, since the rounding of `b²` moves the optimum.
const LARGEST_SHIFT: f64 = 1024.0;

/// A polynomial in the flat model's columns, whose terms may repeat.
#[derive(Clone, Default)]
struct Sum {
    linear: Vec<(usize, f64)>,
    quadratic: Vec<((usize, usize), f64)>,
    constant: f64,
}

impl Sum {
    fn column(column: usize) -> Self {
        Self::default().plus(column, 1.0)
    }

    fn plus(mut self, column: usize, coefficient: f64) -> Self {
        self.linear.push((column, coefficient));
        self
    }

    fn add(&mut self, other: &Self, weight: f64) {
        self.linear
            .extend(other.linear.iter().map(|&(j, a)| (j, weight * a)));
        self.quadratic
            .extend(other.quadratic.iter().map(|&(pair, q)| (pair, weight * q)));
        self.constant += weight * other.constant;
    }

    fn negated(&self) -> Self {
        let mut negated = Self::default();
        negated.add(self, -1.0);
        negated
    }

    /// Adds `weight·a·b`, for affine `a` and `b`.
    fn add_product(&mut self, a: &Self, b: &Self, weight: f64) {
        for &(i, first) in &a.linear {
            let product =
                |&(j, second): &(usize, f64)| ((i.min(j), i.max(j)), weight * first * second);
            self.quadratic.extend(b.linear.iter().map(product));
        }
        for (factor, other) in [(a, b.constant), (b, a.constant)] {
            if other != 0.0 {
                self.linear
                    .extend(factor.linear.iter().map(|&(j, c)| (j, weight * other * c)));
            }
        }
        self.constant += weight * a.constant * b.constant;
    }
}

struct Flattener<'i> {
    instance: &'i Instance,
    graph: &'i Graph,
    format: Format,
    model: FlatModel,
    /// The value of each node that has been met.
    values: Vec<Option<Sum>>,
    /// How many columns have been named after each function.
    counts: HashMap<&'static str, usize>,
    terms: usize,
}

/// A name with its indices, as one word: `steps[i = 3]` becomes `steps[i=3]`, and `diet["fat"]` becomes `diet[fat]`.
fn compact(label: &str) -> String {
    let pieces = label.split('"').enumerate();
    // Every other piece is the text of a label.
    pieces
        .map(|(k, piece)| match k % 2 {
            0 => piece.replace(", ", ",").replace(" = ", "="),
            _ => piece.to_owned(),
        })
        .collect()
}

/// `program` is that of the instance, as it was bound.
pub fn flatten(
    instance: &Instance,
    program: &Program,
    format: Format,
) -> Result<FlatModel, Diagnostic> {
    let mut this = Flattener {
        instance,
        graph: &program.graph,
        format,
        model: FlatModel::default(),
        values: vec![None; program.graph.node_count()],
        counts: HashMap::new(),
        terms: 0,
    };
    let span = instance
        .model
        .objective
        .as_ref()
        .map_or(Span::default(), |own| own.expr.span);
    if format == Format::Sdpa {
        return Err(super::text::only_read(format));
    }
    if program.ratio.is_some() || instance.geometric.is_some() {
        return Err(this.cannot_hold(span));
    }
    for (j, (&lower, &upper)) in program.lower.iter().zip(&program.upper).enumerate() {
        let span = instance.describe(Culprit::Bounds(j)).span;
        let is_integer = program.integers.binary_search(&j).is_ok();
        this.model.columns.push(Column {
            name: compact(&instance.column_name(j)),
            lower,
            upper,
            integrality: if is_integer {
                Integrality::Integer
            } else {
                Integrality::Continuous
            },
            span,
        });
    }
    // Nodes come in the order of evaluation, so each finds the values of those in its arguments.
    for node in program.live_nodes().into_iter().map(|node| node as usize) {
        if !program.graph.is_polynomial(node) {
            this.values[node] = Some(this.node(node)?);
        }
    }
    let sense = if instance.maximizes() {
        Sense::Maximize
    } else {
        Sense::Minimize
    };
    let objective = this.sum(program.objective.times(sense.sign()), sense.sign())?;
    this.model.objective = Objective {
        name: String::new(),
        sense,
        constant: objective.constant,
        body: Body::new(objective.linear, objective.quadratic),
        span,
    };
    let mut own_rows = Vec::new();
    for (index, row) in program.constraints.iter().enumerate() {
        let sum = this.sum(row.form, if row.upper < f64::INFINITY { 1.0 } else { -1.0 })?;
        let (name, span) = this.row_name(index);
        own_rows.push(between(name, row.lower, sum, row.upper, span));
    }
    // The model's own rows go first, where their names take precedence.
    own_rows.append(&mut this.model.rows);
    this.model.rows = own_rows;
    let source = std::path::Path::new(instance.model.source.name());
    this.model.name = source
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    Ok(this.model)
}

fn between(name: String, lower: f64, sum: Sum, upper: f64, span: Span) -> Row {
    Row {
        name,
        lower: lower - sum.constant,
        upper: upper - sum.constant,
        body: Body::new(sum.linear, sum.quadratic),
        span,
    }
}

impl Flattener<'_> {
    fn row_name(&self, index: usize) -> (String, Span) {
        let span = match self.instance.bound.origins[index] {
            Origin::Domain(span) | Origin::Definition(span) | Origin::Declaration(span) => span,
            Origin::Statement { statement, .. } => {
                let statement = &self.instance.model.constraints[statement as usize];
                if statement.name.is_some() {
                    let label = self.instance.describe(Culprit::Constraint(index)).label;
                    return (compact(&label), statement.span);
                }
                statement.span
            }
        };
        (format!("R{}", index + 1), span)
    }

    fn cannot_hold(&self, span: Span) -> Diagnostic {
        let text = self.instance.model.source.quote(span);
        let subject = match self.format {
            Format::Opt => "a converted model".to_owned(),
            format => format.to_string(),
        };
        Diagnostic::new(Code::Method, span, format!("{subject} cannot hold {text}"))
            .label("not written as rows or cones")
            .help("`convert` takes affine and quadratic terms, absolute values, maxima, `huber` and 2-norms; `epicut solve` takes the model as it is")
    }

    fn spend(&mut self, terms: usize, span: Span) -> Result<(), Diagnostic> {
        self.terms = self.terms.saturating_add(terms);
        if self.terms <= limits::ENTRIES {
            return Ok(());
        }
        let message = format!(
            "written out, the model has more than {} coefficients",
            limits::ENTRIES
        );
        Err(Diagnostic::new(Code::Limit, span, message)
            .help("give each long or repeated expression a variable of its own"))
    }

    /// Adds a column with no upper bound, named after a function.
    fn add_column(&mut self, stem: &'static str, lower: f64, span: Span) -> usize {
        let count = self.counts.entry(stem).or_default();
        *count += 1;
        self.model.columns.push(Column {
            name: format!("{stem}_{count}"),
            lower,
            upper: f64::INFINITY,
            integrality: Integrality::Continuous,
            span,
        });
        self.model.columns.len() - 1
    }

    /// Adds `lower <= sum <= 0`, which helps to define a column.
    fn define(&mut self, column: usize, suffix: &str, lower: f64, sum: Sum) {
        let Column { name, span, .. } = &self.model.columns[column];
        let row = between(format!("{name}_{suffix}"), lower, sum, 0.0, *span);
        self.model.rows.push(row);
    }

    /// Adds `sum <= column`.
    fn bound_by(&mut self, column: usize, suffix: &str, sum: Sum) {
        self.define(column, suffix, f64::NEG_INFINITY, sum.plus(column, -1.0));
    }

    /// A new column that equals an affine sum, or is at least a convex one.
    fn argument_column(&mut self, sum: Sum, lower: f64, span: Span) -> usize {
        let column = self.add_column("arg", lower, span);
        let side = if sum.quadratic.is_empty() {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        self.define(column, "is", side, sum.plus(column, -1.0));
        column
    }

    /// An argument as `a·x + b`, with a column of its own unless it is that already and `|b| <= shift`.
    fn short(&mut self, argument: Form, shift: f64, span: Span) -> Result<Sum, Diagnostic> {
        let sum = self.sum(argument, 1.0)?;
        let is_short = sum.linear.len() == 1 && sum.constant.abs() <= shift;
        if sum.quadratic.is_empty() && (is_short || sum.linear.is_empty() && shift > 0.0) {
            return Ok(sum);
        }
        Ok(Sum::column(self.argument_column(
            sum,
            f64::NEG_INFINITY,
            span,
        )))
    }

    /// A form that is convex when multiplied by `sign`.
    fn sum(&mut self, form: Form, sign: f64) -> Result<Sum, Diagnostic> {
        let graph = self.graph;
        let mut sum = Sum {
            linear: graph.variables_of(form).collect(),
            quadratic: Vec::new(),
            constant: form.constant,
        };
        // Terms that are convex only together must stay in the same columns.
        let is_convex_alone =
            |(node, weight): (usize, f64)| graph.atom(node).is_convex() && sign * weight > 0.0;
        let is_joint = !graph.atoms_of(form).all(is_convex_alone);
        let atoms: Vec<_> = graph.atoms_of(form).collect();
        for (node, weight) in atoms.into_iter().rev() {
            let span = self.instance.bound.spans[node];
            if is_joint && graph.is_polynomial(node) {
                let arguments = graph.arguments(node).iter().map(|&u| self.sum(u, 1.0));
                let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
                sum.add(&self.multiplied(node, &arguments)?, weight);
                continue;
            }
            let value = match self.values[node].take() {
                Some(value) => value,
                None => self.node(node)?,
            };
            self.spend(value.linear.len() + value.quadratic.len(), span)?;
            sum.add(&value, weight);
            self.values[node] = Some(value);
        }
        Ok(sum)
    }

    /// A quadratic node of these affine arguments, multiplied out.
    fn multiplied(&mut self, node: usize, u: &[Sum]) -> Result<Sum, Diagnostic> {
        let span = self.instance.bound.spans[node];
        let mut sum = Sum::default();
        let Atom::Quadratic { matrix, .. } = self.graph.atom(node) else {
            let last = &u[u.len() - 1];
            self.spend(u[0].linear.len().saturating_mul(last.linear.len()), span)?;
            sum.add_product(&u[0], last, 1.0);
            return Ok(sum);
        };
        // uᵀPu = Σ u[i]·(Pu)[i].
        let matrix = self.graph.matrix(matrix);
        for (i, first) in u.iter().enumerate() {
            let mut second = Sum::default();
            for (j, entry) in matrix.row(i).entries() {
                second.add(&u[j], entry);
            }
            merge(&mut second.linear);
            self.spend(first.linear.len().saturating_mul(second.linear.len()), span)?;
            sum.add_product(first, &second, 1.0);
        }
        merge(&mut sum.quadratic);
        Ok(sum)
    }

    /// The sum of the squares of some arguments, with no terms of lower degree, as a cone needs.
    fn squares(&mut self, arguments: &[Form], span: Span) -> Result<Sum, Diagnostic> {
        let mut sum = Sum::default();
        for &argument in arguments {
            let root = self.short(argument, 0.0, span)?;
            sum.add_product(&root, &root, 1.0);
        }
        Ok(sum)
    }

    /// A new column that is at least the size of a sum, which comes from this argument of an even function.
    fn absolute(&mut self, sum: Sum, argument: Form, span: Span) -> usize {
        let t = self.add_column("abs", 0.0, span);
        // A curved argument is known to be nonnegative.
        if self.graph.is_affine(argument) {
            self.bound_by(t, "neg", sum.negated());
        }
        self.bound_by(t, "pos", sum);
        t
    }

    /// What stands for a convex node.
    fn node(&mut self, node: usize) -> Result<Sum, Diagnostic> {
        const FREE: f64 = f64::NEG_INFINITY;
        let span = self.instance.bound.spans[node];
        let u = self.graph.arguments(node);
        match self.graph.atom(node) {
            Atom::Square | Atom::Quadratic { convex: true, .. } => {
                let short = u.iter().map(|&u| self.short(u, LARGEST_SHIFT, span));
                let arguments = short.collect::<Result<Vec<_>, _>>()?;
                self.multiplied(node, &arguments)
            }
            Atom::Abs => {
                let argument = self.sum(u[0], 1.0)?;
                Ok(Sum::column(self.absolute(argument, u[0], span)))
            }
            // The least, over w, of w² + 2m·|u − w|.
            Atom::Huber(m) => {
                let w = self.add_column("huber", FREE, span);
                let rest = self.sum(u[0], 1.0)?.plus(w, -1.0);
                let mut value = Sum::default().plus(self.absolute(rest, u[0], span), 2.0 * m);
                value.quadratic.push(((w, w), 1.0));
                Ok(value)
            }
            Atom::Max => {
                let constants = u.iter().filter(|piece| piece.is_constant());
                let floor = constants.map(|piece| piece.constant).fold(FREE, f64::max);
                let t = self.add_column("max", floor, span);
                for (k, &piece) in u.iter().enumerate().filter(|own| !own.1.is_constant()) {
                    let piece = self.sum(piece, 1.0)?;
                    self.bound_by(t, &k.to_string(), piece);
                }
                Ok(Sum::column(t))
            }
            // The least, over t, of k·t + Σ max(u − t, 0).
            Atom::SumLargest(k) => {
                let t = self.add_column("threshold", FREE, span);
                let mut value = Sum::default().plus(t, f64::from(k));
                for &entry in u {
                    let entry = self.sum(entry, 1.0)?;
                    let excess = self.add_column("excess", 0.0, span);
                    self.bound_by(excess, "pos", entry.plus(t, -1.0));
                    value = value.plus(excess, 1.0);
                }
                Ok(value)
            }
            Atom::Norm(2.0) => {
                let mut cone = self.squares(u, span)?;
                let t = self.add_column("norm", 0.0, span);
                cone.quadratic.push(((t, t), -1.0));
                self.define(t, "cone", FREE, cone);
                Ok(Sum::column(t))
            }
            Atom::QuadOverLin => {
                let (&divisor, roots) = u.split_last().expect("it has a divisor");
                let mut cone = self.squares(roots, span)?;
                // The divisor is concave, so a column under it will do.
                let y = self.add_column("divisor", 0.0, span);
                let shortfall = self.sum(-divisor, 1.0)?.plus(y, 1.0);
                self.define(y, "is", FREE, shortfall);
                let t = self.add_column("quotient", 0.0, span);
                cone.quadratic.push(((y, t), -1.0));
                self.define(t, "cone", FREE, cone);
                Ok(Sum::column(t))
            }
            _ => Err(self.cannot_hold(span)),
        }
    }
}
