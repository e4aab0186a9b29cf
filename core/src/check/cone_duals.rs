//! A bound from the duals of a conic form: the Lagrangian is `cost + xᵀQx - z·rows`.
//!
//! A term `-w log det S` is at least `-⟨Z, S⟩ + w log det(Z / w) + wn` for any `Z ≻ 0`, so it adds a constant.

use super::dual_cone::DualCone;
use super::minorant::{Least, Minorant, Region};
use super::{ConeDuals, Finding};
use crate::base::tolerance::{ASSUMED_WORTH, NEAR_OPTIMAL, ROUNDING};
use crate::linalg::{Double, dense};
use epicut_graph::{ConicForm, Form};

/// A sum in double-double is right to this share of its terms.
const DOUBLE_PRECISION: f64 = 16.0 * f64::EPSILON * f64::EPSILON;

pub(super) fn check(given: &ConeDuals, negligible: f64, slightest_slope: f64) -> Finding {
    let form = &*given.form;
    let mut z = given.z.clone();
    drop_unbalanced(form, &mut z);
    let mut slopes = Vec::new();
    for (cone, range) in &form.cones {
        cone.admit(&mut z[range.clone()], &mut slopes);
    }
    let multipliers = form.multipliers(&z);
    // A row that states a bound takes no part, as the bound itself is charged.
    for (_, range) in form.cones.iter().filter(|(cone, _)| !cone.is_curved()) {
        for i in range.clone() {
            if states_a_bound(form, form.rows[i], z[i]) {
                z[i] = 0.0;
            }
        }
    }
    let mut minorant = tangent(given, &z);
    for term in &form.determinants {
        minorant.value += least_constant(&z[term.rows.clone()], term.weight);
    }
    let (lower, upper, ceiling) = match &given.implied {
        Some(implied) => (&implied.lower, &implied.upper, implied.ceiling),
        None => (&form.lower, &form.upper, f64::INFINITY),
    };
    let least = minorant.least(
        &Region {
            point: &given.x,
            lower,
            upper,
            moduli: &[],
            slightest_slope,
        },
        negligible,
    );
    let value = form.objective(&given.x);
    let is_near =
        value - least.bound <= NEAR_OPTIMAL * value.abs() + negligible / ASSUMED_WORTH.sqrt();
    let holds = value < f64::INFINITY
        && (is_near || least.assumed <= ASSUMED_WORTH * ASSUMED_WORTH * (1.0 + value.abs()));
    let bound = if holds {
        (least.bound - form.rounding).min(ceiling)
    } else {
        f64::NEG_INFINITY
    };
    (
        Least {
            bound,
            lagrangian: least.lagrangian - form.rounding,
            ..least
        },
        multipliers,
        minorant.gradient,
    )
}

/// A number under `w log det(Z / w) + wn`. The diagonal gives up all that rounding can add to the product of its factors.
fn least_constant(z: &[f64], w: f64) -> f64 {
    let mut matrix = dense::unpack(z.iter().copied(), 0.5);
    let n = matrix.nrows() as f64;
    for i in 0..matrix.nrows() {
        matrix[(i, i)] *= 1.0 - n * (n + 1.0) * f64::EPSILON;
    }
    let Some(root) = dense::cholesky(&matrix) else {
        return f64::NEG_INFINITY;
    };
    let logs = (0..root.nrows()).map(|i| (root[(i, i)].powi(2) / w).ln());
    w * logs
        .map(|log| 1.0 + log - n * ROUNDING * (1.0 + log.abs()))
        .sum::<f64>()
}

/// Sets to 0 each dual of a matrix entry that is the only place of some variable, since nothing else could cancel it.
fn drop_unbalanced(form: &ConicForm, z: &mut [f64]) {
    let blocks = || form.cones.iter().filter(|(cone, _)| cone.is_semidefinite());
    if blocks().next().is_none() {
        return;
    }
    let mut places = vec![0_usize; form.variables()];
    let terms = form
        .rows
        .iter()
        .chain([&form.cost])
        .flat_map(|&row| form.arena.terms(row));
    for j in terms
        .map(|term| term.0)
        .chain(form.hessian().map(|entry| entry.0))
    {
        places[j] += 1;
    }
    for i in blocks().flat_map(|(_, rows)| rows.clone()) {
        if form.arena.terms(form.rows[i]).any(|(j, _)| places[j] == 1) {
            z[i] = 0.0;
        }
    }
}

fn states_a_bound(form: &ConicForm, row: Form, z: f64) -> bool {
    let bound = |j: usize, a: f64| {
        if a * z > 0.0 {
            form.lower[j]
        } else {
            form.upper[j]
        }
    };
    form.arena
        .only_term(row)
        .is_some_and(|(j, a)| a * bound(j, a) + row.constant == 0.0)
}

/// The gradient of the Lagrangian with every row in it, which is 0 for exact duals.
pub(crate) fn stationarity(given: &ConeDuals) -> Vec<f64> {
    tangent(given, &given.z).gradient
}

/// The tangent of the Lagrangian with the duals `z`. One that is not the given dual has no low part.
fn tangent(given: &ConeDuals, z: &[f64]) -> Minorant {
    let ConeDuals { form, x, .. } = given;
    let arena = &form.arena;
    let rows = || {
        form.rows
            .iter()
            .zip(z)
            .enumerate()
            .filter(|(_, pair)| *pair.1 != 0.0)
    };
    let mut minorant = Minorant::new(x.len());
    minorant.add_function(arena, 1.0, form.cost, x);
    for (i, j, entry) in form.hessian() {
        minorant.value += 0.5 * entry * x[i] * x[j];
        minorant.add_term(i, entry * x[j]);
    }
    for (_, (&row, &z)) in rows() {
        minorant.add_function(arena, -z, row, x);
    }
    let Some([x_low, z_low]) = &given.low_parts else {
        return minorant;
    };
    let mut sums = vec![Double::default(); x.len()];
    for (j, a) in arena.terms(form.cost) {
        sums[j] = a.into();
    }
    for (i, j, entry) in form.hessian() {
        sums[i].add_product(entry, x[j]);
        sums[i].add_product(entry, x_low[j]);
    }
    for (i, (&row, &z)) in rows() {
        let low = if z == given.z[i] { z_low[i] } else { 0.0 };
        for (j, a) in arena.terms(row) {
            sums[j].add_product(-z, a);
            sums[j].add_product(-low, a);
        }
    }
    minorant.gradient = sums.into_iter().map(Double::rounded).collect();
    minorant.precision = DOUBLE_PRECISION;

    minorant
}
