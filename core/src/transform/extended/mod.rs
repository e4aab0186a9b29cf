//! The extended formulation: a linear program in more columns, and small convex functions that bound the new ones.
//!
//! Each atom gets a column of its own, so that it is cut on its own. Far fewer cuts then describe a sum (Tawarmalani
//! and Sahinidis, 2005; Lubin and others, 2016). Any feasible point, with each new column at the value of its
//! definition, satisfies every row and every cut. That is all that a bound needs.

mod squares;

use super::domain::FARTHEST_BOUND;
use crate::model::Problem;
use crate::model::linear::{Affine, LinearProgram};
use crate::model::tape::Function;
use epicut_graph::{Atom, Form, Graph, Interval, Polyhedral};
use std::collections::HashMap;

/// The range of a new column is widened by this share, for the rounding of its function.
const RANGE_ROUNDING: f64 = 1e-12;

/// A longer argument gets a column of its own, which keeps its cuts short.
const LONGEST_ARGUMENT: usize = 3;

/// Squares whose centres are farther apart than this would cancel too many digits if they shared a column.
const FARTHEST_CENTRE: f64 = 64.0;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// The one argument.
    Affine,
    Atom(Atom),
    /// A function of the problem's variables that is convex only as a whole. It has no arguments.
    Whole(Function),
}

/// What a new column stands for.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub shape: Shape,
    pub arguments: Vec<Affine>,
}

/// The first columns are the problem's variables, and each later one has a definition in earlier ones.
#[derive(Clone, Debug)]
pub(crate) struct Extended {
    pub program: LinearProgram,
    pub definitions: Vec<Definition>,
    /// The columns that only cuts can hold above their definitions.
    pub terms: Vec<usize>,
}

impl Extended {
    pub fn of(problem: &Problem) -> Self {
        let n = problem.variables();
        let mut program = LinearProgram {
            lower: problem.program.lower.clone(),
            upper: problem.program.upper.clone(),
            is_integer: vec![false; n],
            ..LinearProgram::default()
        };
        for &j in &problem.integers {
            program.is_integer[j] = true;
            let range = Interval::new(program.lower[j], program.upper[j]).whole_part();
            program.lower[j] = range.low;
            program.upper[j] = range.high;
        }
        let graph = problem.graph();
        let mut builder = Builder {
            graph,
            found: Self {
                program,
                definitions: Vec::new(),
                terms: Vec::new(),
            },
            nodes: vec![None; graph.node_count()],
            known: HashMap::new(),
            centres: vec![None; n],
        };
        for row in &problem.program.constraints {
            let form = builder.convex(row.form);
            builder
                .found
                .program
                .rows
                .push(form.between(row.lower, row.upper));
        }
        builder.found.program.objective = builder.convex(problem.objective.form).merged();
        builder.found
    }

    /// The number of the problem's own variables.
    pub fn variables(&self) -> usize {
        self.program.lower.len() - self.definitions.len()
    }

    pub fn definition(&self, column: usize) -> &Definition {
        &self.definitions[column - self.variables()]
    }

    /// The values that an affine function can take within the bounds.
    pub fn range(&self, affine: &Affine) -> Interval {
        let mut range = Interval::new(affine.constant, affine.constant);
        let mut sizes = [affine.constant.abs(); 2];
        for &(j, a) in &affine.terms {
            let own = Interval::new(
                self.program.lower[j as usize],
                self.program.upper[j as usize],
            )
            .map(|x| a * x);
            range = Interval::new(range.low + own.low, range.high + own.high);
            sizes = [sizes[0] + own.low.abs(), sizes[1] + own.high.abs()];
        }
        Interval::new(
            range.low - RANGE_ROUNDING * sizes[0],
            range.high + RANGE_ROUNDING * sizes[1],
        )
    }

    /// Narrows the bounds of the new columns to the ranges of their definitions.
    pub fn bound_new_columns(&mut self) {
        for column in self.variables()..self.program.lower.len() {
            let Definition { shape, arguments } = self.definition(column);
            let ranges: Vec<Interval> = arguments.iter().map(|u| self.range(u)).collect();
            let range = match shape {
                Shape::Affine => ranges[0],
                Shape::Atom(atom) => atom.range(&ranges),
                Shape::Whole(_) => continue,
            };
            let LinearProgram { lower, upper, .. } = &mut self.program;
            if range.low.abs() < FARTHEST_BOUND {
                lower[column] = lower[column].max(range.low - RANGE_ROUNDING * range.low.abs());
            }
            if range.high.abs() < FARTHEST_BOUND {
                upper[column] = upper[column].min(range.high + RANGE_ROUNDING * range.high.abs());
            }
            // Whether the rows leave the column any value is for propagation to say, with its allowance.
            lower[column] = lower[column].min(upper[column]);
        }
    }
}

