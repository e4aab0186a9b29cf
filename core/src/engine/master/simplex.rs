//! The dual simplex method on `n` constraints that meet in a vertex, with the inverse of their normals kept whole.

use super::{EXCUSABLE, Patience, Polyhedron, Side, Solved, State};
use crate::base::Clock;
use epicut_graph::simd;

/// A pivot must be above this share of the terms that sum to it. Late cuts are nearly parallel, so it is small.
const LEAST_PIVOT: f64 = 1e-10;
/// And above this share of the product of the two lengths, since an entry that should be 0 is rounding of the others.
const LEAST_ANGLE: f64 = 1e-14;
/// How far a multiplier may cross 0, relative to the largest, to let the ratio test choose a larger pivot.
const DUAL_SLACK: f64 = 1e-14;

/// A multiplier of the wrong sign under this share of the largest is rounding in the inverse.
const MULTIPLIER_NOISE: f64 = 1e-9;

/// One constraint of the basis. With no side, it is a variable that waits where it is, with no multiplier.
#[derive(Clone, Copy, Debug)]
struct Member {
    constraint: usize,
    side: Option<Side>,
}

#[derive(Clone, Debug, Default)]
pub struct Simplex {
    rest: Vec<f64>,
    /// Empty before a cold start.
    basis: Vec<Member>,
    /// Row `k` moves member `k` by 1 and holds the others. Empty when it must be rebuilt.
    edges: Vec<f64>,
    multipliers: Vec<f64>,
    /// The entering normal in terms of the members'.
    alpha: Vec<f64>,
    scratch: Vec<f64>,
    pivots: usize,
    /// Pivots in a row that left the objective where it was.
    degenerate: usize,
}

impl Simplex {
    pub fn new(rest: Vec<f64>) -> Self {
        let zeros = vec![0.0; rest.len()];
        Self {
            rest,
            multipliers: zeros.clone(),
            alpha: zeros.clone(),
            scratch: zeros,
            ..Self::default()
        }
    }

    pub fn guess_from(&mut self, other: &Self) {
        self.basis.clone_from(&other.basis);
    }

    pub fn renumber(&mut self, places: &[Option<usize>]) {
        let moved = |member: &Member| {
            Some(Member {
                constraint: places[member.constraint]?,
                ..*member
            })
        };
        self.basis = self
            .basis
            .iter()
            .map(moved)
            .collect::<Option<_>>()
            .unwrap_or_default();
    }

    fn set_identity(&mut self, n: usize) {
        self.edges.clear();
        self.edges.resize(n * n, 0.0);
        for entry in self.edges.iter_mut().step_by(n + 1) {
            *entry = 1.0;
        }
        self.pivots = 0;
    }

    fn start_cold(&mut self, state: &State) {
        let polyhedron = &state.polyhedron;
        self.set_identity(polyhedron.n);
        let member = |(j, &cost): (usize, &f64)| {
            let side = if cost < 0.0 || cost == 0.0 && polyhedron.lower[j].is_infinite() {
                Side::Upper
            } else {
                Side::Lower
            };
            Member {
                constraint: j,
                side: (cost != 0.0 || self.rest[j].is_nan()).then_some(side),
            }
        };
        self.basis = state.cost.iter().enumerate().map(member).collect();
    }

    /// Rebuilds the inverse by elimination with partial pivoting. Fails if the basis is singular.
    fn refactor(&mut self, polyhedron: &Polyhedron) -> bool {
        let n = polyhedron.n;
        self.set_identity(n);
        let mut places: Vec<Option<Member>> = vec![None; n];
        for &member in self.basis.iter().filter(|member| member.constraint < n) {
            places[member.constraint] = Some(member);
        }
        for member in std::mem::take(&mut self.basis)
            .into_iter()
            .filter(|member| member.constraint >= n)
        {
            polyhedron.dot_rows(member.constraint, &self.edges, &mut self.alpha);
            let open = (0..n).filter(|&k| places[k].is_none());
            let Some(k) = open
                .max_by(|&a, &b| self.alpha[a].abs().total_cmp(&self.alpha[b].abs()))
                .filter(|&k| self.alpha[k].is_normal())
            else {
                return false;
            };
            self.pivot(k);
            places[k] = Some(member);
        }
        self.basis = places.into_iter().flatten().collect();
        self.pivots = 0;
        true
    }

