//! A model of two variables: its feasible set, the objective's contours, the cuts and the path.

use super::contour::{CELLS, Point, Window};
use super::{Area, BLUE, Drawn, FONT, GREEN, GREY, ORANGE, legend};
use crate::history::History;
use crate::report::number;
use epicut::{CutKind, Functions, Solution, Status};
use plotters::prelude::*;

const CONTOURS: usize = 9;
/// The most constraints whose own boundaries are drawn, and the most that shade the feasible set.
const MOST_OUTLINED: usize = 24;
const MOST_SHADING: usize = 5_000;
/// The most iterates that are drawn.
const MOST_STEPS: usize = 300;

/// The largest violation at a point, bounds included.
fn violation(functions: &mut Functions, (x, y): Point) -> f64 {
    let (lower, upper) = functions.bounds();
    let outside = (lower[0] - x)
        .max(x - upper[0])
        .max(lower[1] - y)
        .max(y - upper[1]);
    let each = (0..functions.constraint_count().min(MOST_SHADING))
        .map(|k| functions.constraint(k, &[x, y], &mut []));
    each.fold(outside, |worst, own| {
        if own.is_nan() {
            f64::INFINITY
        } else {
            worst.max(own)
        }
    })
}

/// A square window on the answer, the iterates that are not far outliers, and the feasible set if it is near.
fn window(answer: Point, path: &[Point], functions: &mut Functions) -> Window {
    let distance = |point: &Point| (point.0 - answer.0).abs().max((point.1 - answer.1).abs());
    let around = |reach: f64| Window {
        low: (answer.0 - reach, answer.1 - reach),
        high: (answer.0 + reach, answer.1 + reach),
    };
    let mut distances: Vec<f64> = path
        .iter()
        .map(distance)
        .filter(|&own| own > 1e-3 * (1.0 + answer.0.abs()) && own < 1e100)
        .collect();
    distances.sort_by(f64::total_cmp);
    let mut reach = distances
        .get(distances.len() * 2 / 3)
        .map_or(1.0 + 0.5 * answer.0.abs().max(answer.1.abs()), |typical| {
            1.5 * typical
        });
    let mut points = vec![answer];
    for search in [reach, 4.0 * reach, 16.0 * reach, 64.0 * reach].map(around) {
        let nodes = (0..=CELLS)
            .step_by(3)
            .flat_map(|i| (0..=CELLS).step_by(3).map(move |j| search.node(i, j)));
        let feasible: Vec<Point> = nodes
            .filter(|&node| violation(functions, node) <= 0.0)
            .collect();
        let extent = feasible.iter().map(distance).fold(0.0, f64::max);
        if extent > 0.0 && extent < 0.49 * (search.high.0 - search.low.0) {
            (reach, points) = (1.2 * extent, [points, feasible].concat());
            break;
        }
    }
    if points.len() == 1 {
        points.extend([around(0.4 * reach).low, around(0.4 * reach).high]);
    }
    points.extend(path.iter().filter(|point| distance(point) <= reach));
    let ends = |pick: fn(&Point) -> f64| {
        points
            .iter()
            .map(pick)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |ends, own| {
                (ends.0.min(own), ends.1.max(own))
            })
    };
    let (across, up) = (ends(|point| point.0), ends(|point| point.1));
    let (centre, half) = (
        (0.5 * (across.0 + across.1), 0.5 * (up.0 + up.1)),
        0.62 * (across.1 - across.0).max(up.1 - up.0),
    );
    let half = half.max(1e-9 * centre.0.abs().max(centre.1.abs()));
    Window {
        low: (centre.0 - half, centre.1 - half),
        high: (centre.0 + half, centre.1 + half),
    }
}

/// The outline of the feasible set in the window. It is convex, so each column meets it in one stretch.
fn feasible_outline(window: Window, functions: &mut Functions) -> Vec<Point> {
    let values = window.sample(|point| violation(functions, point));
    let (mut bottom, mut top) = (Vec::new(), Vec::new());
    for (i, column) in values.chunks(CELLS + 1).enumerate() {
        let Some((first, last)) = column
            .iter()
            .position(|&v| v <= 0.0)
            .zip(column.iter().rposition(|&v| v <= 0.0))
        else {
            continue;
        };
        for (inner, outer, edge) in [
            (first, first.saturating_sub(1), &mut bottom),
            (last, (last + 1).min(CELLS), &mut top),
        ] {
            let ((x, mut inside), (_, mut outside)) =
                (window.node(i, inner), window.node(i, outer));
            for _ in 0..6 {
                let middle = 0.5 * (inside + outside);
                *(if violation(functions, (x, middle)) <= 0.0 {
                    &mut inside
                } else {
                    &mut outside
                }) = middle;
            }
            edge.push((x, inside));
        }
    }
    bottom.extend(top.iter().rev());
    bottom
}

