//! Presolve for a linear program with whole columns. It keeps every whole point, and cuts off fractional ones.

use super::domain::{Domain, Empty, Restriction};
use crate::base::Clock;
use crate::base::tolerance::{INTEGRALITY, ROUNDING};
use crate::model::linear::{LinearProgram, LinearRow, common_step};

const ROUNDS: usize = 3;

/// Probing may read the nonzeros this many times, and [`PROBING_FLOOR`] more.
const PROBING_PASSES: usize = 200;
const PROBING_FLOOR: usize = 100_000;

/// A coefficient is changed only by more than this share.
const LEAST_REDUCTION: f64 = 1e-6;

/// Tightens bounds and coefficients, and drops the rows that the bounds imply.
///
/// `observe` sees the domain with a binary column held at a value, and the mark from before that.
pub(crate) fn tighten(
    program: &mut LinearProgram,
    clock: &Clock,
    mut observe: impl FnMut(&Domain, Restriction, usize),
) -> Result<(), Empty> {
    if program
        .lower
        .iter()
        .zip(&program.upper)
        .any(|(lower, upper)| lower > upper)
    {
        return Err(Empty);
    }
    for round in 0..ROUNDS {
        for row in &mut program.rows {
            round_sides(row, &program.is_integer)?;
        }
        let mut domain = Domain::new(program);
        domain.propagate()?;
        if round == 1 {
            let nonzeros: usize = program.rows.iter().map(|row| row.terms.len()).sum();
            probe(
                &mut domain,
                PROBING_FLOOR + PROBING_PASSES * nonzeros,
                clock,
                &mut observe,
            )?;
        }
        program.rows.retain_mut(|row| reduce(row, &domain));
        program.lower = domain.lower;
        program.upper = domain.upper;
    }
    Ok(())
}

/// Divides a row of whole columns by the common step of its coefficients, and rounds its sides inwards.
fn round_sides(row: &mut LinearRow, is_integer: &[bool]) -> Result<(), Empty> {
    let Some(step) = common_step(&row.terms, is_integer) else {
        return Ok(());
    };
    for term in &mut row.terms {
        term.1 = (term.1 / step).round();
    }
    let inwards = |side: f64| (side / step + INTEGRALITY + ROUNDING * (side / step).abs()).floor();
    row.lower = -inwards(-row.lower);
    row.upper = inwards(row.upper);
    if row.lower > row.upper {
        Err(Empty)
    } else {
        Ok(())
    }
}

/// Tries each binary column both ways. What holds either way holds always.
fn probe(
    domain: &mut Domain,
    budget: usize,
    clock: &Clock,
    observe: &mut impl FnMut(&Domain, Restriction, usize),
) -> Result<(), Empty> {
    for j in 0..domain.lower.len() {
        if !domain.is_binary(j) {
            continue;
        }
        if domain.work > budget || clock.has_run_out() {
            break;
        }
        let mark = domain.mark();
        let mut common: Vec<Restriction> = Vec::new();
        for value in [0.0, 1.0] {
            let trial = Restriction::fixed(j, value);
            if domain.impose(trial).is_err() {
                domain.undo(mark);
                common = vec![Restriction::fixed(j, 1.0 - value)];
                break;
            }
            observe(domain, trial, mark);
            if value == 0.0 {
                let present = |column: usize| Restriction {
                    column,
                    lower: domain.lower[column],
                    upper: domain.upper[column],
                };
                common.extend(domain.changed_since(mark).map(present));
            }
            for range in &mut common {
                range.lower = range.lower.min(domain.lower[range.column]);
                range.upper = range.upper.max(domain.upper[range.column]);
            }
            domain.undo(mark);
        }
        for range in common {
            domain.restrict(range)?;
        }
        domain.propagate()?;
    }
    Ok(())
}

/// The most that `sign * terms·x` can be, and the size of the terms of that sum.
fn highest(row: &LinearRow, sign: f64, domain: &Domain) -> (f64, f64) {
    let term = |&(j, a): &(u32, f64)| {
        sign * a
            * if sign * a > 0.0 {
                domain.upper[j as usize]
            } else {
                domain.lower[j as usize]
            }
    };
    (
        row.terms.iter().map(term).sum(),
        row.terms.iter().map(|own| term(own).abs()).sum(),
    )
}

/// Takes out the columns fixed at 0, and shrinks each large M. Says whether the row is still needed.
fn reduce(row: &mut LinearRow, domain: &Domain) -> bool {
    row.terms
        .retain(|&(j, _)| !(domain.is_fixed(j as usize) && domain.lower[j as usize] == 0.0));
    let needs_upper = highest(row, 1.0, domain).0 > row.upper;
    let needs_lower = highest(row, -1.0, domain).0 > -row.lower;
    if row.lower == f64::NEG_INFINITY && needs_upper {
        row.upper = shrink_coefficients(row, 1.0, row.upper, domain);
    } else if row.upper == f64::INFINITY && needs_lower {
        row.lower = -shrink_coefficients(row, -1.0, -row.lower, domain);
    }
    (needs_upper || needs_lower) && !row.terms.is_empty()
}

/// If `sign * terms·x` can pass its side by at most `excess`, a whole column that is one step from its worst bound
/// already makes the row hold, so no coefficient need be larger than that (Savelsbergh, 1994). Returns the new side.
fn shrink_coefficients(row: &mut LinearRow, sign: f64, mut side: f64, domain: &Domain) -> f64 {
    let (most, size) = highest(row, sign, domain);
    let rounding = (ROUNDING + f64::EPSILON * row.terms.len() as f64) * (size + side.abs());
    let is_exact = |&(j, a): &(u32, f64)| domain.is_integer[j as usize] && a.fract() == 0.0;
    let rounding =
        if row.terms.iter().all(is_exact) && side.fract() == 0.0 && rounding < INTEGRALITY {
            0.0
        } else {
            rounding
        };
    let excess = most - side + rounding;
    // What is left of a coefficient must stand clear of the rounding that the side is charged.
    if !excess.is_finite() || excess * LEAST_REDUCTION < rounding {
        return side;
    }
    for (j, a) in &mut row.terms {
        let j = *j as usize;
        if domain.is_integer[j] && !domain.is_fixed(j) && a.abs() > excess * (1.0 + LEAST_REDUCTION)
        {
            let worst = if sign * *a > 0.0 {
                domain.upper[j]
            } else {
                domain.lower[j]
            };
            let smaller = excess.copysign(*a);
            if worst != 0.0 {
                side += sign * (smaller - *a) * worst + rounding;
            }
            *a = smaller;
        }
    }
    side
}
