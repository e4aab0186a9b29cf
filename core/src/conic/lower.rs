//! Writes a problem in cones. Each atom becomes a new variable that is at least its value.

use super::form::{Cone, ConicForm, Link};
use crate::{Problem, sparse};
use epicut_graph::{Atom, Form, Graph, Matrix, Monotonicity, Polynomial};
use std::collections::HashMap;

const ONE: Form = Form::constant(1.0);

/// A convex form as an affine one plus the squares of others, plus products to be multiplied out.
#[derive(Default)]
struct Parts {
    affine: Vec<Form>,
    squares: Vec<Form>,
    polynomial: Polynomial,
}

/// What stands for a node: an affine form, plus the square of another.
#[derive(Clone, Copy)]
struct Stand(Form, Option<Form>);

struct Lowering<'a> {
    graph: &'a Graph,
    out: ConicForm,
    stands: Vec<Option<Stand>>,
    roots: HashMap<u32, Matrix>,
}

/// The conic form, and the rows that give each constraint's multiplier.
///
/// With `multiplies_out`, short squares go straight into the objective, which is quicker but can cancel.
pub fn lower(problem: &Problem, multiplies_out: bool) -> (ConicForm, Vec<[Option<Link>; 2]>) {
    let (program, graph) = (&problem.program, problem.graph());
    let out = ConicForm::new(&program.lower, &program.upper);
    let mut this = Lowering {
        graph,
        out,
        stands: vec![None; graph.node_count()],
        roots: HashMap::new(),
    };
    let mut links = Vec::with_capacity(program.constraints.len());
    for row in problem.rows() {
        let form = this.copy(row.form);
        links.push(this.out.between(row.lower, form, row.upper));
    }
    for j in 0..problem.variables() {
        let variable = this.out.arena.unit(j);
        this.out
            .between(program.lower[j], variable, program.upper[j]);
    }
    for node in program
        .live_nodes()
        .into_iter()
        .map(|node| node as usize)
        .filter(|&node| !graph.is_polynomial(node))
    {
        this.stands[node] = Some(this.stand_for(node));
    }
    links.extend(
        problem
            .curves
            .iter()
            .map(|curve| this.at_most(curve.form, Form::ZERO)),
    );
    this.objective(program.objective, multiplies_out);
    (this.out, links)
}

