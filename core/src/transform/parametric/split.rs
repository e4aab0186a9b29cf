//! Parts a quadratic program in variables and data into one in the variables, and formulas for its numbers.

use super::WithData;
use crate::model::tape::{NoExterns, Tape};
use epicut_graph::{Atom, Constraint, Form, Graph, Program};

/// The numbers of a program, as forms in a graph whose variables are the data.
pub(super) struct Formulas {
    pub graph: Graph,
    pub nodes: Vec<u32>,
    /// The lower and the upper side of each constraint.
    pub sides: Vec<[Form; 2]>,
    /// Each variable of the objective, rising, with its coefficient.
    pub costs: Vec<(usize, Form)>,
    pub constant: Form,
    /// The constant of each argument that moves, by its place among the program's.
    pub offsets: Vec<(usize, Form)>,
}

/// What a column becomes.
#[derive(Clone, Copy)]
enum Image {
    Own(usize),
    Data(usize),
    /// `factor * own`, plus this column of the data's graph.
    Bilinear {
        factor: Form,
        own: Form,
        rest: usize,
    },
    Unused,
}

struct Splitter {
    own: Graph,
    data: Graph,
    images: Vec<Image>,
    /// The parts of each variable's cost that the data give.
    costs: Vec<Vec<Form>>,
    offsets: Vec<(usize, Form)>,
}

impl Splitter {
    /// A form as one in the variables plus one in the data, which takes the constant. Only the objective has
    /// bilinear terms, and they go to the costs.
    fn split(&mut self, graph: &Graph, form: Form) -> Option<[Form; 2]> {
        let mut own_terms = Vec::new();
        let mut data_terms = Vec::new();
        for (column, weight) in graph.terms(form) {
            match self.images[column] {
                Image::Own(j) => own_terms.push((j, weight)),
                Image::Data(k) => data_terms.push((k, weight)),
                Image::Bilinear { factor, own, rest } => {
                    for (j, a) in self.own.terms(own) {
                        self.costs[j].push(factor.times(weight * a));
                    }
                    data_terms.push((rest, weight));
                }
                Image::Unused => return None,
            }
        }
        Some([
            self.own.form(own_terms, 0.0),
            self.data.form(data_terms, form.constant),
        ])
    }

    fn data_node(&mut self, atom: Atom, arguments: &[Form]) -> usize {
        self.data.apply(atom, arguments);
        self.data.column_count() - 1
    }

    /// The image of a quadratic node whose arguments are affine.
    fn node(&mut self, graph: &Graph, node: usize) -> Option<Image> {
        let atom = graph.atom(node);
        let parts = graph.arguments(node).iter().map(|&u| self.split(graph, u));
        let (own, data): (Vec<Form>, Vec<Form>) = parts
            .map(|pair| pair.map(|[own, data]| (own, data)))
            .collect::<Option<_>>()?;
        if own.iter().all(|u| u.is_constant()) {
            return Some(Image::Data(self.data_node(atom, &data)));
        }
        if atom == Atom::Product
            && let Some(k) = own.iter().position(|u| u.is_constant())
        {
            return Some(Image::Bilinear {
                factor: data[k],
                own: own[1 - k],
                rest: self.data_node(atom, &data),
            });
        }
        let first = self.own.argument_count();
        self.own.apply(atom, &own);
        for (place, offset) in (first..).zip(data) {
            self.own.set_argument_constant(place, offset.constant);
            if !offset.is_constant() {
                self.offsets.push((place, offset));
            }
        }
        Some(Image::Own(self.own.column_count() - 1))
    }
}

/// The constraints, with the formulas of their sides and the rows that take their duals.
#[derive(Default)]
struct Rows {
    forms: Vec<Form>,
    sides: Vec<[Form; 2]>,
    targets: Vec<Option<usize>>,
}

impl Rows {
    /// The two links of a chain become one row.
    fn push(&mut self, graph: &Graph, form: Form, sides: [Form; 2], target: Option<usize>) {
        let is_open = |side: Form| side.is_constant() && side.constant.is_infinite();
        let continues = self.targets.last() == Some(&target)
            && self
                .forms
                .last()
                .is_some_and(|&last| graph.terms(last).eq(graph.terms(form)));
        if let Some(last) = self.sides.last_mut().filter(|_| continues)
            && let Some(k) = (0..2).find(|&k| is_open(last[k]) && is_open(sides[1 - k]))
        {
            last[k] = sides[k];
            return;
        }
        self.forms.push(form);
        self.sides.push(sides);
        self.targets.push(target);
    }
}

