//! Rounds of cuts on the rows, at the root: Gomory's from the tableau, and roundings of short chains of rows.

use super::master::Master;
use super::node::{Effort, Verdict, fractionality};
use super::queue::Node;
use super::rounding::{Accumulator, Context, Rounding, VariableBound};
use super::search::Search;
use crate::base::tolerance::INTEGRALITY;
use crate::base::{Clock, Flow};
use crate::model::linear::{LinearRow, dot};
use crate::run::Run;
use crate::transform::domain::Domain;

const MOST_ROUNDS: usize = 60;

/// With nonlinear terms a round takes several solves, and tangents are most of what the bound lacks.
const MOST_ROUNDS_WITH_TERMS: usize = 8;

/// The rounds end after this many in a row that each gain under [`WORTH_A_ROUND`] of what all have gained.
const MOST_STALLS: usize = 3;
const WORTH_A_ROUND: f64 = 0.01;

const MOST_CUTS_A_ROUND: usize = 200;
const MOST_TABLEAU_ROWS: usize = 100;

/// The most rows in a chain.
const LONGEST_CHAIN: usize = 6;

/// A column nearer than this to a whole number gives no stable Gomory cut.
const LEAST_FRACTIONALITY: f64 = 0.01;

/// The least distance of the point beyond a cut, in scaled units.
const LEAST_EFFICACY: f64 = 1e-4;

/// Of two cuts whose angle has a larger cosine, only the deeper is taken.
const MOST_PARALLEL: f64 = 0.8;

/// A coefficient under this share of its cut's largest is moved to the side, or else the cut is given up.
const WIDEST_SPREAD: f64 = 1e-6;

/// The long cuts may have as many nonzeros as the rows and [`FREE_NONZEROS`] more, and the short ones, which leave
/// the factors sparse, this many times as many.
const SHORT_GROWTH: usize = 3;
const FREE_NONZEROS: usize = 500;
const LONGEST_SHORT: usize = 16;

/// A cut with its unit normal in scaled units.
struct Scored {
    row: LinearRow,
    normal: Vec<(u32, f64)>,
    score: f64,
}

/// The bounds that the rows of two terms put on a continuous column.
fn variable_bounds(rows: &[LinearRow], domain: &Domain) -> Vec<[Vec<VariableBound>; 2]> {
    let mut found = vec![[Vec::new(), Vec::new()]; domain.lower.len()];
    for row in rows {
        let &[first, second] = &row.terms[..] else {
            continue;
        };
        for ((j, a), (column, b)) in [(first, second), (second, first)] {
            if domain.is_integer[j as usize] || !domain.is_integer[column as usize] {
                continue;
            }
            for (side, is_upper) in [(row.lower, a < 0.0), (row.upper, a > 0.0)]
                .into_iter()
                .filter(|side| side.0.is_finite())
            {
                found[j as usize][usize::from(is_upper)].push(VariableBound {
                    column: column as usize,
                    slope: -b / a,
                    constant: side / a,
                });
            }
        }
    }
    found
}

