//! Writes a problem in cones. Each atom becomes a form that is at least its value.

use crate::linalg;
use crate::model::Problem;
use epicut_graph::{
    Atom, Cone, ConicForm, Epigraph, Expansion, Form, Graph, Link, Matrix, MatrixLink,
    Monotonicity, Polynomial, simd, symmetric,
};
use std::collections::HashMap;

/// What becomes of the squares in the objective.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Squares {
    /// Short ones are multiplied out, which is quicker but can cancel.
    Expanded,
    /// Each keeps its argument, as a variable of its own.
    Kept,
}

/// The most terms of a square that is multiplied out. Its entries are then no more than those of a row for it.
const EXPANDED_TERMS: usize = 3;

/// A convex form as an affine one plus the squares of others, plus products to be multiplied out.
#[derive(Default)]
struct Parts {
    affine: Vec<Form>,
    squares: Vec<Form>,
    polynomial: Polynomial,
}

struct Lowering<'a> {
    graph: &'a Graph,
    out: ConicForm,
    /// By node, for those that are not polynomials.
    epigraphs: Vec<Option<Epigraph>>,
    /// A square root of each matrix of a quadratic form, once it has been needed.
    roots: HashMap<u32, Matrix>,
}

/// The conic form, whose variables begin with the problem's own.
pub fn lower(problem: &Problem, squares: Squares) -> ConicForm {
    lower_but(problem, squares, &[])
}

/// The same with each `log_det` that is a term of the objective alone kept as it is, if there is one. Its epigraph
/// would take a block of twice its order, and a new variable for each entry.
pub fn lower_with_determinants(problem: &Problem, squares: Squares) -> Option<ConicForm> {
    let graph = problem.graph();
    let terms = || graph.atoms_of(problem.objective.form);
    let mut determinants: Vec<_> = terms()
        .filter(|&(node, weight)| graph.atom(node) == Atom::NegLogDet && weight > 0.0)
        .collect();
    determinants.first()?;
    let arguments = terms().flat_map(|(node, _)| graph.arguments(node)).copied();
    let shared = graph.reachable(arguments.chain(problem.nonlinear.iter().map(|own| own.form)));
    determinants.retain(|term| !shared.contains(&(term.0 as u32)));
    (!determinants.is_empty()).then(|| lower_but(problem, squares, &determinants))
}

/// `determinants` are the nodes and weights of the terms that stay in the objective.
fn lower_but(problem: &Problem, squares: Squares, determinants: &[(usize, f64)]) -> ConicForm {
    let program = &problem.program;
    let graph = problem.graph();
    let mut this = Lowering {
        graph,
        out: ConicForm::new(&program.lower, &program.upper),
        epigraphs: vec![None; graph.node_count()],
        roots: HashMap::new(),
    };
    for row in problem.rows() {
        let form = this.copy(row.form);
        let links = this.out.between(row.lower, form, row.upper);
        this.out.links.push(links);
    }
    for j in 0..problem.variables() {
        let variable = this.out.arena.unit(j);
        this.out
            .between(program.lower[j], variable, program.upper[j]);
    }
    for &(node, weight) in determinants {
        let triangle: Vec<Form> = graph
            .arguments(node)
            .iter()
            .map(|&u| this.copy(u))
            .collect();
        this.out.subtract_log_det(weight, &triangle);
        this.epigraphs[node] = Some(Form::ZERO.into());
    }
    // A matrix constraint is stated as it stands, and its atom needs no epigraph.
    let others =
        problem
            .nonlinear
            .iter()
            .flat_map(|own| match matrix_constraint(graph, own.form) {
                Some((node, _)) => graph.arguments(node),
                None => std::slice::from_ref(&own.form),
            });
    for node in graph
        .reachable(others.copied().chain([program.objective]))
        .into_iter()
        .map(|node| node as usize)
    {
        if !graph.is_polynomial(node) && this.epigraphs[node].is_none() {
            this.epigraphs[node] = Some(this.epigraph(node));
        }
    }
    for constraint in &problem.nonlinear {
        let link = match matrix_constraint(graph, constraint.form) {
            Some((node, _))
                if constraint.form.constant <= 0.0
                    && determinants
                        .iter()
                        .any(|term| are_opposite(graph, node, term.0)) =>
            {
                // The domain of a determinant never binds, so its dual is 0.
                this.out.matrices.push(MatrixLink {
                    constraint: this.out.links.len(),
                    rows: vec![None; graph.arguments(node).len()],
                });
                None
            }
            Some((node, weight)) => {
                this.semidefinite(node, weight, constraint.form.constant);
                None
            }
            None => Some(this.nonpositive(constraint.form)),
        };
        this.out.links.push([link, None]);
    }
    this.objective(program.objective, squares);
    this.out
}