impl Lowering<'_> {
    fn copy(&mut self, form: Form) -> Form {
        self.out
            .arena
            .form(self.graph.variables_of(form), form.constant)
    }

    /// Splits a convex form. A quadratic form joins the polynomial unfactored if `is_plain` holds of its arguments.
    fn parts(&mut self, form: Form, is_plain: impl Fn(&Form) -> bool) -> Parts {
        let (graph, mut parts) = (
            self.graph,
            Parts {
                affine: vec![self.copy(form)],
                ..Parts::default()
            },
        );
        let is_convex_alone =
            |(node, weight): (usize, f64)| weight > 0.0 && graph.atom(node).is_convex();
        let is_collective = !graph.atoms_of(form).all(is_convex_alone);
        for (node, weight) in graph.atoms_of(form) {
            let arguments = graph.arguments(node);
            match (self.stands[node], graph.atom(node)) {
                (Some(Stand(affine, root)), _) => {
                    parts.affine.push(affine.times(weight));
                    parts
                        .squares
                        .extend(root.map(|root| root.times(weight.sqrt())));
                }
                _ if is_collective => parts.polynomial.add_node(graph, node, weight),
                (_, Atom::Quadratic { .. }) if arguments.iter().all(&is_plain) => {
                    parts.polynomial.add_node(graph, node, weight);
                }
                (_, Atom::Quadratic { matrix, .. }) => {
                    let arguments: Vec<Form> = arguments.iter().map(|&u| self.copy(u)).collect();
                    let root = self
                        .roots
                        .entry(matrix)
                        .or_insert_with(|| sparse::square_root(graph.matrix(matrix)));
                    let row = |i: usize| {
                        self.out.arena.sum(
                            root.row(i)
                                .entries()
                                .map(|(j, a)| arguments[j].times(a * weight.sqrt())),
                        )
                    };
                    parts.squares.extend((0..root.rows()).map(row));
                }
                _ => parts
                    .squares
                    .push(self.copy(arguments[0]).times(weight.sqrt())),
            }
        }
        parts.affine.push(
            self.out
                .arena
                .form(parts.polynomial.linear.drain(..), parts.polynomial.constant),
        );
        parts
    }

    fn objective(&mut self, form: Form, multiplies_out: bool) {
        let Parts {
            mut affine,
            squares,
            polynomial,
        } = self.parts(form, |u| {
            u.term_count() <= 1 && (multiplies_out || u.constant == 0.0)
        });
        let mut expanded = Polynomial::default();
        for root in squares {
            let root = self.out.short(
                root,
                if multiplies_out {
                    3
                } else {
                    usize::from(root.constant == 0.0)
                },
            );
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
            let root = sparse::square_root(&matrix);
            squares.extend((0..root.rows()).map(|i| {
                self.out
                    .arena
                    .form(root.row(i).entries().map(|(j, a)| (variables[j], a)), 0.0)
            }));
        }
        (self.out.arena.sum(affine), squares)
    }

    /// States that a convex form is at most a form of the conic program.
    fn at_most(&mut self, form: Form, ceiling: Form) -> [Option<Link>; 2] {
        let (affine, squares) = self.affine_and_squares(form);
        let room = self.out.arena.add(ceiling, -affine);
        self.fit(&squares, room)
    }

    /// States that a sum of squares is at most `room`.
    fn fit(&mut self, squares: &[Form], room: Form) -> [Option<Link>; 2] {
        if squares.is_empty() {
            return [
                Some((self.out.state(Cone::Nonnegative, &[room]), 1.0)),
                None,
            ];
        }
        if room.is_constant() && room.constant > 0.0 {
            let radius = room.constant.sqrt();
            return [
                Some((
                    self.out.second_order(Form::constant(radius), squares),
                    0.5 / radius,
                )),
                None,
            ];
        }
        // The two factors of the room are balanced by a guess at its size.
        let guess = squares
            .iter()
            .map(|root| root.constant.powi(2))
            .sum::<f64>()
            .max(room.constant.abs())
            .max(1.0)
            .sqrt();
        let first = self
            .out
            .rotated(room.times(guess.recip()), Form::constant(guess), squares);
        [Some((first, guess.recip())), None]
    }

    /// An affine form that is at least a convex one.
    fn above(&mut self, form: Form) -> Form {
        let (affine, squares) = self.affine_and_squares(form);
        if squares.is_empty() {
            return affine;
        }
        let total = self.out.variable();
        self.fit(&squares, total);
        self.out.arena.add(affine, total)
    }

    fn stand_for(&mut self, node: usize) -> Stand {
        let (atom, arguments) = (self.graph.atom(node), self.graph.arguments(node));
        if atom == Atom::Max {
            let t = self.out.variable();
            for &u in arguments {
                self.at_most(u, t);
            }
            return Stand(t, None);
        }
        let falls = |k: usize| atom.monotonicity(k, arguments.len()) == Monotonicity::Falling;
        let u: Vec<Form> = arguments
            .iter()
            .enumerate()
            .map(|(k, &u)| {
                if falls(k) {
                    -self.above(-u)
                } else {
                    self.above(u)
                }
            })
            .collect();
        match atom {
            Atom::Square => Stand(Form::ZERO, Some(u[0])),
            Atom::Huber(m) => {
                let (inside, beyond) = (self.out.variable(), self.out.variable());
                let rest = self.out.arena.add(u[0], -inside);
                self.epigraph(Atom::Abs, &[rest], beyond);
                Stand(beyond.times(2.0 * m), Some(inside))
            }
            _ => {
                let t = self.out.variable();
                match atom {
                    Atom::Softplus => self.epigraph(Atom::LogSumExp, &[u[0], Form::ZERO], t),
                    _ => self.epigraph(atom, &u, t),
                }
                Stand(t, None)
            }
        }
    }

    /// States `atom(u) <= t`.
    fn epigraph(&mut self, atom: Atom, u: &[Form], t: Form) {
        let (out, last) = (&mut self.out, u.len() - 1);
        match atom {
            Atom::Abs => {
                let sides = [out.arena.add(t, -u[0]), out.arena.add(t, u[0])];
                out.state(Cone::Nonnegative, &sides)
            }
            Atom::SumLargest(k) => {
                let threshold = out.variable();
                let mut total = vec![t, threshold.times(-f64::from(k))];
                for &u in u {
                    let excess = out.nonnegative_variable();
                    let row = out.arena.sum([excess, threshold, -u]);
                    out.state(Cone::Nonnegative, &[row]);
                    total.push(-excess);
                }
                self.nonnegative_sum(total)
            }
            Atom::Power(4.0) => {
                let square = out.variable();
                out.rotated(square, ONE, u);
                out.rotated(t, ONE, &[square])
            }
            Atom::Power(p) => out.state(Cone::Power(p.recip()), &[t, ONE, u[0]]),
            Atom::NegRoot(0.5) => out.rotated(u[0], ONE, &[t]),
            Atom::NegRoot(p) => out.state(Cone::Power(p), &[u[0], ONE, t]),
            Atom::Reciprocal(1.0) => out.rotated(t, u[0], &[ONE]),
            Atom::Reciprocal(p) => out.state(Cone::Power((1.0 + p).recip()), &[t, u[0], ONE]),
            Atom::Exp => out.state(Cone::Exponential, &[u[0], ONE, t]),
            Atom::NegLog => out.state(Cone::Exponential, &[-t, ONE, u[0]]),
            Atom::NegEntropy => out.state(Cone::Exponential, &[-t, u[0], ONE]),
            Atom::RelEntropy => out.state(Cone::Exponential, &[-t, u[0], u[1]]),
            Atom::LogSumExp => {
                let mut total = vec![ONE];
                for &u in u {
                    let (share, exponent) = (out.variable(), out.arena.add(u, -t));
                    out.state(Cone::Exponential, &[exponent, ONE, share]);
                    total.push(-share);
                }
                self.nonnegative_sum(total)
            }
            Atom::Norm(2.0) => out.second_order(t, u),
            Atom::Norm(p) => {
                let mut total = vec![t];
                for &u in u {
                    let share = out.variable();
                    out.state(Cone::Power(p.recip()), &[share, t, u]);
                    total.push(-share);
                }
                self.nonnegative_sum(total)
            }
            Atom::QuadOverLin => out.rotated(t, u[last], &u[..last]),
            Atom::NegGeoMean if last == 0 => {
                let sides = [u[0], out.arena.add(t, u[0])];
                out.state(Cone::Nonnegative, &sides)
            }
            Atom::NegGeoMean => {
                // The mean of all is a weighted mean of the means of two halves.
                let halves = [&u[..u.len() / 2], &u[u.len() / 2..]];
                let [a, b] = halves.map(|half| {
                    if let [only] = half {
                        return *only;
                    }
                    let negated = self.out.variable();
                    self.epigraph(atom, half, negated);
                    -negated
                });
                let share = halves[0].len() as f64 / u.len() as f64;
                if share == 0.5 {
                    self.out.rotated(a, b, &[t])
                } else {
                    self.out.state(Cone::Power(share), &[a, b, t])
                }
            }
            _ => unreachable!("the checker and `Need::Formulas` admit no other atom"),
        };
    }

    fn nonnegative_sum(&mut self, terms: Vec<Form>) -> usize {
        let sum = self.out.arena.sum(terms);
        self.out.state(Cone::Nonnegative, &[sum])
    }
}