/// The cuts of chains that begin at each of the first `count` rows. Each next row takes out the continuous column
/// that is farthest from its bounds.
fn chain_cuts(context: &Context, count: usize, clock: &Clock) -> Vec<LinearRow> {
    let domain = context.domain;
    let n = context.point.len();
    let slack = |i: usize| {
        (context.rows[i].upper - context.activities[i])
            .min(context.activities[i] - context.rows[i].lower)
    };
    let clearances: Vec<f64> = (0..n)
        .map(|j| {
            if domain.is_integer[j] {
                0.0
            } else {
                context.clearance(j)
            }
        })
        .collect();
    let mut rows_of = vec![Vec::new(); n];
    for (i, row) in context.rows[..count]
        .iter()
        .enumerate()
        .filter(|row| slack(row.0) <= INTEGRALITY)
    {
        for &(j, a) in row
            .terms
            .iter()
            .filter(|term| clearances[term.0 as usize] > INTEGRALITY)
        {
            rows_of[j as usize].push((i as u32, a));
        }
    }
    let mut rounding = Rounding::default();
    let mut sum = Accumulator::default();
    let mut cuts = Vec::new();
    for first in (0..count).take_while(|_| !clock.has_run_out()) {
        let largest = context.rows[first]
            .terms
            .iter()
            .map(|term| term.1.abs())
            .fold(0.0, f64::max);
        if slack(first) > largest {
            continue;
        }
        let mut chain = vec![(first as u32, 1.0)];
        sum.clear(n);
        sum.add_row(1.0, &context.rows[first]);
        loop {
            let before = cuts.len();
            for sign in [1.0, -1.0] {
                let signed: Vec<_> = chain.iter().map(|&(i, y)| (i, sign * y)).collect();
                cuts.extend(rounding.cut(context, &signed, None));
            }
            if cuts.len() > before || chain.len() == LONGEST_CHAIN {
                break;
            }
            let link = |&j: &usize| {
                let unused = rows_of[j]
                    .iter()
                    .filter(|entry| chain.iter().all(|own| own.0 != entry.0));
                let &(i, a) =
                    unused.min_by_key(|entry| context.rows[entry.0 as usize].terms.len())?;
                Some((i, -sum.significant(j) / a, clearances[j])).filter(|link| link.1 != 0.0)
            };
            let Some((i, y, _)) = sum
                .touched
                .iter()
                .filter_map(link)
                .max_by(|a, b| a.2.total_cmp(&b.2))
            else {
                break;
            };
            chain.push((i, y));
            sum.add_row(y, &context.rows[i as usize]);
        }
    }
    cuts
}

fn gomory_cuts(context: &Context, master: &Master, integers: &[usize]) -> Vec<LinearRow> {
    let distance = |j: usize| fractionality(context.point[j]);
    let mut columns: Vec<usize> = integers
        .iter()
        .copied()
        .filter(|&j| distance(j) > LEAST_FRACTIONALITY)
        .collect();
    columns.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let mut rounding = Rounding::default();
    let cut = |j: usize| rounding.cut(context, &master.simplex.tableau_multipliers(j)?, Some(1.0));
    columns
        .into_iter()
        .take(MOST_TABLEAU_ROWS)
        .filter_map(cut)
        .collect()
}

/// A cut without its fixed columns and its tiny coefficients, if it is still deep enough.
fn scored(mut row: LinearRow, master: &Master, domain: &Domain) -> Option<Scored> {
    let scaled = |&(j, a): &(u32, f64)| (j, a * master.simplex.column_scale(j as usize));
    let tiny = WIDEST_SPREAD
        * row
            .terms
            .iter()
            .map(|term| scaled(term).1.abs())
            .fold(0.0, f64::max);
    row.terms.retain(|term| {
        let j = term.0 as usize;
        let is_kept = scaled(term).1.abs() > tiny && !domain.is_fixed(j);
        if !is_kept {
            let least = term.1
                * if term.1 > 0.0 {
                    domain.lower[j]
                } else {
                    domain.upper[j]
                };
            row.upper += f64::EPSILON * (least.abs() + row.upper.abs()) - least;
        }
        is_kept
    });
    let length = row
        .terms
        .iter()
        .map(|term| scaled(term).1.powi(2))
        .sum::<f64>()
        .sqrt();
    let efficacy = row.violation(&master.point) / length;
    let normal = row
        .terms
        .iter()
        .map(scaled)
        .map(|(j, a)| (j, a / length))
        .collect();
    // A long cut slows every later pivot.
    let score = efficacy / (row.terms.len() as f64).powf(0.25);
    (efficacy > LEAST_EFFICACY && efficacy.is_finite()).then_some(Scored { row, normal, score })
}

