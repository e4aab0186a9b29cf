//! The open nodes: a stack for the present plunge, and a heap by bound for the rest.

use crate::check::NodeBound;
use crate::transform::domain::Restriction;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// When the heap takes this many bytes, the search goes depth first, which needs no more.
const MOST_BYTES: usize = 400_000_000;

/// How a node differs from its parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub restriction: Restriction,
    /// How far the parent's point must move, upwards if positive.
    pub distance: f64,
    pub parent_value: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub bound: NodeBound,
    /// A guess at the value of its best whole point.
    pub estimate: f64,
    pub depth: usize,
    /// The range of each column that has been branched on.
    pub path: Vec<Restriction>,
    pub branch: Option<Branch>,
}

impl Node {
    pub const ROOT: Self = Self {
        bound: NodeBound::NONE,
        estimate: 0.0,
        depth: 0,
        path: Vec::new(),
        branch: None,
    };

    pub fn child(&self, branch: Branch, estimate: f64) -> Self {
        let mut path = Vec::with_capacity(self.path.len() + 1);
        path.extend_from_slice(&self.path);
        let mut child = Self {
            bound: self.bound,
            estimate,
            depth: self.depth + 1,
            path,
            branch: Some(branch),
        };
        child.restrict(branch.restriction);
        child
    }

    pub fn restrict(&mut self, new: Restriction) {
        match self.path.iter_mut().find(|old| old.column == new.column) {
            Some(old) => {
                old.lower = old.lower.max(new.lower);
                old.upper = old.upper.min(new.upper);
            }
            None => self.path.push(new),
        }
    }

    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + self.path.capacity() * size_of::<Restriction>()
    }
}

/// The greatest has the least bound, and then the least estimate.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .bound
            .value()
            .total_cmp(&self.bound.value())
            .then(other.estimate.total_cmp(&self.estimate))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

struct Stacked {
    node: Node,
    /// The state of the domain at its parent.
    mark: usize,
    /// The bound on it and on those under it.
    bound_so_far: NodeBound,
}

pub(super) struct Queue {
    heap: BinaryHeap<Node>,
    stack: Vec<Stacked>,
    bytes: usize,
    most_bytes: usize,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            heap: BinaryHeap::new(),
            stack: Vec::new(),
            bytes: 0,
            most_bytes: MOST_BYTES,
        }
    }

    /// The bound on all open nodes.
    pub fn bound(&self) -> NodeBound {
        let stacked = self
            .stack
            .last()
            .map_or(NodeBound::EMPTY, |top| top.bound_so_far);
        self.heap
            .peek()
            .map_or(stacked, |best| best.bound.union(stacked))
    }

    pub fn push_child(&mut self, node: Node, mark: usize) {
        let bound_so_far = self
            .stack
            .last()
            .map_or(node.bound, |top| top.bound_so_far.union(node.bound));
        self.stack.push(Stacked {
            node,
            mark,
            bound_so_far,
        });
    }

    /// The newest node of the plunge that is worth going on with, and its parent's mark. The others go to the heap.
    pub fn pop_child(&mut self, is_worthwhile: impl Fn(&Node) -> bool) -> Option<(Node, usize)> {
        while let Some(Stacked { node, mark, .. }) = self.stack.pop() {
            if self.bytes > self.most_bytes || is_worthwhile(&node) {
                return Some((node, mark));
            }
            self.bytes += node.bytes();
            self.heap.push(node);
        }
        None
    }

    pub fn pop_best(&mut self) -> Option<Node> {
        self.heap.pop().inspect(|node| self.bytes -= node.bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_heap_turns_the_search_depth_first_and_loses_no_node() {
        const DEPTH: usize = 12;
        let mut queue = Queue {
            most_bytes: 10_000,
            ..Queue::new()
        };
        queue.push_child(Node::ROOT, 0);
        let mut leaves = 0;
        while let Some(node) = queue
            .pop_child(|_| false)
            .map(|found| found.0)
            .or_else(|| queue.pop_best())
        {
            assert!(queue.bytes < 11_000 && queue.stack.len() <= DEPTH + 1);
            leaves += usize::from(node.depth == DEPTH);
            for value in [0.0, 1.0].into_iter().filter(|_| node.depth < DEPTH) {
                let branch = Branch {
                    restriction: Restriction::fixed(node.depth, value),
                    distance: 0.5,
                    parent_value: 0.0,
                };
                queue.push_child(node.child(branch, node.depth as f64), 0);
            }
        }
        assert_eq!(leaves, 1 << DEPTH);
    }
}
