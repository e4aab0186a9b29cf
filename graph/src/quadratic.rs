//! Polynomials of degree two, multiplied out.

use crate::{Atom, Form, Graph, Matrix, symmetric};

/// `xᵀQx + linear·x + constant` over the variables. Entries and terms may repeat, and then add up.
#[derive(Clone, Debug, Default)]
pub struct Polynomial {
    /// The upper triangle of the symmetric `Q`.
    pub entries: Vec<(usize, usize, f64)>,
    pub linear: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Graph {
    /// Whether a node is a polynomial of degree two in the variables.
    #[inline]
    pub fn is_polynomial(&self, node: usize) -> bool {
        self.atom(node).is_quadratic() && self.arguments(node).iter().all(|&u| self.is_affine(u))
    }

    /// How many entries multiplying out a polynomial node makes, at most.
    pub fn expansion_size(&self, node: usize) -> usize {
        let u = self.arguments(node);
        let pairs = |i: usize, j: usize| u[i].term_count().saturating_mul(u[j].term_count());
        match self.atom(node) {
            Atom::Quadratic { matrix, .. } => {
                let longest = u.iter().map(|u| u.term_count()).max().unwrap_or(0);
                self.matrix(matrix)
                    .stored()
                    .len()
                    .saturating_mul(longest * longest)
            }
            _ => pairs(0, u.len() - 1),
        }
    }
}

impl Polynomial {
    /// Adds `weight` times a node for which [`Graph::is_polynomial`] holds.
    pub fn add_node(&mut self, graph: &Graph, node: usize, weight: f64) {
        let u = graph.arguments(node);
        match graph.atom(node) {
            Atom::Quadratic { matrix, .. } => {
                for (i, j, entry) in graph
                    .matrix(matrix)
                    .entries()
                    .filter(|entry| entry.0 <= entry.1)
                {
                    self.add_product(
                        graph,
                        u[i],
                        u[j],
                        weight * entry * if i == j { 1.0 } else { 2.0 },
                    );
                }
            }
            _ => self.add_product(graph, u[0], u[u.len() - 1], weight),
        }
    }

    pub fn add_product(&mut self, graph: &Graph, a: Form, b: Form, weight: f64) {
        for (i, first) in graph.terms(a) {
            for (j, second) in graph.terms(b) {
                match (a == b, i.cmp(&j)) {
                    (true, std::cmp::Ordering::Greater) => {}
                    (true, _) | (_, std::cmp::Ordering::Equal) => {
                        self.entries.push((i, j, weight * first * second))
                    }
                    _ => self
                        .entries
                        .push((i.min(j), i.max(j), 0.5 * weight * first * second)),
                }
            }
        }
        for (form, other) in [(a, b.constant), (b, a.constant)] {
            if other != 0.0 {
                self.linear.extend(
                    graph
                        .terms(form)
                        .map(|(j, coefficient)| (j, weight * other * coefficient)),
                );
            }
        }
        self.constant += weight * a.constant * b.constant;
    }

    /// `Q` on the variables that it involves, and those variables. Entries that cancel to rounding are zero.
    pub fn compact_matrix(&self) -> (Matrix, Vec<usize>) {
        let variables = self.variables();
        let n = variables.len();
        let is_run = variables
            .last()
            .is_some_and(|last| last - variables[0] + 1 == n);
        let place = |j: usize| match is_run {
            true => j - variables[0],
            false => variables.partition_point(|&v| v < j),
        };
        let placed = self
            .entries
            .iter()
            .map(|&(i, j, v)| (place(i), place(j), v));
        let mut merged = Vec::with_capacity(2 * self.entries.len().min(n * n));
        let mut keep = |i: usize, j: usize, [total, size]: [f64; 2]| {
            if total.is_nan() || total.abs() > 2.0 * f64::EPSILON * size {
                merged.push((i, j, total));
                merged.extend((i != j).then_some((j, i, total)));
            }
        };
        let add = |[total, size]: [f64; 2], entry: f64| [total + entry, size + entry.abs()];
        // A table of all the positions is quicker than a sort if most are in use.
        if n * n <= 4 * self.entries.len() {
            let mut sums = vec![[0.0; 2]; n * n];
            for (i, j, entry) in placed {
                sums[i * n + j] = add(sums[i * n + j], entry);
            }
            for (i, j) in symmetric::positions(n) {
                keep(i, j, sums[i * n + j]);
            }
        } else {
            let mut entries: Vec<_> = placed.collect();
            entries.sort_by_key(|&(i, j, _)| (i, j));
            for run in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                keep(
                    run[0].0,
                    run[0].1,
                    run.iter().map(|own| own.2).fold([0.0; 2], add),
                );
            }
        }
        (Matrix::sparse(n, n, &merged), variables)
    }

    /// Those of `Q`, in rising order.
    fn variables(&self) -> Vec<usize> {
        let all = || self.entries.iter().flat_map(|&(i, j, _)| [i, j]);
        let end = all().max().map_or(0, |last| last + 1);
        if end <= self.entries.len() {
            let mut is_used = vec![false; end];
            all().for_each(|j| is_used[j] = true);
            return (0..end).filter(|&j| is_used[j]).collect();
        }
        let mut variables: Vec<usize> = all().collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }
}
