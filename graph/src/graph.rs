//! The graph: variables, then atoms whose arguments are forms over earlier columns.

use crate::{Atom, Form, Matrix};
use std::{ops::Range, sync::Arc};

#[derive(Clone, Copy, Debug)]
struct Node {
    atom: Atom,
    first: u32,
    count: u32,
}

/// Every expression of a model. Column `j` is variable `j`, and column `variables + k` is node `k`.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) variables: usize,
    pub(crate) columns: Vec<u32>,
    pub(crate) coefficients: Vec<f64>,
    /// Scratch space for sorting terms.
    pub(crate) pending: Vec<(u32, f64)>,
    nodes: Vec<Node>,
    arguments: Vec<Form>,
    matrices: Vec<Arc<Matrix>>,
}

impl Graph {
    /// Makes room for more terms, and for the nodes of a small model.
    pub fn reserve(&mut self, terms: usize, nodes: usize) {
        self.columns.reserve(terms);
        self.coefficients.reserve(terms);
        self.nodes.reserve(nodes);
        self.arguments.reserve(nodes);
    }

    #[inline]
    pub fn variables(&self) -> usize {
        self.variables
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn column_count(&self) -> usize {
        self.variables + self.nodes.len()
    }

    pub fn argument_count(&self) -> usize {
        self.arguments.len()
    }

    pub fn term_count(&self) -> usize {
        self.columns.len()
    }

    /// A graph with the same variables and matrices, in which to write the nodes anew.
    #[must_use]
    pub fn without_nodes(&self) -> Self {
        self.with_variables(self.variables)
    }

    /// The same with another number of variables.
    #[must_use]
    pub fn with_variables(&self, variables: usize) -> Self {
        Self {
            variables,
            matrices: self.matrices.clone(),
            ..Self::default()
        }
    }

    /// Adds variables after the present ones and returns the first. Existing forms stay valid.
    pub fn add_variables(&mut self, count: usize) -> usize {
        let first = self.variables;
        if !self.nodes.is_empty() {
            self.columns
                .iter_mut()
                .filter(|j| **j as usize >= first)
                .for_each(|j| *j += count as u32);
        }
        self.variables += count;
        first
    }

    /// Puts a new variable in the place of each of these nodes, everywhere, and returns the first.
    ///
    /// Forms held outside the graph need [`Graph::sort_terms`] afterwards.
    pub fn replace_by_variables(&mut self, nodes: &[usize]) -> usize {
        let first = self.variables;
        self.variables += nodes.len();
        let mut target: Vec<u32> = (self.variables as u32..self.column_count() as u32).collect();
        nodes
            .iter()
            .enumerate()
            .for_each(|(k, &node)| target[node] = (first + k) as u32);
        self.columns
            .iter_mut()
            .filter(|j| **j as usize >= first)
            .for_each(|j| *j = target[*j as usize - first]);
        (0..self.arguments.len()).for_each(|k| self.sort_terms(self.arguments[k]));
        first
    }

    /// Writes every form in new variables, each of which is the old one over its scale.
    pub fn scale_variables(&mut self, scales: &[f64]) {
        for (coefficient, &j) in self.coefficients.iter_mut().zip(&self.columns) {
            *coefficient *= scales.get(j as usize).unwrap_or(&1.0);
        }
    }

    /// Adds a node and returns the form that is its value.
    #[inline]
    pub fn apply(&mut self, atom: Atom, arguments: &[Form]) -> Form {
        self.nodes.push(Node {
            atom,
            first: self.arguments.len() as u32,
            count: arguments.len() as u32,
        });
        self.arguments.extend_from_slice(arguments);
        self.unit(self.column_count() - 1)
    }

    #[inline]
    pub fn atom(&self, node: usize) -> Atom {
        self.nodes[node].atom
    }

    /// Where a node's arguments lie among all the graph's.
    #[inline]
    pub fn argument_range(&self, node: usize) -> Range<usize> {
        let Node { first, count, .. } = self.nodes[node];
        first as usize..first as usize + count as usize
    }

    #[inline]
    pub fn arguments(&self, node: usize) -> &[Form] {
        &self.arguments[self.argument_range(node)]
    }

    /// Changes the constant of an argument, by its place among all the graph's.
    #[inline]
    pub fn set_argument_constant(&mut self, place: usize, constant: f64) {
        self.arguments[place].constant = constant;
    }

    /// Stores the symmetric matrix of an [`Atom::Quadratic`].
    pub fn add_matrix(&mut self, matrix: Arc<Matrix>) -> u32 {
        self.matrices.push(matrix);
        self.matrices.len() as u32 - 1
    }

    #[inline]
    pub fn matrix(&self, index: u32) -> &Matrix {
        &self.matrices[index as usize]
    }

    /// The matrix of a node that is a quadratic form.
    pub fn matrix_of(&self, node: usize) -> Option<&Matrix> {
        if let Atom::Quadratic { matrix, .. } = self.atom(node) {
            Some(self.matrix(matrix))
        } else {
            None
        }
    }

    /// The nodes that these forms depend on, in the order of evaluation.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Form>) -> Vec<u32> {
        let mut needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| {
            self.atoms_of(root)
                .for_each(|(node, _)| needed[node] = true)
        });
        for node in (0..needed.len()).rev() {
            if needed[node] {
                self.arguments(node)
                    .iter()
                    .for_each(|&u| self.atoms_of(u).for_each(|(inner, _)| needed[inner] = true));
            }
        }
        let mut nodes = Vec::with_capacity(needed.len());
        nodes.extend((0..needed.len() as u32).filter(|&node| needed[node as usize]));
        nodes
    }
}
