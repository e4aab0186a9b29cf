//! The gap, its two sides and the cuts held, by iteration.

use super::axes::{Scale, chart};
use super::{Area, Drawn, GREEN, ORANGE, legend};
use crate::history::{History, Step};
use plotters::prelude::*;

/// More points than this on a line add only bytes.
const MOST_POINTS: usize = 1_500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Plain,
    Logarithmic,
}

fn thinned(history: &History) -> impl Iterator<Item = &[Step]> {
    history
        .steps
        .chunks(history.steps.len().div_ceil(MOST_POINTS).max(1))
}

/// An axis of whole numbers from 0.
fn counting(title: &str, end: f64) -> Scale<'_> {
    Scale {
        title,
        range: 0.0..end,
        tick: &|value| whole(value, |value| value.to_string()),
    }
}

/// The points of a gap's line, in powers of ten.
fn gap_line(history: &History, axis: Axis, gap: fn(&Step) -> Option<f64>) -> Vec<(f64, f64)> {
    let point = |step: &Step| {
        let across = match axis {
            Axis::Plain => step.number as f64,
            Axis::Logarithmic => (step.number as f64).log10(),
        };
        Some((across, gap(step)?.max(1e-18).log10()))
    };
    thinned(history)
        .filter_map(<[Step]>::last)
        .filter_map(point)
        .filter(|point| point.1.is_finite())
        .collect()
}

/// A gap of 0 is drawn at the rounding of the objective.
fn checked_gap(step: &Step) -> Option<f64> {
    Some((step.upper - step.lower).max(f64::EPSILON * step.upper.abs()))
}

fn whole(value: &f64, words: impl Fn(f64) -> String) -> String {
    if (value - value.round()).abs() < 1e-9 {
        words(value.round() + 0.0)
    } else {
        String::new()
    }
}

pub fn gaps(area: &Area, runs: &[(&History, ShapeStyle)], axis: Axis) -> Drawn {
    let [lines, estimates] = [checked_gap, |step: &Step| step.estimated_gap].map(|gap| {
        let line = |run: &(&History, ShapeStyle)| gap_line(run.0, axis, gap);
        runs.iter().map(line).collect::<Vec<_>>()
    });
    let has_estimates = estimates.iter().any(|line| !line.is_empty());
    let extent = |pick: fn(f64, f64) -> f64| {
        lines
            .iter()
            .chain(&estimates)
            .flatten()
            .map(|point| point.1)
            .reduce(pick)
            .unwrap_or(0.0)
    };
    let last = runs
        .iter()
        .filter_map(|run| run.0.steps.last())
        .map(|step| step.number)
        .max()
        .unwrap_or(1)
        .max(2) as f64;
    let across = if axis == Axis::Plain {
        0.0..1.02 * last
    } else {
        -0.05..last.log10().ceil()
    };
    let up = extent(f64::min).floor() - 0.3..extent(f64::max).ceil() + 0.3;
    let iteration = |x: &f64| {
        whole(x, |x| {
            format!(
                "{}",
                if axis == Axis::Plain {
                    x
                } else {
                    10.0_f64.powf(x)
                }
            )
        })
    };
    let power = |y: &f64| whole(y, |y| format!("1e{y}"));
    let mut chart = chart(
        area,
        Scale {
            title: "iteration",
            range: across,
            tick: &iteration,
        },
        Scale {
            title: match has_estimates {
                true => "gap, upper − lower; dashed where only estimated",
                false => "gap, upper − lower",
            },
            range: up,
            tick: &power,
        },
    )?;
    for (line, &(_, style)) in estimates.into_iter().zip(runs) {
        chart.draw_series(DashedLineSeries::new(line, 6, 5, style))?;
    }
    for (line, &(_, style)) in lines.into_iter().zip(runs) {
        chart.draw_series(line.last().map(|&end| Circle::new(end, 4, style.filled())))?;
        chart.draw_series(LineSeries::new(line, style))?;
    }
    Ok(())
}

/// The lower and the upper side, by node.
pub fn sides(area: &Area, history: &History) -> Drawn {
    let line = |side: fn(&Step) -> f64| -> Vec<(f64, f64)> {
        let steps = history
            .steps
            .first()
            .into_iter()
            .chain(thinned(history).filter_map(<[Step]>::last));
        steps
            .map(|step| (step.number as f64, side(step)))
            .filter(|point| point.1.abs() < 1e100)
            .collect()
    };
    let lines = [
        ("upper", ORANGE, line(|step| step.upper)),
        ("lower", GREEN, line(|step| step.lower)),
    ];
    let values = || lines.iter().flat_map(|line| &line.2).map(|point| point.1);
    let low = values().reduce(f64::min).unwrap_or(0.0);
    let high = values().reduce(f64::max).unwrap_or(0.0);
    let margin = if high - low > 1e-6 * high.abs() {
        0.08 * (high - low)
    } else {
        1e-3 * (1.0 + high.abs())
    };
    let last = history.steps.last().map_or(1, |step| step.number).max(2) as f64;
    let (key, area) = area.split_vertically(20);
    legend(
        &key.margin(0, 0, 62, 0),
        &lines
            .each_ref()
            .map(|line| (line.0, line.1.stroke_width(2))),
    )?;
    let objective = |value: &f64| crate::report::number(*value, 6);
    let mut chart = chart(
        &area,
        counting("node", 1.02 * last),
        Scale {
            title: "",
            range: low - margin..high + margin,
            tick: &objective,
        },
    )?;
    for (_, colour, line) in lines {
        chart.draw_series(line.last().map(|&end| Circle::new(end, 4, colour.filled())))?;
        // A side holds its value until it next moves.
        let stairs = line
            .windows(2)
            .flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]]);
        chart.draw_series(LineSeries::new(stairs, colour.stroke_width(2)))?;
    }
    Ok(())
}

pub fn cuts_held(area: &Area, history: &History) -> Drawn {
    let last = history.steps.last().map_or(1, |step| step.number).max(2) as f64;
    let most = history
        .steps
        .iter()
        .map(|step| step.cuts_held)
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let mut chart = chart(
        area,
        counting("iteration", 1.02 * last),
        counting("cuts held", 1.1 * most),
    )?;
    // Each stretch keeps its highest and its lowest, so that thinning does not hide the drops.
    let ends = |steps: &[Step]| {
        [
            steps.iter().map(|step| step.cuts_held).max(),
            steps.iter().map(|step| step.cuts_held).min(),
        ]
        .map(|held| (steps[0].number as f64, held.unwrap_or(0) as f64))
    };
    chart
        .draw_series(LineSeries::new(
            thinned(history).flat_map(ends),
            ORANGE.stroke_width(2),
        ))
        .map(drop)
}