    /// Updates the inverse for the normal in `alpha` taking the place of member `k`.
    fn pivot(&mut self, k: usize) {
        let n = self.alpha.len();
        let inverse = std::mem::take(&mut self.alpha[k]).recip();
        let edge = &mut self.edges[k * n..][..n];
        for entry in edge.iter_mut() {
            *entry *= inverse;
        }
        self.scratch.copy_from_slice(edge);
        simd::add_outer(&mut self.edges, n, -1.0, &self.alpha, &self.scratch);
        self.pivots += 1;
    }

    /// One step of iterative refinement of the vertex. Returns the largest relative residual before it.
    fn refine_point(&mut self, state: &mut State) -> f64 {
        let polyhedron = &state.polyhedron;
        let mut worst = 0.0_f64;
        let level = |member: &Member| {
            member.side.map_or_else(
                || self.rest[member.constraint],
                |side| polyhedron.level(member.constraint, side),
            )
        };
        for (residual, member) in self.scratch.iter_mut().zip(&self.basis) {
            *residual = level(member) - polyhedron.dot(member.constraint, &state.x);
            worst = worst.max(residual.abs() * polyhedron.inverse_norms[member.constraint]);
        }
        simd::add_rows(&self.edges, &self.scratch, &mut state.x);
        for member in self
            .basis
            .iter()
            .filter(|member| member.constraint < polyhedron.n)
        {
            state.x[member.constraint] = level(member);
        }
        worst / simd::norm_inf(&state.x).max(f64::MIN_POSITIVE)
    }

    /// The same for the multipliers.
    fn refine_multipliers(&mut self, state: &State) {
        self.scratch.copy_from_slice(&state.cost);
        for (member, &y) in self
            .basis
            .iter()
            .zip(&self.multipliers)
            .filter(|pair| *pair.1 != 0.0)
        {
            state
                .polyhedron
                .add_to(member.constraint, y, &mut self.scratch);
        }
        simd::dot_rows(&self.edges, &self.scratch, &mut self.alpha);
        simd::axpy(-1.0, &self.alpha, &mut self.multipliers);
    }

    /// The largest multiplier, as it would be on a normal of length 1.
    fn largest_multiplier(&self, polyhedron: &Polyhedron) -> f64 {
        let size =
            |(member, y): (&Member, &f64)| y.abs() / polyhedron.inverse_norms[member.constraint];
        self.basis
            .iter()
            .zip(&self.multipliers)
            .map(size)
            .fold(0.0, f64::max)
    }

    /// Recomputes the vertex and multipliers of the basis, or starts cold if it is singular or not dual feasible.
    fn restart(&mut self, state: &mut State) {
        if self.basis.is_empty() || self.edges.is_empty() && !self.refactor(&state.polyhedron) {
            self.start_cold(state);
        }
        for _ in 0..2 {
            self.multipliers.fill(0.0);
            state.x.fill(0.0);
            for _ in 0..2 {
                self.refine_point(state);
                self.refine_multipliers(state);
            }
            let polyhedron = &state.polyhedron;
            let noise = MULTIPLIER_NOISE * self.largest_multiplier(&state.polyhedron);
            let is_wrong = |(member, &y): (&Member, &f64)| {
                let wrongness = member.side.map_or(y.abs(), |side| -side.sign() * y);
                !polyhedron.is_equality(member.constraint)
                    && wrongness > noise * polyhedron.inverse_norms[member.constraint]
            };
            if simd::all_finite(&state.x) && !self.basis.iter().zip(&self.multipliers).any(is_wrong)
            {
                return;
            }
            self.start_cold(state);
        }
    }

