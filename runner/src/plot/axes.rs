//! The frame that every chart of lines shares.

use super::{Area, FONT, GREY};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::ops::Range;

type Chart<'a, 's> = ChartContext<'a, SVGBackend<'s>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub struct Scale<'a> {
    pub title: &'a str,
    pub range: Range<f64>,
    pub tick: &'a dyn Fn(&f64) -> String,
}

/// An empty chart with its grid, ticks and titles.
pub fn chart<'a, 's>(
    area: &'a Area<'s>,
    across: Scale,
    up: Scale,
) -> Result<Chart<'a, 's>, DrawingAreaErrorKind<std::io::Error>> {
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(80)
        .build_cartesian_2d(across.range, up.range)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GREY.mix(0.25))
        .label_style((FONT, 15))
        .x_labels(7)
        .y_labels(7)
        .x_desc(across.title)
        .y_desc(up.title)
        .x_label_formatter(across.tick)
        .y_label_formatter(up.tick)
        .draw()?;
    Ok(chart)
}
