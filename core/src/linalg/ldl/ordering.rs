//! Which unknowns go in the dense tail, and in which order the others are eliminated.

use super::simplicial::visit_factor;
use super::{Compressed, Pattern, Value};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// Unknowns are classed by the logarithm of their degree. One of a lower class than this, under 8, is never dense.
const LEAST_CLASS: usize = 3;
const CLASSES: usize = 33;

/// Degrees leave out the fill that an elimination causes, and the tail has none.
const TAIL_DISCOUNT: f64 = 4.0;

/// In a connected part with at most this many unknowns that meet the tail, those are eliminated last, so that no
/// others come to meet it.
const MOST_DEFERRED: usize = 32;

/// A column of the factor with at most this many entries gains nothing from a supernode.
const SHORT_COLUMN: usize = 16;

/// The tail with the least predicted work, if any is better than none: the variables or the rows from some degree up.
///
/// Eliminating an unknown of degree `d` costs `d²`, and a tail of order `t` costs `t³/3`, at a discount.
pub(super) fn choose_tail(pattern: &Pattern) -> Option<Vec<bool>> {
    let mut degrees = vec![0_u32; pattern.order()];
    pattern.visit(|i, j, _| {
        degrees[i] += 1;
        degrees[j] += 1;
    });
    let side = |i: usize| usize::from(i >= pattern.fixed[0].len());
    let class = |i: usize| degrees[i].max(1).ilog2() as usize;
    let mut counts = [[0_usize; CLASSES]; 2];
    let mut squares = [[0.0; CLASSES]; 2];
    for (i, &degree) in degrees.iter().enumerate() {
        counts[side(i)][class(i)] += 1;
        squares[side(i)][class(i)] += f64::from(degree).powi(2);
    }
    let order = |side: usize, first: usize| counts[side][first..].iter().sum::<usize>();
    let work = |first: &[usize; 2]| {
        let rest = |side: usize| squares[side][..first[side]].iter().sum::<f64>();
        ((order(0, first[0]) + order(1, first[1])) as f64).powi(3) / (3.0 * TAIL_DISCOUNT)
            + rest(0)
            + rest(1)
    };
    let mut best = [CLASSES; 2];
    for own in 0..2 {
        for lowest in (LEAST_CLASS..CLASSES).filter(|&class| counts[own][class] > 0) {
            // One of the other side joins them if it has more neighbours than they could account for.
            let mut first = [lowest
                .max(order(own, lowest).ilog2() as usize + 2)
                .min(CLASSES); 2];
            first[own] = lowest;
            if work(&first) < work(&best) {
                best = first;
            }
        }
    }
    let mut is_tail: Vec<bool> = (0..degrees.len())
        .map(|i| class(i) >= best[side(i)])
        .collect();
    let count = is_tail.iter().filter(|&&is_tail| is_tail).count();
    if count == 0 {
        return None;
    }
    // A row that meets only the tail may be an equation, whose pivot is 0 until the tail has been eliminated.
    let mut is_enclosed: Vec<bool> = (0..degrees.len())
        .map(|i| side(i) == 1 && !is_tail[i])
        .collect();
    let first = pattern.fixed[0].len();
    for i in 0..pattern.fixed[1].len() {
        is_enclosed[first + i] &= pattern.fixed[1]
            .row(i)
            .0
            .iter()
            .rev()
            .all(|&j| is_tail[j as usize]);
    }
    for &(i, j) in pattern.varying {
        is_enclosed[i as usize] &= is_tail[j as usize];
        is_enclosed[j as usize] &= is_tail[i as usize];
    }
    if 2 * is_enclosed
        .iter()
        .filter(|&&is_enclosed| is_enclosed)
        .count()
        <= count
    {
        for (is_tail, is_enclosed) in is_tail.iter_mut().zip(is_enclosed) {
            *is_tail |= is_enclosed;
        }
    }
    Some(is_tail)
}

pub(super) struct Ordering {
    /// The unknown at each position, and the position of each unknown.
    pub unknowns: Vec<u32>,
    pub positions: Vec<u32>,
    /// How many come before the tail.
    pub leading: usize,
    /// The entries and the multiply-adds of their factor.
    pub entries: f64,
    pub flops: f64,
    /// The matrix's entries between two of those, and between two of the tail.
    before_tail: Vec<(u32, u32, Value)>,
    within_tail: Vec<(u32, u32, Value)>,
    /// By unknown before the tail: how many entries it has in the tail.
    pub border_lengths: Vec<u32>,
}

impl Ordering {
    /// Approximate minimum degree, then the tail as it stands.
    pub fn new(pattern: &Pattern, is_tail: &[bool]) -> Self {
        let all = 0..pattern.order() as u32;
        let (tail, mut unknowns): (Vec<u32>, Vec<u32>) = all.partition(|&i| is_tail[i as usize]);
        let leading = unknowns.len();
        unknowns.extend(tail);
        let mut before_tail = Vec::new();
        let mut within_tail = Vec::new();
        let mut border_lengths = vec![0; pattern.order()];
        pattern.visit(
            #[inline(always)]
            |i, j, value| match (is_tail[i], is_tail[j]) {
                (false, false) => before_tail.push((i as u32, j as u32, value)),
                (true, true) => within_tail.push((i as u32, j as u32, value)),
                (false, true) => border_lengths[i] += 1,
                (true, false) => border_lengths[j] += 1,
            },
        );
        let positions = inverse(&unknowns);
        let mut this = Self {
            unknowns,
            positions,
            leading,
            entries: 0.0,
            flops: 0.0,
            before_tail,
            within_tail,
            border_lengths,
        };
        let upper = this.upper();
        let (mut order, count) = minimum_degree(&upper);
        this.entries = count.n_div + leading as f64;
        this.flops = count.n_mult_subs_ldl;
        if leading < pattern.order() {
            let is_deferred = this.deferred(&upper);
            order.sort_by_key(|&k| is_deferred[k as usize]);
        }
        this.reorder(&order);
        this
    }

