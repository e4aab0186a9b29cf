//! What kind of problem a program is, and which kinds a method can take.

use crate::{Atom, Form, Graph, Kind, Polynomial, Program};

/// The narrowest class of a program, once its maxima and absolute values are written as inequalities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Linear,
    Quadratic,
    Nonlinear,
}

/// The features of a program by which methods are chosen.
#[derive(Clone, Copy, Debug)]
pub struct Structure {
    pub class: Class,
    /// The number of maxima and absolute values.
    pub polyhedral: usize,
    /// The number of other nonsmooth atoms, such as norms.
    pub nonsmooth: usize,
    /// The number of variables that must be whole.
    pub integers: usize,
    /// Whether it has a matrix constraint or a function of eigenvalues.
    pub has_matrices: bool,
    pub has_promise: bool,
    pub has_extern: bool,
}

impl Structure {
    /// The structure of a program whose live nodes are `live`.
    pub fn of(program: &Program, live: &[u32]) -> Self {
        let graph = &program.graph;
        let is_polyhedral = |form: Form| {
            graph
                .atoms_of(form)
                .all(|(node, _)| graph.atom(node).is_polyhedral())
        };
        let mut found = Self {
            class: Class::Linear,
            polyhedral: 0,
            nonsmooth: 0,
            integers: program.integers.len(),
            has_matrices: false,
            has_promise: false,
            has_extern: false,
        };
        for &node in live {
            let atom = graph.atom(node as usize);
            let class = match graph
                .arguments(node as usize)
                .iter()
                .all(|&u| is_polyhedral(u))
            {
                true if atom.is_polyhedral() => Class::Linear,
                true if atom.is_quadratic() => Class::Quadratic,
                _ => Class::Nonlinear,
            };
            found.class = found.class.max(class);
            found.polyhedral += usize::from(atom.is_polyhedral());
            found.nonsmooth += usize::from(matches!(atom.kind(), Kind::Nonsmooth | Kind::Spectral));
            found.has_matrices |= atom.kind() == Kind::Spectral;
            found.has_promise |= atom.is_promise();
            found.has_extern |= matches!(atom, Atom::Extern { .. });
        }
        if found.class == Class::Quadratic
            && !program
                .constraints
                .iter()
                .all(|row| is_polyhedral(row.form))
        {
            found.class = Class::Nonlinear;
        }
        found
    }
}

impl Program {
    /// The nodes that the objective and constraints use, in the order of evaluation.
    pub fn live_nodes(&self) -> Vec<u32> {
        self.graph.reachable(
            self.constraints
                .iter()
                .map(|row| row.form)
                .chain([self.objective]),
        )
    }
}

/// An objective that rises with the distance from a point: `weight * ‖x - point‖ + offset`, or the same with the square.
#[derive(Clone, Debug)]
pub struct Distance {
    pub point: Vec<f64>,
    pub weight: f64,
    pub offset: f64,
    pub squared: bool,
}

impl Distance {
    pub fn of(graph: &Graph, objective: Form) -> Option<Self> {
        let norm = graph
            .only_atom(objective)
            .filter(|&(node, _)| graph.atom(node) == Atom::Norm(2.0));
        let mut squares: Vec<(Form, f64)> = Vec::new();
        let mut rest = Polynomial::default();
        if let Some((node, _)) = norm {
            squares.extend(graph.arguments(node).iter().map(|&u| (u, 1.0)));
        } else {
            rest.linear.extend(graph.variables_of(objective));
            for (node, weight) in graph.atoms_of(objective) {
                match graph.atom(node) {
                    Atom::Square => squares.push((graph.arguments(node)[0], weight)),
                    // Only a form in single variables can be diagonal without cancelling, and others may be huge.
                    _ if graph.is_polynomial(node)
                        && graph.arguments(node).iter().all(|u| u.term_count() <= 1) =>
                    {
                        rest.add_node(graph, node, weight)
                    }
                    _ => return None,
                }
            }
        }
        let n = graph.variables();
        let (mut diagonal, mut point) = (vec![0.0; n], vec![0.0; n]);
        for &(u, weight) in &squares {
            let (j, a) = graph.only_term(u).filter(|term| term.0 < n)?;
            diagonal[j] += weight * a * a;
            point[j] -= weight * a * u.constant;
        }
        for &(i, j, entry) in &rest.entries {
            *diagonal.get_mut(i).filter(|_| i == j || entry.is_nan())? += entry;
        }
        rest.linear
            .iter()
            .for_each(|&(j, slope)| point[j] -= 0.5 * slope);
        let weight = *diagonal.first()?;
        if weight <= 0.0
            || diagonal
                .iter()
                .any(|d| (d - weight).abs() > 2.0 * f64::EPSILON * weight)
        {
            return None;
        }
        point.iter_mut().for_each(|p| *p /= weight);
        // The least value, summed from the terms as written, since multiplying them out would cancel.
        let least = squares
            .iter()
            .map(|&(u, w)| w * graph.value(u, &point).powi(2))
            .sum::<f64>()
            + rest
                .entries
                .iter()
                .map(|&(i, j, entry)| entry * point[i] * point[j])
                .sum::<f64>()
            + rest
                .linear
                .iter()
                .map(|&(j, slope)| slope * point[j])
                .sum::<f64>()
            + rest.constant;
        match norm {
            None => Some(Self {
                point,
                weight,
                offset: objective.constant + least,
                squared: true,
            }),
            Some(_) if squares.len() != n => None,
            Some((_, factor)) => Some(Self {
                point,
                weight: factor * weight.sqrt(),
                offset: objective.constant,
                squared: false,
            }),
        }
    }

