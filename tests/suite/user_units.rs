//! Whatever a user gives or sees stays in the model's own units, however the solver scales it.

use crate::support::{GENERAL, assert_brackets, assert_near, problem, run, watch};
use epicut::policy::improve::{Improve, Search};
use epicut::{CutKind, Iteration, Status, method};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// In the units of [`UNITS`], it projects (9, 11) on the circle of radius 5 round (3, 3).
const MODEL: &str = "var x in [-2e7, 2e7]; var y in [-2e-3, 2e-3];
    minimize 1e5 * ((x / 1e6 - 9)^2 + (y / 1e-4 - 11)^2);
    subject to disc: 1e-3 * ((x / 1e6 - 3)^2 + (y / 1e-4 - 3)^2) <= 25e-3";
const UNITS: [f64; 2] = [1e6, 1e-4];
const POINT: [f64; 2] = [6e6, 7e-4];
const OPTIMUM: f64 = 25e5;
const DUAL: f64 = -1e8;

/// The squared distance from a centre, in the units of [`UNITS`].
fn squares(x: &[f64], centre: [f64; 2]) -> f64 {
    (0..2).map(|j| (x[j] / UNITS[j] - centre[j]).powi(2)).sum()
}

fn objective(x: &[f64]) -> f64 {
    1e5 * squares(x, [9.0, 11.0])
}

fn gradient(x: &[f64]) -> [f64; 2] {
    [0, 1].map(|j| 2e5 * (x[j] / UNITS[j] - [9.0, 11.0][j]) / UNITS[j])
}

fn excess(x: &[f64]) -> f64 {
    1e-3 * (squares(x, [3.0, 3.0]) - 25.0)
}

#[track_caller]
fn assert_alike(found: &[f64], expected: &[f64], share: f64) {
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= share * expected.abs(),
            "{found} is not {expected}"
        );
    }
}

#[test]
fn an_observer_sees_the_point_the_bracket_and_the_duals() {
    for name in GENERAL {
        let (found, steps) = watch(MODEL, name, |iteration| {
            let holds = iteration.lower() <= OPTIMUM + 1e-6 && OPTIMUM - 1e-6 <= iteration.upper();
            assert!(holds, "{name}");
            (iteration.point().to_vec(), iteration.duals())
        });
        assert_eq!(found.status(), Status::Optimal, "{name}");
        let (point, duals) = steps.last().unwrap();
        assert_alike(point, &POINT, 1e-2);
        assert_alike(duals, &[DUAL], 1e-2);
    }
}

#[test]
fn cuts_touch_their_functions_and_the_measure_is_the_violation() {
    let (_, steps) = watch(MODEL, "subgradient_cuts", |iteration| {
        (
            iteration.point().to_vec(),
            iteration.measure().unwrap(),
            iteration.cuts(),
        )
    });
    assert!(steps.len() > 2);
    for pair in steps.windows(2) {
        let (point, measure, _) = &pair[0];
        let cut = pair[1].2.last().unwrap();
        let height = cut.constant + cut.slope[0] * point[0] + cut.slope[1] * point[1];
        assert_alike(&[*measure, height], &[excess(point); 2], 1e-6);
    }

    let (_, steps) = watch(MODEL, "epigraph_cuts(split = false)", |iteration| {
        iteration.cuts()
    });
    let heights = steps
        .last()
        .unwrap()
        .iter()
        .filter(|cut| cut.kind == CutKind::Objective);
    let highest = heights
        .map(|cut| cut.constant + cut.slope[0] * POINT[0] + cut.slope[1] * POINT[1])
        .fold(f64::NEG_INFINITY, f64::max);
    assert!(
        (0.999 * OPTIMUM..=OPTIMUM + 1e-6).contains(&highest),
        "{highest}"
    );
}

/// Counts the searches that it has checked.
struct Inspector(Arc<AtomicUsize>);