    /// The member whose multiplier reaches 0 first as the entering one grows with this sign, and the step to there.
    fn leaving(
        &mut self,
        polyhedron: &Polyhedron,
        entering: usize,
        sign: f64,
    ) -> Option<(usize, f64)> {
        let n = polyhedron.n;
        let slack = DUAL_SLACK * self.largest_multiplier(polyhedron);
        loop {
            // Each member that blocks, with its multiplier and the rate at which that falls, on a normal of length 1.
            let blocking = self.basis.iter().zip(&self.alpha).enumerate().filter_map(
                |(k, (member, &alpha))| {
                    let own = member.side.map_or((sign * alpha).signum(), Side::sign);
                    let is_fixed =
                        member.side.is_some() && polyhedron.is_equality(member.constraint);
                    (own * sign * alpha > 0.0 && !is_fixed).then(|| {
                        let norm = polyhedron.inverse_norms[member.constraint].recip();
                        (
                            k,
                            (own * self.multipliers[k]).max(0.0) * norm,
                            alpha.abs() * norm,
                        )
                    })
                },
            );
            let reach = blocking
                .clone()
                .map(|(_, y, rate)| (y + slack) / rate)
                .fold(f64::INFINITY, f64::min);
            // In a long degenerate run the sizes are shaken, which breaks any cycle.
            let shake = |k: usize| {
                if self.degenerate > 2 * n {
                    1.0 + ((k + 1) * (self.degenerate % 1009) * 2_654_435 % 97) as f64
                } else {
                    1.0
                }
            };
            let tied = blocking.filter(|&(_, y, rate)| y / rate <= reach);
            let (k, y, rate) =
                tied.max_by(|a, b| (a.2 * shake(a.0)).total_cmp(&(b.2 * shake(b.0))))?;
            let edge = &self.edges[k * n..][..n];
            let noise = LEAST_PIVOT * polyhedron.magnitude(entering, edge)
                + LEAST_ANGLE * simd::norm_inf(edge) / polyhedron.inverse_norms[entering];
            if self.alpha[k].abs() > noise {
                return Some((k, y / rate));
            }
            self.alpha[k] = 0.0;
        }
    }

    pub fn solve(&mut self, state: &mut State, clock: &Clock) -> Solved {
        let n = state.polyhedron.n;
        let mut patience = Patience::new(&state.polyhedron, clock);
        let mut is_refined = false;
        self.resume(state, false);
        while patience.allows_a_step() {
            let Some((entering, side, excess)) = state.polyhedron.most_violated(
                &state.x,
                &state.held,
                patience.tolerance,
                &mut state.row_values,
            ) else {
                if !std::mem::replace(&mut is_refined, true)
                    && self.refine_point(state) > patience.tolerance / 16.0
                {
                    self.refine_point(state);
                    continue;
                }
                self.refine_multipliers(state);
                self.publish(state);
                return Solved::Optimal;
            };
            let polyhedron = &state.polyhedron;
            polyhedron.dot_rows(entering, &self.edges, &mut self.alpha);
            let Some((k, step)) = self.leaving(polyhedron, entering, side.sign()) else {
                if self.pivots > 0 {
                    self.resume(state, true);
                } else if excess.abs()
                    <= EXCUSABLE
                        * (polyhedron.magnitude(entering, &state.x)
                            + polyhedron.inverse_norms[entering].recip())
                {
                    state.held[entering] = true;
                } else {
                    for (member, alpha) in self.basis.iter().zip(&self.alpha) {
                        state.y[member.constraint] = -side.sign() * alpha;
                    }
                    state.y[entering] = side.sign();
                    return Solved::Infeasible;
                }
                continue;
            };
            simd::axpy(-side.sign() * step, &self.alpha, &mut self.multipliers);
            self.multipliers[k] = side.sign() * step;
            self.degenerate = if step == 0.0 { self.degenerate + 1 } else { 0 };
            state.held[self.basis[k].constraint] = false;
            state.held[entering] = true;
            self.basis[k] = Member {
                constraint: entering,
                side: Some(side),
            };
            self.pivot(k);
            simd::axpy(-excess, &self.scratch, &mut state.x);
            is_refined = false;
            if self.pivots > 50 + 3 * n {
                self.resume(state, true);
            }
        }
        self.basis.clear();
        Solved::Failed
    }

    fn resume(&mut self, state: &mut State, refactors: bool) {
        if refactors {
            self.edges.clear();
        }
        self.restart(state);
        state.held.fill(false);
        for member in self.basis.iter().filter(|member| member.side.is_some()) {
            state.held[member.constraint] = true;
        }
    }

    fn publish(&self, state: &mut State) {
        for (member, &y) in self.basis.iter().zip(&self.multipliers) {
            let is_right = |side: Side| {
                side.sign() * y > 0.0 || state.polyhedron.is_equality(member.constraint)
            };
            state.y[member.constraint] = if member.side.is_some_and(is_right) {
                y
            } else {
                0.0
            };
        }
    }
}
