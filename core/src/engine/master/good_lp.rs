//! A linear master that good_lp solves from nothing each time, by an interior-point method.

use super::{Solved, State};
use crate::base::Clock;

use crate::engine::outside::{Reply, Verdict, through_good_lp};

use epicut_graph::ConicForm;

/// A hundredth of the default tolerance on violations, so that the master's points pass it.
const TOLERANCE: f64 = 1e-10;

/// A farther row, such as an artificial bound, is scaled down to this side. The tolerance is relative to the largest.
const FAR: f64 = 1e2;

/// The master in cones, and for each cone row its constraint and the factor that gives its multiplier.
fn conic_form(state: &State) -> (ConicForm, Vec<(usize, f64)>) {
    let polyhedron = &state.polyhedron;
    let n = state.polyhedron.n;
    let mut form = ConicForm::new(&polyhedron.lower[..n], &polyhedron.upper[..n]);
    let mut links = Vec::new();
    form.cost = form.arena.form(state.cost.iter().copied().enumerate(), 0.0);
    for i in 0..polyhedron.len() {
        let row = match i < n {
            true => form.arena.unit(i),
            false => form.arena.form(polyhedron.terms(i), 0.0),
        };
        let (low, high) = (polyhedron.lower[i], polyhedron.upper[i]);
        let scale = polyhedron.inverse_norms[i].min(FAR / low.abs().min(high.abs()));
        let placed = form.between(scale * low, row.times(scale), scale * high);
        links.extend(
            placed
                .into_iter()
                .flatten()
                .map(|(_, factor)| (i, factor * scale)),
        );
    }
    (form, links)
}

fn publish(state: &mut State, links: &[(usize, f64)], z: &[f64]) {
    state.y.fill(0.0);
    for (&(i, factor), z) in links.iter().zip(z) {
        state.y[i] += factor * z;
    }
}

pub fn solve(state: &mut State, clock: &Clock) -> Solved {
    let n = state.polyhedron.n;
    let (form, links) = conic_form(state);
    let Ok(Reply { verdict, x, z, .. }) = through_good_lp(&form, TOLERANCE, clock) else {
        return Solved::Failed;
    };
    match verdict {
        Verdict::Solved => {}
        Verdict::Infeasible => return Solved::Infeasible,
        Verdict::Unbounded | Verdict::Failed => return Solved::Failed,
    }
    // An interior point binds nothing exactly, so a row counts as binding when its multiplier exceeds its slack.
    for ((&(i, _), &row), &z) in links.iter().zip(&form.rows).zip(&z) {
        state.held[i] |= z > form.arena.value(row, &x);
    }
    state.x = x;
    publish(state, &links, &z);
    // A slack side of the artificial box has no price, or the box would widen for ever.
    for j in (0..n).filter(|&j| !state.held[j]) {
        state.y[j] = 0.0;
    }
    Solved::Optimal
}