/// The node and the weight of a function that is a multiple of a largest eigenvalue, plus a constant.
pub fn matrix_constraint(graph: &Graph, form: Form) -> Option<(usize, f64)> {
    graph
        .only_atom(form)
        .filter(|&(node, weight)| graph.atom(node) == Atom::LambdaMax && weight > 0.0)
}

/// Whether the arguments of one node are a negative multiple of those of another.
fn are_opposite(graph: &Graph, first: usize, second: usize) -> bool {
    let [first, second] = [first, second].map(|node| graph.arguments(node));
    let pairs = || first.iter().zip(second);
    let Some(factor) = pairs().find_map(|(&a, &b)| graph.proportion(a, b)) else {
        return false;
    };
    let is_multiple = |(&a, &b): (&Form, &Form)| {
        let b = b.times(factor);
        a.constant == b.constant && graph.terms(a).eq(graph.terms(b))
    };
    first.len() == second.len() && factor < 0.0 && pairs().all(is_multiple)
}

impl Lowering<'_> {
    /// States that `-(weight * U + constant * I)` is semidefinite, for the next constraint.
    fn semidefinite(&mut self, node: usize, weight: f64, constant: f64) {
        let arguments = self.graph.arguments(node);
        let entries = symmetric::positions(symmetric::order(arguments.len())).zip(arguments);
        let room = |((i, j), &u): ((usize, usize), &Form)| {
            self.copy(u)
                .times(-weight)
                .plus(if i == j { -constant } else { 0.0 })
        };
        let room: Vec<Form> = entries.map(room).collect();
        let link = MatrixLink {
            constraint: self.out.links.len(),
            rows: self.out.semidefinite(&room),
        };
        self.out.matrices.push(link);
    }

    fn copy(&mut self, form: Form) -> Form {
        self.out.arena.copy_variables(self.graph, form)
    }

    /// Splits a convex form. A quadratic form joins the polynomial unfactored if `is_plain` holds of its arguments.
    fn parts(&mut self, form: Form, is_plain: impl Fn(&Form) -> bool) -> Parts {
        let graph = self.graph;
        let mut parts = Parts {
            affine: vec![self.copy(form)],
            ..Parts::default()
        };
        let is_convex_alone =
            |(node, weight): (usize, f64)| weight > 0.0 && graph.atom(node).is_convex();
        let is_collective = !graph.atoms_of(form).all(is_convex_alone);
        if is_collective {
            parts.polynomial = Expansion::of(graph, form).polynomial(graph);
        }
        // By rising node, so that the new variables come in order and the sum needs no sorting.
        let atoms = graph
            .terms(form)
            .filter_map(|(j, weight)| Some((j.checked_sub(graph.variables())?, weight)));
        for (node, weight) in atoms {
            let arguments = graph.arguments(node);
            if let Some(Epigraph { affine, root }) = self.epigraphs[node] {
                parts.affine.push(affine.times(weight));
                parts
                    .squares
                    .extend(root.map(|root| root.times(weight.sqrt())));
            } else if is_collective {
                continue;
            } else if let Atom::Quadratic { matrix, .. } = graph.atom(node) {
                if arguments.iter().all(&is_plain) {
                    parts.polynomial.add_node(graph, node, weight);
                } else {
                    self.factored(matrix, arguments, weight, &mut parts.squares);
                }
            } else {
                parts
                    .squares
                    .push(self.copy(arguments[0]).times(weight.sqrt()));
            }
        }
        parts.affine.push(
            self.out
                .arena
                .form(parts.polynomial.linear.drain(..), parts.polynomial.constant),
        );
        parts
    }

    /// Adds the rows of `√weight F u`, where `FᵀF` is the matrix. A long argument is stated once.
    fn factored(&mut self, matrix: u32, arguments: &[Form], weight: f64, squares: &mut Vec<Form>) {
        let mut short = Vec::with_capacity(arguments.len());
        for &u in arguments {
            let u = self.copy(u);
            short.push(self.out.short(u, EXPANDED_TERMS));
        }
        let root = self
            .roots
            .entry(matrix)
            .or_insert_with(|| linalg::square_root(self.graph.matrix(matrix)));
        for i in 0..root.rows() {
            let row = self
                .out
                .arena
                .sum(root.row(i).entries().map(|(j, a)| short[j].times(a)));
            squares.push(row.times(weight.sqrt()));
        }
    }

    fn objective(&mut self, form: Form, treatment: Squares) {
        let expands = treatment == Squares::Expanded;
        let Parts {
            mut affine,
            squares,
            polynomial,
        } = self.parts(form, |u| {
            u.term_count() <= 1 && (expands || u.constant == 0.0)
        });
        let mut expanded = Polynomial::default();
        for root in squares {
            let longest = if expands {
                EXPANDED_TERMS
            } else {
                usize::from(root.constant == 0.0)
            };
            let root = self.out.short(root, longest);
            expanded.add_product(&self.out.arena, root, root, 1.0);
        }
        affine.push(self.out.arena.form(expanded.linear, expanded.constant));
        self.out.cost = self.out.arena.sum(affine);
        self.out.quadratic = [polynomial.entries, expanded.entries].concat();
        // Where the squares are small, their terms cancel these constants.
        let roundings = 8.0 + (self.out.quadratic.len() as f64).sqrt();
        self.out.rounding =
            roundings * f64::EPSILON * (polynomial.constant.abs() + expanded.constant);
    }

    /// A convex form as an affine one plus squares.
    fn affine_and_squares(&mut self, form: Form) -> (Form, Vec<Form>) {
        if self.graph.is_affine(form) {
            return (self.copy(form), Vec::new());
        }
        let Parts {
            affine,
            mut squares,
            polynomial,
        } = self.parts(form, |_| false);
        if !polynomial.entries.is_empty() {
            let (matrix, variables) = polynomial.compact_matrix();
            let root = linalg::square_root(&matrix);
            for i in 0..root.rows() {
                squares.push(
                    self.out
                        .arena
                        .form(root.row(i).entries().map(|(j, a)| (variables[j], a)), 0.0),
                );
            }
        }
        (self.out.arena.sum(affine), squares)
    }

    /// States that a convex form is at most 0.
    fn nonpositive(&mut self, form: Form) -> Link {
        let (affine, squares) = self.affine_and_squares(form);
        let room = -affine;
        if squares.is_empty() {
            return (self.out.state(Cone::Nonnegative, &[room]), 1.0);
        }
        if room.is_constant() && room.constant > 0.0 {
            let radius = room.constant.sqrt();
            return (
                self.out.second_order(Form::constant(radius), &squares),
                0.5 / radius,
            );
        }
        // The two factors of the room are balanced by a guess at its size.
        let at_zero: f64 = squares.iter().map(|root| root.constant.powi(2)).sum();
        let guess = simd::power_of_two(at_zero.max(room.constant.abs()).max(1.0).sqrt());
        (
            self.out
                .rotated(room.times(guess.recip()), Form::constant(guess), &squares),
            guess.recip(),
        )
    }

    /// An affine form that is at least a convex one.
    fn above(&mut self, form: Form) -> Form {
        let (affine, squares) = self.affine_and_squares(form);
        if squares.is_empty() {
            return affine;
        }
        let total = self.out.squares_over(&squares, Form::ONE);
        self.out.arena.add(affine, total)
    }

    fn epigraph(&mut self, node: usize) -> Epigraph {
        let atom = self.graph.atom(node);
        let arguments = self.graph.arguments(node);
        let stand_in = |(k, &u): (usize, &Form)| match atom.monotonicity(k, arguments.len()) {
            Monotonicity::Falling => -self.above(-u),
            Monotonicity::Rising | Monotonicity::BySign | Monotonicity::Neither => self.above(u),
        };
        let u: Vec<Form> = arguments.iter().enumerate().map(stand_in).collect();
        atom.epigraph(&mut self.out, &u, Form::ONE)
            .expect("the checker and `Need::Formulas` admit only atoms with cones")
    }
}
