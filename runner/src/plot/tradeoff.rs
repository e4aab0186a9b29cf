//! A sweep: the trade-off between two shown values, and how the results move with the parameter.

use super::axes::{Scale, chart};
use super::{Area, BLUE, Drawn, FONT, ORANGE, picture};
use crate::report::number;
use crate::sweep::{Over, Row, Spacing};
use plotters::prelude::*;
use std::ops::Range;

/// The most points that get a mark of their own.
const MOST_MARKS: usize = 120;
/// The least distance in pixels between two labelled points.
const LABEL_DISTANCE: i32 = 70;

struct Curve<'c> {
    across: &'c str,
    up: &'c str,
    spacing: Spacing,
    /// For each row, its place across and up. A row with no answer breaks the line.
    points: Vec<(Option<f64>, Option<f64>)>,
    /// The words beside each point, if any.
    labels: Vec<String>,
}

fn is_drawable(value: &f64) -> bool {
    value.abs() < 1e150
}

/// A range round some numbers, with a margin.
fn range_of(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = values.clone().reduce(f64::min).unwrap_or(0.0);
    let high = values.reduce(f64::max).unwrap_or(1.0);
    let size = low.abs().max(high.abs());
    // Differences within the default gap are noise, and are not magnified.
    let margin = match high - low {
        width if width > 1e-5 * size.max(1e-7) => 0.06 * width,
        _ if size > 1e-12 => 0.1 * size,
        _ => 1.0,
    };
    low - margin..high + margin
}

impl Curve<'_> {
    fn draw(&self, area: &Area) -> Drawn {
        let place = |&(x, y): &(Option<f64>, Option<f64>)| x.zip(y);
        let across = range_of(self.points.iter().filter_map(|point| point.0));
        let up = range_of(self.points.iter().filter_map(place).map(|point| point.1));
        let floor = up.start + 0.02 * (up.end - up.start);

        let tick = |value: &f64| number(if value.abs() < 1e-14 { 0.0 } else { *value }, 7);
        let tick_across = |x: &f64| match self.spacing {
            Spacing::Linear => tick(x),
            Spacing::Logarithmic
                if across.end - across.start > 2.0 && (x - x.round()).abs() > 1e-9 =>
            {
                String::new()
            }
            Spacing::Logarithmic => number(10.0_f64.powf(*x), 3),
        };
        let mut chart = chart(
            area,
            Scale {
                title: self.across,
                range: across.clone(),
                tick: &tick_across,
            },
            Scale {
                title: self.up,
                range: up,
                tick: &tick,
            },
        )?;
        for stretch in self.points.split(|point| place(point).is_none()) {
            let points = || stretch.iter().filter_map(place);
            chart.draw_series(LineSeries::new(points(), BLUE.stroke_width(2)))?;
            if self.points.len() <= MOST_MARKS || stretch.len() == 1 {
                chart.draw_series(points().map(|point| Circle::new(point, 3, BLUE.filled())))?;
            }
        }
        let unanswered: Vec<f64> = self
            .points
            .iter()
            .filter(|point| point.1.is_none())
            .filter_map(|point| point.0)
            .collect();
        chart.draw_series(
            unanswered
                .iter()
                .map(|&x| Cross::new((x, floor), 4, ORANGE.stroke_width(2))),
        )?;
        if !unanswered.is_empty() {
            area.draw(&Text::new(
                "× no answer",
                (110, 4),
                (FONT, 15).into_font().color(&ORANGE),
            ))?;
        }
        let mut labelled: Vec<(i32, i32)> = Vec::new();
        for (point, label) in self
            .points
            .iter()
            .zip(&self.labels)
            .filter_map(|(point, label)| Some((place(point)?, label)))
        {
            let (x, y) = chart.backend_coord(&point);
            if labelled
                .iter()
                .all(|other| (other.0 - x).abs().max((other.1 - y).abs()) > LABEL_DISTANCE)
            {
                labelled.push((x, y));
                let words = Text::new(label.clone(), (7, 7), (FONT, 14));
                chart.draw_series([EmptyElement::at(point)
                    + Circle::new((0, 0), 4, ORANGE.filled())
                    + words])?;
            }
        }
        Ok(())
    }
}

/// The objective by the parameter. Before it comes the second shown scalar against the first, or the only one by the parameter.
pub fn sweep(over: &Over, rows: &[Row], shown: &[&str]) -> String {
    let mut rows: Vec<&Row> = rows.iter().collect();
    rows.sort_by(|a, b| a.value.total_cmp(&b.value));
    let by_value = |up, value: &dyn Fn(&Row) -> Option<f64>| {
        let across = |row: &Row| match over.spacing {
            Spacing::Linear => row.value,
            Spacing::Logarithmic => row.value.log10(),
        };
        let point = |row: &&Row| {
            (
                Some(across(row)).filter(is_drawable),
                value(row).filter(is_drawable),
            )
        };
        Curve {
            across: &over.name,
            up,
            spacing: over.spacing,
            points: rows.iter().map(point).collect(),
            labels: Vec::new(),
        }
    };
    let scalars: Vec<&str> = shown
        .iter()
        .copied()
        .filter(|name| rows.iter().any(|row| row.entry(name).is_some()))
        .collect();
    let (title, first) = match scalars[..] {
        [] => (format!("the optimum by {}", over.name), None),
        [only] => (
            format!("{only} and the optimum by {}", over.name),
            Some(by_value(only, &|row| row.entry(only))),
        ),
        [across, up, ..] => {
            let point = |row: &&Row| {
                (
                    row.entry(across).filter(is_drawable),
                    row.entry(up).filter(is_drawable),
                )
            };
            let curve = Curve {
                across,
                up,
                spacing: Spacing::Linear,
                points: rows.iter().map(point).collect(),
                labels: rows.iter().map(|row| number(row.value, 3)).collect(),
            };
            (
                format!(
                    "{up} against {across}, with {} beside the points",
                    over.name
                ),
                Some(curve),
            )
        }
    };
    let curves: Vec<Curve> = first
        .into_iter()
        .chain([by_value("objective", &|row| row.objective)])
        .collect();
    picture((240 + 460 * curves.len() as u32, 520), |whole| {
        let panels = whole
            .titled(&title, (FONT, 18))?
            .split_evenly((1, curves.len()));
        curves
            .iter()
            .zip(&panels)
            .try_for_each(|(curve, panel)| curve.draw(panel))
    })
}
