//! A linear master that good_lp solves from nothing each time, by an interior-point method.

use super::{Solved, State};
use crate::base::Clock;
use crate::check::minorant::Minorant;
use crate::engine::outside::{Reply, Verdict, through_good_lp};
use crate::polish::duals::Dual;
use epicut_graph::ConicForm;
use epicut_graph::Form;

/// The master with these bounds, and for each cone row its constraint and the factor that gives its multiplier.
fn conic_form(state: &State, lower: &[f64], upper: &[f64]) -> (ConicForm, Vec<(usize, f64)>) {
    let (polyhedron, n) = (&state.polyhedron, state.polyhedron.n);
    let (mut form, mut links) = (ConicForm::new(lower, upper), Vec::new());
    form.cost = form.arena.form(state.cost.iter().copied().enumerate(), 0.0);
    for i in 0..polyhedron.len() {
        let scale = polyhedron.inverse_norms[i];
        let (row, low, high): (Form, f64, f64) = match i < n {
            true => (form.arena.unit(i), lower[i], upper[i]),
            false => (
                form.arena.form(polyhedron.terms(i), 0.0),
                polyhedron.lower[i],
                polyhedron.upper[i],
            ),
        };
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
    links
        .iter()
        .zip(z)
        .for_each(|(&(i, factor), z)| state.y[i] += factor * z);
}

pub fn solve(state: &mut State, clock: &Clock) -> Solved {
    let n = state.polyhedron.n;
    let (form, links) = conic_form(
        state,
        &state.polyhedron.lower[..n],
        &state.polyhedron.upper[..n],
    );
    let Reply { verdict, x, z, .. } = through_good_lp(&form, 1e-10, clock);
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
    Solved::Optimal
}

pub fn repair(state: &mut State, lower: &[f64], upper: &[f64]) {
    let (form, links) = conic_form(state, lower, upper);
    let own = |&(i, factor): &(usize, f64)| {
        if state.polyhedron.is_equality(i) {
            state.y[i] / factor
        } else {
            (state.y[i] / factor).max(0.0)
        }
    };
    let mut z: Vec<f64> = links.iter().map(own).collect();
    let rests_on_the_box = (0..lower.len())
        .any(|j| state.held[j] && if state.y[j] > 0.0 { upper[j] } else { lower[j] }.is_infinite());
    if !rests_on_the_box
        && form
            .bound(
                Minorant::new(1.0),
                &mut state.x.clone(),
                &mut z,
                form.objective(&state.x),
                f64::INFINITY,
            )
            .0
            .is_finite()
    {
        publish(state, &links, &z);
    }
}