/// The program at these data, its formulas, and the row that takes the dual of each of its constraints.
pub(super) fn split(
    given: &WithData,
    data: &[f64],
) -> Option<(Program, Formulas, Vec<Option<usize>>)> {
    let whole = &given.program;
    let graph = &whole.graph;
    let mut images = vec![Image::Unused; graph.column_count()];
    for (k, &column) in given.columns.iter().enumerate() {
        images[column] = Image::Data(k);
    }
    let variables: Vec<usize> = (0..graph.variables())
        .filter(|&j| matches!(images[j], Image::Unused))
        .collect();
    for (j, &column) in variables.iter().enumerate() {
        images[column] = Image::Own(j);
    }
    let mut splitter = Splitter {
        own: graph.with_variables(variables.len()),
        data: graph.with_variables(data.len()),
        images,
        costs: vec![Vec::new(); variables.len()],
        offsets: Vec::new(),
    };
    for node in whole.live_nodes().into_iter().map(|node| node as usize) {
        splitter.images[graph.variables() + node] = splitter.node(graph, node)?;
    }
    let mut rows = Rows::default();
    for (i, row) in whole.constraints.iter().enumerate() {
        let [own, moving] = splitter.split(graph, row.form)?;
        let sides = [row.lower, row.upper].map(|side| {
            if side.is_finite() {
                (-moving).plus(side)
            } else {
                Form::constant(side)
            }
        });
        rows.push(
            &splitter.own,
            own,
            sides,
            given.rows.get(i).copied().flatten(),
        );
    }
    let [objective, constant] = splitter.split(graph, whole.objective)?;
    for (j, a) in splitter.own.variables_of(objective) {
        splitter.costs[j].push(Form::constant(a));
    }
    let costs = (splitter.costs.into_iter().enumerate())
        .filter(|(_, parts)| !parts.is_empty())
        .map(|(j, parts)| (j, splitter.data.sum(parts)))
        .collect();
    let formulas = Formulas {
        nodes: (0..splitter.data.node_count() as u32).collect(),
        graph: splitter.data,
        sides: rows.sides,
        costs,
        constant,
        offsets: splitter.offsets,
    };
    let mut program = Program {
        graph: splitter.own,
        lower: variables.iter().map(|&j| whole.lower[j]).collect(),
        upper: variables.iter().map(|&j| whole.upper[j]).collect(),
        objective,
        ..Program::empty()
    };
    fill(&mut program, &rows.forms, &formulas, data)?;
    Some((program, formulas, rows.targets))
}

/// Gives a program its first numbers, by which it will be scaled.
fn fill(program: &mut Program, rows: &[Form], formulas: &Formulas, data: &[f64]) -> Option<()> {
    let mut tape = Tape::new(&formulas.graph);
    tape.visit(data);
    tape.forward(&formulas.graph, &formulas.nodes, &NoExterns);
    let value = |form: Form| Some(formulas.graph.value(form, &tape.values)).filter(|v| !v.is_nan());
    let finite = |form: Form| value(form).filter(|v| v.is_finite());
    for &(place, offset) in &formulas.offsets {
        program.graph.set_argument_constant(place, finite(offset)?);
    }
    for (&form, &[lower, upper]) in rows.iter().zip(&formulas.sides) {
        program
            .constraints
            .push(Constraint::between(value(lower)?, form, value(upper)?));
    }
    let mut terms: Vec<(usize, f64)> = (formulas.costs.iter())
        .map(|&(j, cost)| Some((j, finite(cost)?)))
        .chain(
            program
                .graph
                .atoms_of(program.objective)
                .map(|(node, a)| Some((program.lower.len() + node, a))),
        )
        .collect::<Option<_>>()?;
    // A cost that is 0 for now keeps its place, at the size of the others.
    let largest = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
    for term in terms.iter_mut().filter(|term| term.1 == 0.0) {
        term.1 = if largest > 0.0 { largest } else { 1.0 };
    }
    program.objective = program.graph.form(terms, finite(formulas.constant)?);
    Some(())
}