    /// Takes the first positions in this order.
    fn reorder(&mut self, order: &[u32]) {
        let ordered: Vec<u32> = order.iter().map(|&k| self.unknowns[k as usize]).collect();
        self.unknowns[..order.len()].copy_from_slice(&ordered);
        self.positions = inverse(&self.unknowns);
    }

    /// Moves to the front each subtree of the elimination tree whose columns are all short, which changes no fill.
    /// Returns how many unknowns they have.
    pub fn put_short_columns_first(&mut self) -> usize {
        let mut lengths = vec![0; self.leading];
        let parents = visit_factor(&self.upper(), self.leading, |_, j| lengths[j] += 1);
        let longest = SHORT_COLUMN;
        let mut is_long: Vec<bool> = lengths.iter().map(|&length| length > longest).collect();
        for (j, &parent) in parents.iter().enumerate() {
            if is_long[j]
                && let Some(is_long) = is_long.get_mut(parent as usize)
            {
                *is_long = true;
            }
        }
        let mut order: Vec<u32> = (0..self.leading as u32).collect();
        order.sort_by_key(|&k| is_long[k as usize]);
        self.reorder(&order);
        is_long.iter().filter(|&&is_long| !is_long).count()
    }

    /// The positions of an entry's two unknowns, the later first.
    #[inline(always)]
    pub fn place(&self, i: usize, j: usize) -> (usize, usize) {
        let (a, b) = (self.positions[i] as usize, self.positions[j] as usize);
        (a.max(b), a.min(b))
    }

    /// The upper triangle before the tail, by columns, each of which ends in its diagonal entry.
    pub fn upper(&self) -> Compressed {
        let entries = self.before_tail.iter().map(|&(i, j, value)| {
            let (later, earlier) = self.place(i as usize, j as usize);
            (later, earlier, value)
        });
        let mut upper = Compressed::new(self.leading, 1, entries);
        for (k, &end) in upper.starts[1..].iter().enumerate() {
            upper.indices[end - 1] = k as u32;
        }
        upper
    }

    /// The tail under its diagonal, by columns.
    pub fn corner(&self) -> Compressed {
        let entries = self.within_tail.iter().map(|&(i, j, value)| {
            let (later, earlier) = self.place(i as usize, j as usize);
            (earlier - self.leading, later - self.leading, value)
        });
        Compressed::new(self.unknowns.len() - self.leading, 0, entries)
    }

    /// The entries in the tail of each position before it.
    pub fn border(&self, pattern: &Pattern) -> Compressed {
        let lengths = self.unknowns[..self.leading]
            .iter()
            .map(|&i| self.border_lengths[i as usize] as usize);
        let (mut border, mut free) = Compressed::with_lengths(lengths);
        pattern.visit(
            #[inline(always)]
            |i, j, value| {
                let (later, earlier) = self.place(i, j);
                if later >= self.leading && earlier < self.leading {
                    border.put(&mut free[earlier], later - self.leading, value);
                }
            },
        );
        border
    }

    /// Whether each leading position waits until the rest of its connected part is eliminated.
    fn deferred(&self, upper: &Compressed) -> Vec<bool> {
        let meets_tail = |k: usize| self.border_lengths[self.unknowns[k] as usize] > 0;
        let mut parents: Vec<usize> = (0..self.leading).collect();
        for k in 0..self.leading {
            for &i in upper.line(k).0 {
                let root = find_root(&mut parents, i as usize);
                parents[root] = k;
            }
        }
        let mut counts = vec![0; self.leading];
        for k in (0..self.leading).filter(|&k| meets_tail(k)) {
            counts[find_root(&mut parents, k)] += 1;
        }
        (0..self.leading)
            .map(|k| meets_tail(k) && counts[find_root(&mut parents, k)] <= MOST_DEFERRED)
            .collect()
    }
}

fn find_root(parents: &mut [usize], mut k: usize) -> usize {
    while parents[k] != k {
        parents[k] = parents[parents[k]];
        k = parents[k];
    }
    k
}

fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (k, &i) in permutation.iter().enumerate() {
        inverse[i as usize] = k as u32;
    }
    inverse
}

fn minimum_degree(upper: &Compressed) -> (Vec<u32>, amd::FlopCount) {
    let n = upper.lines();
    let starts: Vec<u32> = upper.starts.iter().map(|&start| start as u32).collect();
    let matrix = SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, &upper.indices);
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<u32>(
        n,
        upper.indices.len(),
    ));
    let mut order = vec![0; n];
    let control = amd::Control::default();
    let count = amd::order_maybe_unsorted(
        &mut order,
        &mut vec![0; n],
        matrix,
        control,
        MemStack::new(&mut memory),
    );
    let overflow = amd::FlopCount {
        n_div: f64::MAX,
        n_mult_subs_ldl: f64::INFINITY,
        n_mult_subs_lu: f64::INFINITY,
    };
    count.map_or_else(
        |_| ((0..n as u32).collect(), overflow),
        |count| (order, count),
    )
}