/// The deepest cuts that are far from parallel, within a number of nonzeros for the short and the long ones.
fn select(mut cuts: Vec<Scored>, columns: usize, mut room: [usize; 2]) -> Vec<LinearRow> {
    cuts.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut chosen: Vec<Scored> = Vec::new();
    let mut dense = vec![0.0; columns];
    for cut in cuts {
        let room = &mut room[usize::from(cut.normal.len() > LONGEST_SHORT)];
        if chosen.len() == MOST_CUTS_A_ROUND || cut.normal.len() > *room {
            continue;
        }
        for &(j, a) in &cut.normal {
            dense[j as usize] = a;
        }
        let is_new = chosen
            .iter()
            .all(|other| dot(&other.normal, &dense) <= MOST_PARALLEL);
        for &(j, _) in &cut.normal {
            dense[j as usize] = 0.0;
        }
        if is_new {
            *room -= cut.normal.len();
            chosen.push(cut);
        }
    }
    chosen.into_iter().map(|cut| cut.row).collect()
}

impl Search<'_> {
    fn row_cuts(&self, clock: &Clock) -> Vec<LinearRow> {
        let Self { master, domain, .. } = self;
        let rows = &master.rows;
        let is_whole = |row: &LinearRow| {
            let has_whole_sides = [row.lower, row.upper]
                .iter()
                .all(|side| side.is_infinite() || side.fract() == 0.0);
            has_whole_sides
                && row
                    .terms
                    .iter()
                    .all(|&(j, a)| domain.is_integer[j as usize] && a.fract() == 0.0)
        };
        let count = master.fixed_rows();
        let context = Context {
            rows,
            activities: &rows
                .iter()
                .map(|row| row.activity(&master.point))
                .collect::<Vec<_>>(),
            is_whole_row: &rows.iter().map(is_whole).collect::<Vec<_>>(),
            domain,
            variable_bounds: &variable_bounds(&rows[..count], domain),
            point: &master.point,
        };
        let found = chain_cuts(&context, count, clock)
            .into_iter()
            .chain(gomory_cuts(&context, master, &self.integers));
        let nonzeros: usize = rows[..count].iter().map(|row| row.terms.len()).sum();
        let mut room = [SHORT_GROWTH, 1].map(|growth| growth * (nonzeros + FREE_NONZEROS));
        for length in rows[count..].iter().map(|cut| cut.terms.len()) {
            let own = &mut room[usize::from(length > LONGEST_SHORT)];
            *own = own.saturating_sub(length);
        }
        select(
            found
                .filter_map(|row| scored(row, master, domain))
                .collect(),
            master.point.len(),
            room,
        )
    }

    /// Cuts the fractional point of the root while that pays. The cuts that bind at the end stay for the whole tree.
    pub(super) fn strengthen_root(&mut self, run: &mut Run, root: &mut Node) -> Flow<Verdict> {
        let first_value = self.master.simplex.value();
        let mut value = first_value;
        let mut stalls = 0;
        for _ in 0..if self.tangents.is_empty() {
            MOST_ROUNDS
        } else {
            MOST_ROUNDS_WITH_TERMS
        } {
            self.round(run)?;
            let cuts = self.row_cuts(&run.clock);
            if cuts.is_empty() {
                break;
            }
            self.master.drop_slack_cuts(2);
            for cut in cuts {
                self.master.add(cut, &mut run.counts);
            }
            let verdict = self.relax(run, root, Effort::Node)?;
            if !matches!(verdict, Verdict::Fractional) {
                return Ok(verdict);
            }
            self.offer_bound(run, root.bound);
            let gain = self.master.simplex.value() - value;
            value += gain;
            stalls = if gain > WORTH_A_ROUND * (value - first_value) + INTEGRALITY * value.abs() {
                0
            } else {
                stalls + 1
            };
            if stalls == MOST_STALLS {
                break;
            }
        }
        self.master.drop_slack_cuts(0);
        self.master.settle_cuts();
        self.relax(run, root, Effort::Node)
    }
}
