//! Geometric programs come back in the user's terms.

use crate::support::{
    GENERAL, any_status, assert_brackets, assert_near, problem, refusal, run, seeds, watch,
};
use epicut::{Class, Status, method::Level};

/// The optimum is x = y = z = 2, and with a right side of c it is 6 c^(2/3).
const BOX: &str =
    "var x, y, z positive; minimize 2 * (x * y + y * z + x * z); subject to volume: x * y * z >= 8";

#[test]
fn every_method_gives_the_point_and_the_bracket() {
    assert_eq!(problem(BOX).summary().unwrap().class, Class::Geometric);
    for name in GENERAL {
        let solution = run(BOX, name);
        assert_brackets(&solution, 24.0);
        assert!(
            solution.point().iter().all(|x| (x - 2.0).abs() < 1e-2),
            "{name}"
        );
    }
}

#[test]
fn duals_are_the_slopes_of_the_optimum() {
    let text = |sides: [f64; 4]| {
        let [a, b, c, d] = sides;
        format!(
            "var x, y, z, u positive; maximize 3 * min(x * y * z * u, 1000);
            subject to a: x^2 + y * z <= u + {a}; b: u <= {b}; c: x / y == {c}; d: 0.1 + {d} - 1 <= z <= {d}"
        )
    };
    let sides = [0.0, 9.0, 2.0, 1.0];
    let solution = problem(&text(sides)).relative_gap(1e-10).solve().unwrap();
    for (k, name) in ["b", "c", "d"].into_iter().enumerate() {
        let moved = |step: f64| {
            let mut sides = sides;
            sides[k + 1] += step;
            problem(&text(sides))
                .relative_gap(1e-10)
                .solve()
                .unwrap()
                .objective()
        };
        assert_near(
            solution.dual(name).unwrap().scalar().unwrap(),
            (moved(1e-4) - moved(-1e-4)) / 2e-4,
            1e-3,
        );
    }
    assert_near(
        problem(BOX)
            .solve()
            .unwrap()
            .dual("volume")
            .unwrap()
            .scalar()
            .unwrap(),
        2.0,
        1e-4,
    );
}

#[test]
fn the_gap_holds_in_the_users_terms_at_any_scale() {
    for scale in [1e-30, 1.0, 1e30] {
        let model = problem(&BOX.replace("minimize 2", &format!("minimize {scale:e} * 2")));
        let solution = model.solve_with(Level::default()).unwrap();
        assert!(solution.upper() - solution.lower() <= 1e-6 * solution.objective());
        assert_near(solution.objective() / scale, 24.0, 1e-6);
    }
    let solution = problem(BOX).gap(1e-7).solve_with(Level::default()).unwrap();
    assert!(solution.upper() - solution.lower() <= 1e-7);
}

#[test]
fn observers_functions_and_warm_starts_see_the_users_terms() {
    let (solution, seen) = watch(BOX, "level", |now| {
        (now.lower(), now.upper(), now.point().to_vec())
    });
    assert!(
        seen.iter()
            .all(|(lower, upper, _)| (0.0..=24.0 + 1e-7).contains(lower) && *upper >= 24.0 - 1e-7)
    );
    assert!(seen.last().unwrap().2.iter().all(|x| (x - 2.0).abs() < 0.1));
    let model = problem(BOX);
    let mut slopes = [0.0; 3];
    assert_eq!(
        model
            .functions()
            .unwrap()
            .objective(&[1.0, 2.0, 3.0], &mut slopes),
        22.0
    );
    assert_eq!(slopes, [10.0, 8.0, 6.0]);
    let again = any_status(
        problem(BOX)
            .warm_start(&solution)
            .iterations(0)
            .solve_with(Level::default()),
    );
    assert!(
        again.point().iter().all(|x| (x - 2.0).abs() < 1e-2),
        "{again:?}"
    );
}