    /// The objective at this squared distance.
    pub fn value(&self, squared_distance: f64) -> f64 {
        self.offset
            + self.weight
                * if self.squared {
                    squared_distance
                } else {
                    squared_distance.max(0.0).sqrt()
                }
    }

    /// The objective's slope with respect to the squared distance.
    pub fn slope(&self, squared_distance: f64) -> f64 {
        match squared_distance {
            _ if self.squared => self.weight,
            d if d > 0.0 => 0.5 * self.weight / d.sqrt(),
            _ => 0.0,
        }
    }
}

/// What a method needs of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Whatever any method can take.
    Anything,
    /// Any continuous model, even with a ratio for its objective.
    Nothing,
    /// A convex model, with whole variables or without.
    MixedInteger,
    Convex,
    StrictlyConvex,
    /// Only the language's own functions.
    Formulas,
    /// The same, without semidefinite matrices.
    ScalarFormulas,
    Quadratic,
    /// A linear model, with whole variables or without.
    Linear,
    Distance,
    DistanceToPolyhedron,
}

impl Need {
    /// What takes a model with whole variables.
    pub const BRANCHING: &str = "branch_and_cut";

    /// What is left where no method takes them.
    pub const RELAXING: &str = "relax";

    /// What the method needs and the program lacks, if anything, and a method that can take the program.
    pub fn unmet(
        self,
        program: &Program,
        structure: Structure,
    ) -> Option<(&'static str, &'static str)> {
        let graph = &program.graph;
        let is_distance = || Distance::of(graph, program.objective).is_some();
        let lack = match self {
            _ if structure.integers > 0 && program.ratio.is_some() => {
                return Some((
                    "a convex objective where variables are integers, and this one is a ratio",
                    Self::RELAXING,
                ));
            }
            Self::Anything => return None,
            _ if structure.integers > 0 && !matches!(self, Self::MixedInteger | Self::Linear) => {
                return Some((
                    "continuous variables, and this model has integers",
                    Self::BRANCHING,
                ));
            }
            Self::Nothing => return None,
            _ if program.ratio.is_some() => {
                return Some(("a convex objective, and this one is a ratio", "centers"));
            }
            Self::ScalarFormulas if structure.has_matrices && !structure.has_promise => {
                "a model with no matrix constraint and no function of eigenvalues"
            }
            Self::Formulas | Self::ScalarFormulas if structure.has_promise => {
                "a model with no `extern` or `assume_` part"
            }
            Self::Quadratic if structure.class > Class::Quadratic => {
                "a linear or quadratic objective and linear constraints"
            }
            Self::Linear if structure.class > Class::Linear => {
                "a linear objective and linear constraints"
            }
            Self::Distance | Self::DistanceToPolyhedron if !is_distance() => {
                "an objective that is the distance from all the variables to a point, such as `sum_squares(x - p)`"
            }
            Self::DistanceToPolyhedron
                if !program
                    .constraints
                    .iter()
                    .all(|row| graph.is_affine(row.form)) =>
            {
                return Some(("linear constraints", "projection_cuts"));
            }
            Self::StrictlyConvex if !bends_in_every_variable(program) => {
                return Some(("a strictly convex objective", "multipliers"));
            }
            _ => return None,
        };
        Some((
            lack,
            if structure.integers > 0 {
                Self::BRANCHING
            } else if structure.has_promise {
                "level"
            } else if structure.has_matrices {
                "primal_dual"
            } else {
                "conic"
            },
        ))
    }
}

/// A necessary condition for a strictly convex objective.
fn bends_in_every_variable(program: &Program) -> bool {
    let graph = &program.graph;
    let mut bent = vec![false; graph.column_count()];
    for node in graph
        .reachable([program.objective])
        .into_iter()
        .rev()
        .map(|node| node as usize)
    {
        if bent[graph.variables() + node] || !graph.atom(node).is_polyhedral() {
            graph
                .arguments(node)
                .iter()
                .flat_map(|&u| graph.terms(u))
                .for_each(|(j, _)| bent[j] = true);
        }
    }
    bent[..graph.variables()].iter().all(|&bent| bent)
}