fn boundaries(window: Window, functions: &mut Functions) -> Vec<Vec<Point>> {
    let (lower, upper) = functions.bounds();
    let bounds = [
        ((1.0, 0.0), lower[0]),
        ((1.0, 0.0), upper[0]),
        ((0.0, 1.0), lower[1]),
        ((0.0, 1.0), upper[1]),
    ];
    let mut curves: Vec<_> = bounds
        .into_iter()
        .filter_map(|(slope, level)| window.line(slope, -level))
        .collect();
    for k in 0..functions.constraint_count().min(MOST_OUTLINED) {
        let values = window.sample(|(x, y)| functions.constraint(k, &[x, y], &mut []));
        curves.extend(window.level_curves(&values, 0.0));
        // An equality is violated on both sides. Its line is where the tangent at a corner is 0, if it holds there.
        let (corner, mut slope) = (
            [
                window.low.0,
                window.low.1 + 0.37 * (window.high.1 - window.low.1),
            ],
            [0.0; 2],
        );
        let value = functions.constraint(k, &corner, &mut slope);
        let line = window
            .line(
                (slope[0], slope[1]),
                value - slope[0] * corner[0] - slope[1] * corner[1],
            )
            .filter(|_| values.iter().all(|&v| v >= 0.0));
        curves.extend(line.filter(|ends| {
            ends.iter()
                .all(|&(x, y)| functions.constraint(k, &[x, y], &mut []) <= 1e-9 * value.abs())
        }));
    }
    curves
}

/// Contours that enclose equal steps of radius, as far as the objective's values in the window show.
fn contours(window: Window, functions: &mut Functions) -> Vec<Vec<Point>> {
    let (lower, upper) = functions.bounds();
    let within = Window {
        low: (lower[0], lower[1]),
        high: (upper[0], upper[1]),
    };
    let values = window.sample(|(x, y)| {
        if within.contains((x, y)) {
            functions.objective(&[x, y], &mut [])
        } else {
            f64::NAN
        }
    });
    let mut sorted: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    sorted.sort_by(f64::total_cmp);
    let share = |k: usize| {
        0.5 - 0.5 * (std::f64::consts::PI * (k as f64 + 0.7) / (CONTOURS as f64 + 0.4)).cos()
    };
    let levels =
        (0..CONTOURS).filter_map(|k| sorted.get((share(k) * sorted.len() as f64) as usize));
    levels
        .flat_map(|&level| window.level_curves(&values, level))
        .collect()
}

pub fn draw(
    area: &Area,
    solution: &Solution,
    history: &History,
    functions: &mut Functions,
) -> Drawn {
    let (answer, names) = (
        (solution.point()[0], solution.point()[1]),
        functions.names(),
    );
    let path: Vec<Point> = history
        .steps
        .iter()
        .take(MOST_STEPS)
        .map(|step| (step.point[0], step.point[1]))
        .collect();
    let (window, (area, key)) = (window(answer, &path, functions), area.split_vertically(600));
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(40)
        .y_label_area_size(66)
        .build_cartesian_2d(window.low.0..window.high.0, window.low.1..window.high.1)?;
    let label = |value: &f64| {
        number(
            if value.abs() < 1e-9 * (window.high.0 - window.low.0) {
                0.0
            } else {
                *value
            },
            5,
        )
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .label_style((FONT, 15))
        .x_labels(7)
        .y_labels(7)
        .x_desc(&names[0])
        .y_desc(&names[1]);
    mesh.x_label_formatter(&label)
        .y_label_formatter(&label)
        .draw()?;
    let outline = feasible_outline(window, functions);
    let shade = GREEN.mix(0.18);
    chart.draw_series((!outline.is_empty()).then(|| Polygon::new(outline, shade.filled())))?;
    // A cut of the objective is drawn where it reaches the best value: all beyond that line is ruled out.
    let cuts = |held: bool| {
        let own = history
            .cuts
            .values()
            .filter(move |cut| cut.1 == held && cut.0.kind != CutKind::Term)
            .map(|cut| &cut.0);
        own.filter_map(|cut| {
            window.line(
                (cut.slope[0], cut.slope[1]),
                cut.constant
                    - if cut.kind == CutKind::Objective {
                        solution.objective()
                    } else {
                        0.0
                    },
            )
        })
    };
    let steps = path.windows(2).filter_map(|pair| {
        window.clip(
            pair[0],
            (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1),
            (0.0, 1.0),
        )
    });
    let layers = [
        (
            "objective",
            GREY.mix(0.7).stroke_width(1),
            contours(window, functions),
        ),
        (
            "constraints",
            GREEN.stroke_width(2),
            boundaries(window, functions),
        ),
        (
            "dropped cuts",
            ORANGE.mix(0.35).stroke_width(1),
            cuts(false).collect(),
        ),
        ("kept cuts", ORANGE.stroke_width(2), cuts(true).collect()),
        ("iterates", BLUE.stroke_width(2), steps.collect()),
    ];
    let mut entries = vec![("feasible", shade.stroke_width(12))];
    for (name, style, curves) in layers.into_iter().filter(|layer| !layer.2.is_empty()) {
        chart.draw_series(
            curves
                .into_iter()
                .map(|curve| PathElement::new(curve, style)),
        )?;
        entries.push((name, style));
    }
    chart.draw_series(
        path.iter()
            .filter(|&&point| window.contains(point))
            .map(|&point| Circle::new(point, 3, BLUE.filled())),
    )?;
    chart.draw_series(
        (solution.status() != Status::Infeasible)
            .then(|| Circle::new(answer, 7, BLACK.stroke_width(2))),
    )?;
    legend(&key, &entries)
}
