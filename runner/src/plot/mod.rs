//! Pictures, as SVG.

mod axes;
mod contour;
mod plane;
mod progress;
mod tradeoff;

pub use tradeoff::sweep;

use crate::history::History;
use epicut::{Functions, Solution};
use plotters::coord::Shift;
use plotters::prelude::*;

type Area<'s> = DrawingArea<SVGBackend<'s>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const ORANGE: RGBColor = RGBColor(213, 94, 0);
const GREEN: RGBColor = RGBColor(0, 158, 115);
const PALETTE: [RGBColor; 7] = [
    BLUE,
    ORANGE,
    GREEN,
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    BLACK,
];
const GREY: RGBColor = RGBColor(150, 150, 150);

fn picture(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE)
            .and_then(|()| draw(&area))
            .and_then(|()| area.present())
            .expect("writing to a string cannot fail");
    }
    // XML has no way to write these, and a name may hold any of them.
    let is_forbidden =
        |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    svg.replace(is_forbidden, "\u{fffd}")
}

/// A sample of each line with its name, in rows across an area.
fn legend(area: &Area, entries: &[(&str, ShapeStyle)]) -> Drawn {
    let (mut x, mut y) = (20, 12);
    for &(name, style) in entries {
        let width = 48 + 7 * name.chars().count() as i32;
        if x > 20 && x + width > area.dim_in_pixel().0 as i32 {
            (x, y) = (20, y + 20);
        }
        area.draw(&PathElement::new([(x, y), (x + 22, y)], style))?;
        area.draw(&Text::new(name, (x + 28, y - 6), (FONT, 15)))?;
        x += width;
    }
    Ok(())
}

/// The gap by iteration, and the cuts held or the two sides of a tree's bracket, beside the plane if the model has two variables.
pub fn solve(solution: &Solution, history: &History, functions: &mut Functions) -> String {
    let is_planar = solution.point().len() == 2 && solution.point().iter().all(|x| x.abs() < 1e100);
    picture(if is_planar { (1120, 680) } else { (820, 620) }, |whole| {
        let whole = whole.titled(
            &format!("{}: {}", solution.method(), solution.status()),
            (FONT, 18),
        )?;
        let (left, right) = whole.split_horizontally(if is_planar { 640 } else { 0 });
        if is_planar {
            plane::draw(&left, solution, history, functions)?;
        }
        let line = [(history, BLUE.stroke_width(2))];
        let below = if solution.nodes() > 0 {
            progress::sides
        } else if history.steps.iter().any(|step| step.cuts_held > 0) {
            progress::cuts_held
        } else {
            return progress::gaps(&right, &line, progress::Axis::Plain);
        };
        let (top, bottom) = right.split_vertically(right.dim_in_pixel().1 * 11 / 20);
        progress::gaps(&top, &line, progress::Axis::Plain)?;
        below(&bottom, history)
    })
}

/// The gap of each method by iteration.
pub fn compare(histories: &[(&str, History)]) -> String {
    let style = |k: usize| {
        PALETTE[k % PALETTE.len()]
            .mix([1.0, 0.45, 0.8][k / PALETTE.len() % 3])
            .stroke_width([2, 5, 1][k / PALETTE.len() % 3])
    };
    let rows = 1 + histories
        .iter()
        .map(|run| 60 + 7 * run.0.len() as u32)
        .sum::<u32>()
        / 700;
    picture((960, 560 + 20 * rows), |whole| {
        let (chart, key) = whole.split_vertically(550);
        let lines: Vec<_> = histories
            .iter()
            .enumerate()
            .map(|(k, run)| (&run.1, style(k)))
            .collect();
        progress::gaps(&chart, &lines, progress::Axis::Logarithmic)?;
        legend(
            &key,
            &histories
                .iter()
                .enumerate()
                .map(|(k, run)| (run.0, style(k)))
                .collect::<Vec<_>>(),
        )
    })
}