struct Builder<'a> {
    graph: &'a Graph,
    found: Extended,
    /// What stands for each node that has been met.
    nodes: Vec<Option<Affine>>,
    /// The new columns, by the bits of their arguments.
    known: HashMap<Vec<u64>, Vec<usize>>,
    /// Where the first square of each variable alone is 0.
    centres: Vec<Option<f64>>,
}

impl Builder<'_> {
    /// What stands for a form that is known to be convex.
    fn convex(&mut self, form: Form) -> Affine {
        let graph = self.graph;
        let is_plain = |(node, weight): (usize, f64)| {
            graph.is_polynomial(node) || weight > 0.0 && graph.atom(node).is_convex()
        };
        if graph.atoms_of(form).all(is_plain)
            && let Some(found) = self.term_by_term(form)
        {
            return found;
        }
        let atoms = form.part(graph.variables_of(form).count()..form.term_count());
        let mut sum = self.affine_part(form);
        sum.add(1.0, &self.whole(atoms));
        sum
    }

    fn affine_part(&self, form: Form) -> Affine {
        Affine {
            terms: self
                .graph
                .variables_of(form)
                .map(|(j, a)| (j as u32, a))
                .collect(),
            constant: form.constant,
        }
    }

    /// There is none if some part of the form is neither convex nor concave.
    fn term_by_term(&mut self, form: Form) -> Option<Affine> {
        let graph = self.graph;
        let (polynomial, others): (Vec<_>, Vec<_>) = graph
            .atoms_of(form)
            .partition(|atom| graph.is_polynomial(atom.0));
        if !others.iter().all(|atom| graph.atom(atom.0).is_convex()) {
            return None;
        }
        let mut sum = self.affine_part(form);
        if !polynomial.is_empty() {
            let squares = squares::of(graph, &polynomial)?;
            sum.add(1.0, &squares.rest);
            for (weight, root) in squares.roots {
                sum.add(weight, &self.square(root));
            }
        }
        for (node, weight) in others {
            sum.add(weight, &self.node(node, form)?);
        }
        Some(sum.merged())
    }

    /// Squares of one variable differ by an affine function, so one column and its cuts serve them all:
    /// `(x - c)² = (x - d)² + 2 (d - c)(x - d) + (d - c)²`.
    fn square(&mut self, root: Affine) -> Affine {
        let &[(j, a)] = &root.terms[..] else {
            return self.term(Atom::Square, vec![root]);
        };
        let own = -root.constant / a;
        let centre = *self.centres[j as usize].get_or_insert(own);
        let shift = centre - own;
        if shift.abs() > FARTHEST_CENTRE {
            return self.term(Atom::Square, vec![root]);
        }
        let offset = Affine {
            terms: vec![(j, 1.0)],
            constant: -centre,
        };
        let mut sum = Affine {
            terms: Vec::new(),
            constant: (a * shift).powi(2),
        };
        sum.add(2.0 * a * a * shift, &offset);
        sum.add(a * a, &self.term(Atom::Square, vec![offset]));
        sum
    }

    /// What stands for a convex atom of the form `within`.
    fn node(&mut self, node: usize, within: Form) -> Option<Affine> {
        if let Some(known) = &self.nodes[node] {
            return Some(known.clone());
        }
        let graph = self.graph;
        let atom = graph.atom(node);
        let arguments = graph.arguments(node).iter().map(|&u| self.term_by_term(u));
        let arguments = if atom.is_promise() {
            None
        } else {
            arguments.collect()
        };
        let found = match arguments {
            Some(arguments) => self.atom(atom, arguments),
            None => {
                let (place, (_, weight)) = graph
                    .terms(within)
                    .enumerate()
                    .find(|term| term.1.0 == graph.variables() + node)?;
                self.whole(within.part(place..place + 1).times(weight.recip()))
            }
        };
        self.nodes[node] = Some(found.clone());
        Some(found)
    }

    fn whole(&mut self, form: Form) -> Affine {
        let column = self.define(Shape::Whole(Function::new(self.graph, form)), Vec::new());
        self.found.terms.push(column);
        Affine::column(column)
    }

    fn define(&mut self, shape: Shape, arguments: Vec<Affine>) -> usize {
        let Extended {
            program,
            definitions,
            ..
        } = &mut self.found;
        definitions.push(Definition { shape, arguments });
        program.lower.push(f64::NEG_INFINITY);
        program.upper.push(f64::INFINITY);
        program.is_integer.push(false);
        program.lower.len() - 1
    }

    /// States that `Σ parts <= whole`.
    fn at_most(&mut self, parts: &[Affine], whole: &Affine) {
        let mut excess = Affine::default();
        for part in parts {
            excess.add(1.0, part);
        }
        excess.add(-1.0, whole);
        self.found
            .program
            .rows
            .push(excess.between(f64::NEG_INFINITY, 0.0));
    }

    /// A polyhedral atom becomes rows, and one that is a sum in disguise becomes its terms.
    fn atom(&mut self, atom: Atom, mut arguments: Vec<Affine>) -> Affine {
        let is_separable = arguments.len() > 2
            && [Atom::Norm(2.0), Atom::QuadOverLin, Atom::LogSumExp].contains(&atom);
        if !is_separable && !atom.is_polyhedral() {
            return self.term(atom, arguments);
        }
        let own = Affine::column(self.define(Shape::Atom(atom), arguments.clone()));
        if let Some(Polyhedral::SumLargest(count)) = atom.polyhedral() {
            self.sum_largest(count.min(arguments.len() as u32), arguments, &own);
        } else if atom.is_polyhedral() {
            if atom == Atom::Abs {
                let mut negated = Affine::default();
                negated.add(-1.0, &arguments[0]);
                arguments.push(negated);
            }
            for u in arguments {
                self.at_most(&[u], &own);
            }
        } else if atom == Atom::LogSumExp {
            // Σ exp(u - t) <= 1.
            let share = |mut u: Affine| {
                u.add(-1.0, &own);
                self.term(Atom::Exp, vec![u.merged()])
            };
            let shares: Vec<Affine> = arguments.into_iter().map(share).collect();
            self.at_most(
                &shares,
                &Affine {
                    terms: Vec::new(),
                    constant: 1.0,
                },
            );
        } else {
            // Σ u² / v <= t, where v is t itself for a norm.
            let divisor = if atom == Atom::QuadOverLin {
                arguments.pop()
            } else {
                None
            };
            let divisor = divisor.as_ref().unwrap_or(&own);
            let share = |u: Affine| self.term(Atom::QuadOverLin, vec![u, divisor.clone()]);
            let shares: Vec<Affine> = arguments.into_iter().map(share).collect();
            self.at_most(&shares, &own);
        }
        own
    }

    /// `k s + Σ max(u - s, 0) <= t`, where `s` is the `k`-th largest: the sum of `k` less that of one fewer.
    fn sum_largest(&mut self, count: u32, arguments: Vec<Affine>, own: &Affine) {
        let mut level = own.clone();
        if count > 1 {
            level.add(
                -1.0,
                &Affine::column(
                    self.define(Shape::Atom(Atom::SumLargest(count - 1)), arguments.clone()),
                ),
            );
        }
        let mut parts = vec![Affine::default()];
        parts[0].add(f64::from(count), &level);
        for mut u in arguments {
            u.add(-1.0, &level);
            parts.push(self.atom(Atom::Max, vec![u.merged(), Affine::default()]));
        }
        self.at_most(&parts, own);
    }

    /// The column that cuts hold above an atom. The same atom of the same arguments has only one.
    fn term(&mut self, atom: Atom, arguments: Vec<Affine>) -> Affine {
        let bits = |u: &Affine| {
            let terms = u
                .terms
                .iter()
                .flat_map(|&(j, a)| [u64::from(j), a.to_bits()]);
            terms
                .chain([u.constant.to_bits(), u64::MAX])
                .collect::<Vec<_>>()
        };
        let key: Vec<u64> = arguments.iter().flat_map(bits).collect();
        let is_same = |&&column: &&usize| matches!(self.found.definition(column).shape, Shape::Atom(own) if own == atom);
        if let Some(&column) = self
            .known
            .get(&key)
            .and_then(|columns| columns.iter().find(is_same))
        {
            return Affine::column(column);
        }
        let arguments = arguments.into_iter().map(|u| self.shortened(u)).collect();
        let column = self.define(Shape::Atom(atom), arguments);
        self.found.terms.push(column);
        self.known.entry(key).or_default().push(column);
        Affine::column(column)
    }

    fn shortened(&mut self, mut argument: Affine) -> Affine {
        if argument.terms.len() <= LONGEST_ARGUMENT {
            return argument;
        }
        let own = Affine::column(self.define(Shape::Affine, vec![argument.clone()]));
        argument.add(-1.0, &own);
        self.found.program.rows.push(argument.between(0.0, 0.0));
        own
    }
}