#[test]
fn a_value_that_tends_to_zero_is_not_unbounded() {
    let solution = problem("var x, y positive; minimize x * y; subject to x * y^2 >= 1")
        .solve()
        .unwrap();
    let [x, y] = solution.point() else {
        unreachable!()
    };
    assert!(solution.lower() == 0.0 && solution.upper() <= 1e-8 && x * y * y >= 1.0 - 1e-8);
    assert_near(solution.objective() / (x * y), 1.0, 1e-9);
    let status = |text: &str| any_status(problem(text).solve()).status();
    assert_eq!(
        status("var x, y positive; maximize x * y; subject to x * y^2 <= 1"),
        Status::Unbounded
    );
    assert_eq!(
        status("var x, y positive; minimize x * y; subject to x / y >= 2; x / y <= 1"),
        Status::Infeasible
    );
    assert_eq!(
        status("var x, y positive; minimize x * y; subject to x + y <= 0"),
        Status::Infeasible
    );
}

#[test]
fn a_model_that_is_not_geometric_is_told_where() {
    for (statements, underlined) in [
        (
            "maximize x * y; subject to x * y + y >= 1",
            "x * y + y >= 1",
        ),
        ("maximize x * y + x", "x * y + x"),
        ("minimize x * y - 1", "x * y - 1"),
        ("minimize x * y; subject to x + y == 1", "x + y == 1"),
        ("minimize x / (x * y + 1)", "x / (x * y + 1)"),
        ("minimize x * y + exp(x)", "exp(x)"),
        ("maximize x * min(y, inf * y)", "min(y, inf * y)"),
    ] {
        let error = refusal(&format!("var x, y positive; {statements}"));
        let [fault] = error.diagnostics() else {
            panic!("{error}")
        };
        assert_eq!(fault.text(), Some(underlined), "{error}");
    }
}

/// A random expression of positive terms, with no regard for which side it may stand on.
fn expression(rng: &mut fastrand::Rng, depth: usize) -> String {
    const FORMS: &[&str] = &[
        "(E + E)",
        "(E * E)",
        "(E * E)",
        "(E / E)",
        "E^2",
        "(E^-1.5)",
        "sqrt(E)",
        "max(E, E)",
        "min(E, E)",
        "(E - E)",
        "norm([E, E])",
        "harmonic_mean([E, E])",
        "geo_mean([E, E], [1, 2])",
        "quad_form([E, E], [[1, 2], [2, 1]])",
    ];
    if depth == 0 || rng.u8(0..4) == 0 {
        return ["x", "y", "x", "y", "2", "0.5"][rng.usize(..6)].into();
    }
    let form = FORMS[rng.usize(..FORMS.len())];
    form.chars()
        .map(|c| {
            if c == 'E' {
                expression(rng, depth - 1)
            } else {
                c.into()
            }
        })
        .collect()
}

#[test]
fn no_point_of_a_grid_beats_the_bracket() {
    let mut solved = 0;
    for mut rng in seeds(600).map(fastrand::Rng::with_seed) {
        let sense = [1.0, -1.0][rng.usize(..2)];
        let [objective, left, right] = [3, 2, 2].map(|depth| expression(&mut rng, depth));
        let text = format!(
            "var x, y in [0.5, 3]; minimize {sense} * {objective}; subject to {left} <= {right}"
        );
        let model = problem(&text);
        if !model
            .summary()
            .is_ok_and(|summary| summary.class == Class::Geometric)
        {
            continue;
        }
        solved += 1;
        let solution = any_status(model.solve());
        let mut functions = model.functions().unwrap();
        let slack = |value: f64| 1e-7 * (1.0 + value.abs());
        for k in 0..26 * 26 {
            let point = [0.5 + 0.1 * f64::from(k / 26), 0.5 + 0.1 * f64::from(k % 26)];
            if (0..functions.constraint_count())
                .all(|row| functions.constraint(row, &point, &mut []) <= 0.0)
            {
                let value = functions.objective(&point, &mut []);
                assert!(
                    solution.status() != Status::Infeasible
                        && solution.lower() <= value + slack(value),
                    "{text}"
                );
            }
        }
        if solution.status() == Status::Optimal {
            assert_near(
                functions.objective(solution.point(), &mut []),
                solution.objective(),
                1e-9,
            );
            assert!(
                functions.constraint(0, solution.point(), &mut []) <= 1e-5,
                "{text}"
            );
        }
    }
    assert!(solved > 50, "{solved}");
}
