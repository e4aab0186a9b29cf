//! A convex or concave polynomial of degree two as few squares.

use crate::linalg::{is_definite, square_root};
use crate::model::linear::Affine;
use epicut_graph::{Atom, Graph, Polynomial, semidefinite, simd};

/// The most variables for which many squares are rotated into a dense triangle of them.
const MOST_ROTATED: usize = 300;

/// `Σ weight * root² + rest`. The weights have one sign.
#[derive(Default)]
pub(super) struct Squares {
    pub roots: Vec<(f64, Affine)>,
    pub rest: Affine,
}

/// The sum of some polynomial nodes with their weights, unless it is indefinite.
pub(super) fn of(graph: &Graph, nodes: &[(usize, f64)]) -> Option<Squares> {
    let sign = nodes[0].1.signum();
    let is_square =
        |&(node, weight): &(usize, f64)| graph.atom(node) == Atom::Square && weight * sign > 0.0;
    if !nodes.iter().all(is_square) {
        return factored(graph, nodes);
    }
    let root = |&(node, weight): &(usize, f64)| {
        let u = graph.arguments(node)[0];
        (
            weight,
            Affine {
                terms: graph.terms(u).map(|(j, a)| (j as u32, a)).collect(),
                constant: u.constant,
            },
        )
    };
    let squares = Squares {
        roots: nodes.iter().map(root).collect(),
        rest: Affine::default(),
    };
    Some(rotated(&squares, sign).unwrap_or(squares))
}

/// Multiplies the nodes out, and takes a square root of their matrix.
fn factored(graph: &Graph, nodes: &[(usize, f64)]) -> Option<Squares> {
    let mut polynomial = Polynomial::default();
    for &(node, weight) in nodes {
        polynomial.add_node(graph, node, weight);
    }
    let (matrix, variables) = polynomial.compact_matrix();
    let sign = (0..variables.len())
        .map(|i| matrix.at(i, i))
        .sum::<f64>()
        .signum();
    let matrix = matrix.map(|entry| sign * entry);
    if !semidefinite::is_semidefinite(&matrix, Some(is_definite)) {
        return None;
    }
    let factor = square_root(&matrix);
    let root = |i: usize| {
        let terms = factor
            .row(i)
            .entries()
            .map(|(k, a)| (variables[k] as u32, a));
        normalized(
            sign,
            Affine {
                terms: terms.collect(),
                constant: 0.0,
            }
            .merged(),
        )
    };
    let rest = Affine {
        terms: polynomial
            .linear
            .iter()
            .map(|&(j, a)| (j as u32, a))
            .collect(),
        constant: polynomial.constant,
    };
    Some(Squares {
        roots: (0..factor.rows())
            .map(root)
            .filter(|root| !root.1.terms.is_empty())
            .collect(),
        rest,
    })
}

/// A square whose root has coefficients near 1.
fn normalized(sign: f64, root: Affine) -> (f64, Affine) {
    let size = simd::power_of_two(
        root.terms
            .iter()
            .map(|term| term.1.abs())
            .fold(0.0, f64::max),
    );
    let mut scaled = Affine::default();
    scaled.add(size.recip(), &root);
    (sign * size * size, scaled)
}

/// Many squares in few variables, as in a least-squares fit, as one for each variable. Givens rotations keep the
/// digits that multiplying out would lose.
fn rotated(squares: &Squares, sign: f64) -> Option<Squares> {
    let mut variables: Vec<u32> = squares
        .roots
        .iter()
        .flat_map(|root| &root.1.terms)
        .map(|term| term.0)
        .collect();
    let nonzeros = variables.len();
    variables.sort_unstable();
    variables.dedup();
    let n = variables.len();
    if n > MOST_ROTATED || squares.roots.len() <= n + 1 || 2 * nonzeros < n * n {
        return None;
    }
    let mut triangle = vec![vec![0.0_f64; n + 1]; n + 1];
    for (weight, root) in &squares.roots {
        let mut row = vec![0.0; n + 1];
        for &(j, a) in &root.terms {
            row[variables.partition_point(|&own| own < j)] = weight.abs().sqrt() * a;
        }
        row[n] = weight.abs().sqrt() * root.constant;
        for (k, kept) in triangle.iter_mut().enumerate() {
            if row[k] == 0.0 {
                continue;
            }
            let length = kept[k].hypot(row[k]);
            let cos = kept[k] / length;
            let sin = row[k] / length;
            for (a, b) in kept[k..].iter_mut().zip(&mut row[k..]) {
                (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
            }
        }
    }
    let mut found = Squares::default();
    for row in triangle {
        let root = Affine {
            terms: variables.iter().copied().zip(row.iter().copied()).collect(),
            constant: row[n],
        }
        .merged();
        if root.terms.is_empty() {
            found.rest.constant += sign * root.constant * root.constant;
        } else {
            // The constant counts in the size, since a row that is all rounding must not be blown up.
            let is_slight = root
                .terms
                .iter()
                .all(|term| term.1.abs() < f64::EPSILON.sqrt() * root.constant.abs());
            found.roots.push(if is_slight {
                (sign, root)
            } else {
                normalized(sign, root)
            });
        }
    }
    Some(found)
}