impl Improve for Inspector {
    fn improve(&self, search: &mut Search) {
        assert_alike(&[search.value()], &[objective(search.point())], 1e-9);
        let mut outside = [5e7, 1e-4];
        let mut found = [0.0; 2];
        let value = search.try_point(&mut outside, &mut found);
        assert_eq!(outside, [2e7, 1e-4]);
        assert_alike(&[value], &[objective(&outside)], 1e-9);
        assert_alike(&found, &gradient(&outside), 1e-9);
        // Along the row, x costs half as much as y, and y is by far the shorter way.
        assert_alike(
            &search.lowest_vertex(&[1.0, 2e10]).unwrap(),
            &[2e7, -1.9e-3],
            1e-9,
        );
        assert_alike(&search.nearest(&[-1e6, 1e-4]).unwrap(), &[-1e6, 2e-4], 1e-6);
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

#[test]
fn a_search_takes_and_gives_points_values_and_gradients() {
    let searches = Arc::new(AtomicUsize::new(0));
    let cuts = method::EpigraphCuts::default().improve(Inspector(searches.clone()));
    let with_a_row = format!("{MODEL}; x / 1e6 + y / 1e-4 >= 1");
    assert_brackets(&problem(&with_a_row).solve_with(cuts).unwrap(), OPTIMUM);
    assert!(searches.load(Ordering::Relaxed) > 0);
}

#[test]
fn moduli_give_distances() {
    // The least curvature of each function is along x.
    let given = problem(MODEL)
        .gap(1.0)
        .modulus(2e-7)
        .solve_with(method::Level::default())
        .unwrap();
    let derived = problem(MODEL)
        .gap(1.0)
        .solve_with(method::Level::default())
        .unwrap();
    for found in [given, derived] {
        let expected = (2.0 * (found.upper() - found.lower()) / 2e-7).sqrt();
        assert_alike(&[found.distance().unwrap()], &[expected], 1e-9);
    }

    for is_given in [false, true] {
        let mut distances = Vec::new();
        let mut base = problem(MODEL);
        if is_given {
            base = base.constraint_modulus(2e-15);
        }
        let observer = |iteration: &Iteration| {
            distances.extend(
                iteration
                    .distance()
                    .map(|own| (own, excess(iteration.point()))),
            );
            ControlFlow::Continue(())
        };
        base.observe(observer)
            .solve_with(method::SubgradientCuts::default())
            .unwrap();
        distances.retain(|&(_, violation)| violation > 1e-9);
        assert!(!distances.is_empty());
        for (distance, violation) in distances {
            assert_alike(&[distance], &[(2.0 * violation / 2e-15).sqrt()], 1e-3);
        }
    }
}

#[test]
fn a_warm_start_is_where_the_last_solve_ended() {
    for name in ["newton", "multipliers"] {
        let cold = run(MODEL, name);
        let method = || method::parse(name).unwrap();
        let warm = problem(MODEL)
            .warm_start(&cold)
            .solve_with(method())
            .unwrap();
        assert!(warm.iterations() < cold.iterations(), "{name}");
    }
    // The other model has the same variables, and scales them otherwise.
    let other = run("var x, y; minimize (x - 6e6)^2 + (y - 5e-4)^2", "auto");
    let unmoved = problem(MODEL)
        .warm_start(&other)
        .iterations(0)
        .solve()
        .unwrap_err();
    assert_alike(unmoved.solution().unwrap().point(), other.point(), 1e-15);
}

#[test]
fn an_interior_point_saves_the_search_only_if_it_is_inside() {
    let narrow = MODEL.replace("25e-3", "1e-3");
    for (point, is_inside) in [([3e6, 3e-4], true), ([3.0, 3.0], false)] {
        let found = problem(&narrow)
            .interior_point(&point)
            .solve_with(method::SupportingPlanes::default())
            .unwrap();
        assert_brackets(&found, 81e5);
        let has_searched = found
            .work()
            .iter()
            .any(|work| work.solver == "interior_search");
        assert_eq!(has_searched, !is_inside);
    }
}

#[test]
fn a_fixed_margin_is_in_the_units_of_its_constraint() {
    let (_, excesses) = watch(MODEL, "centers(margin = fixed(5e-3))", |iteration| {
        excess(iteration.point())
    });
    assert_alike(&excesses[excesses.len() - 1..], &[5e-3], 1e-2);
}

#[test]
fn functions_are_as_written() {
    let model = problem(MODEL);
    let mut functions = model.functions().unwrap();
    assert_eq!(functions.bounds(), (&[-2e7, -2e-3][..], &[2e7, 2e-3][..]));
    let x = [1e6, -5e-4];
    let mut found = [0.0; 2];
    assert_near(functions.objective(&x, &mut found), objective(&x), 1e-12);
    assert_alike(&found, &gradient(&x), 1e-12);
    assert_near(functions.constraint(0, &x, &mut found), excess(&x), 1e-12);
    assert_alike(&found, &[-4e-9, -160.0], 1e-12);
}
