//! Whatever the checker accepts is convex, and means what it says.

use crate::support::{any_status, problem, seeds};
use epicut::method::{Conic, Newton};
use epicut::{Class, Script, Status};
use fastrand::Rng;

/// A random expression, with no regard for convexity. `E` is an expression and `C` a constant.
fn expression(rng: &mut Rng, depth: usize) -> String {
    const LEAVES: &[&str] = &["x", "y", "z", "w", "x", "y", "C"];
    const CONSTANTS: &[&str] = &[
        "1", "2", "0.5", "(-1)", "3", "(-2)", "1.5", "4", "(-0.5)", "0",
    ];
    const FORMS: &[&str] = &[
        "(E + E)",
        "(E + E)",
        "(E - E)",
        "(C * E)",
        "(-E)",
        "(E * E)",
        "(E / E)",
        "(C / E)",
        "(E)^C",
        "(E)^C",
        "(E)^2",
        "C^(E)",
        "abs(E)",
        "exp(E)",
        "log(E)",
        "sqrt(E)",
        "pos(E)",
        "neg(E)",
        "softplus(E)",
        "entropy(E)",
        "huber(E, 1)",
        "max(E, E)",
        "min(E, E)",
        "norm([E, E])",
        "norm([E, E], 3)",
        "norm_inf([E, E])",
        "rel_entropy(E, E)",
        "quad_over_lin(E, E)",
        "geo_mean([E, E])",
        "log_sum_exp([E, E])",
        "sum_largest([E, E, E], 2)",
        "quad_form([E, E], [[C, 1], [1, 2]])",
        "(y * log(E))",
        "log(exp(E) + E)",
        "sqrt((E)^2 + E)",
    ];
    let form = if depth == 0 || rng.u8(0..5) == 0 {
        LEAVES[rng.usize(..LEAVES.len())]
    } else {
        FORMS[rng.usize(..FORMS.len())]
    };
    let fill = |c: char| match c {
        'E' => expression(rng, depth - 1),
        'C' => CONSTANTS[rng.usize(..CONSTANTS.len())].into(),
        c => c.to_string(),
    };
    form.chars().map(fill).collect()
}

/// The formula as written, by the folding of constants, which shares nothing with the rewriting of atoms.
fn literal_value(expression: &str, point: &[f64]) -> Option<f64> {
    let text = format!(
        "param x = {}, y = {}, z = {}, w = {}; minimize {expression}",
        point[0], point[1], point[2], point[3]
    );
    Script::parse(&text)
        .ok()?
        .solve()
        .ok()
        .map(|solution| solution.objective())
}

/// Fills a template. `A` is affine, `B` a base, `P` an exponent, `M` a product of powers, `Y` the scale of a
/// perspective, `F` a function of quotients `Q` by it, and `T` any term.
fn form(rng: &mut Rng, template: &str, scale: &str, depth: usize) -> String {
    let mut text = String::new();
    for symbol in template.chars() {
        let choices: &[&str] = match symbol {
            'A' => &[
                "x", "y", "y", "z", "w", "w", "(y + w)", "(2 * y)", "(-z)", "(4 - w)", "(x - y)",
                "(y + 1)", "1",
            ],
            'P' => &[
                "0.5", "0.3", "0.7", "0.2", "1", "(1 / 3)", "1.5", "2", "3", "4", "(-1)", "(-2)",
                "(-0.5)",
            ],
            'C' => &["1", "2", "0.5", "3", "(-1)", "(-2)", "0"],
            'B' | 'M' | 'F' | 'T' if depth == 0 => &["y", "w"],
            'B' => &[
                "A",
                "A",
                "A",
                "A",
                "A",
                "A",
                "M",
                "(1 - x^2)",
                "(x^2 + 1)",
                "(x^2 - 1)",
                "log(w)",
                "abs(x)",
                "min(y, w)",
                "(1 + exp(x))",
                "exp(x)",
            ],
            'M' => &[
                "(B^P * B^P)",
                "(B^P / B^P)",
                "(B * B)^P",
                "(B / B)^P",
                "(C / (B * B))",
                "(sqrt(B) * sqrt(B))",
                "(B^P * B^P * B^P)",
                "(B^P / (B * B^P))",
                "prod([B, B, B])^P",
                "(B^P)^P",
                "geo_mean([B, B], [1, 3])^P",
            ],
            'Q' => &[
                "(A / Y)",
                "(A / Y)",
                "(A / Y)",
                "(A / Y)",
                "(C / Y)",
                "(A / (C * Y))",
                "(A / Y + C)",
                "(A / Y - A / Y)",
                "F",
                "A",
            ],
            'F' => &[
                "exp(Q)",
                "log(Q)",
                "log(C + Q)",
                "sqrt(Q)",
                "Q^P",
                "(C / Q)",
                "abs(Q)",
                "huber(Q, 1)",
                "softplus(Q)",
                "entropy(Q)",
                "max(Q, Q)",
                "min(Q, C)",
                "norm([Q, C])",
                "log(exp(Q) + exp(Q))",
                "kl_div(Q, Q)",
                "harmonic_mean([Q, Q])",
                "geo_mean([Q, Q], [2, 1])",
                "quad_form([Q, Q], [[C, 1], [1, 2]])",
                "(F + C * F)",
                "2^Q",
                "((y / Y + C) / (y / Y + C))",
                "log(Q * Q)",
                "log(C / (1 + exp(Q)))",
                "(Q * Q)",
                "std([Q, Q, C])",
            ],
            'T' => &[
                "M",
                "M",
                "M",
                "(Y * F)",
                "(Y * F)",
                "(F * Y * C)",
                "(A * F)",
                "(Y / F)",
                "log(M)",
                "log(B / B)",
                "log(1 - 1 / B)",
                "((C * y + C) / (C * y + C))",
                "((sqrt(y) + C) / (sqrt(y) + C))",
                "((x + C) / (x + C))",
                "(exp(x) / (C + exp(x)))",
                "(T + T)",
                "max(T, A)",
                "exp(T)",
                "sqrt(T)",
                "T^P",
                "(C / T)",
                "cvar([T, A, A], 0.5)",
                "sum_smallest([T, A, A], 2)",
                "tv([T, A])",
                "log1p(T)",
            ],
            'Y' => &[scale],
            _ => {
                text.push(symbol);
                continue;
            }
        };
        let choice = choices[rng.usize(..choices.len())];
        text += &form(
            rng,
            choice,
            scale,
            depth.saturating_sub(usize::from(symbol != 'Q')),
        );
    }
    text
}

fn random_form(rng: &mut Rng) -> String {
    let scale = ["y", "w", "(y + w)", "(4 - w)", "z", "x"][rng.usize(..6)];
    let template = ["T", "-T"][rng.usize(..2)];
    form(rng, template, scale, 4)
}

#[test]
fn whatever_is_accepted_is_convex_and_means_what_it_says() {
    assert!(count_accepted(6_000, |rng| expression(rng, 3)) > 1_000);
}

#[test]
fn so_is_every_product_of_powers_perspective_and_quotient() {
    let accepted = count_accepted(8_000, random_form);
    assert!(accepted > 1_000, "{accepted}");
}

/// Puts each accepted expression to a midpoint test over its domain, and compares it with the formula as written.
fn count_accepted(count: u64, generate: impl Fn(&mut Rng) -> String) -> usize {
    let mut accepted = 0;
    for seed in seeds(count) {
        let mut rng = Rng::with_seed(seed);
        let text = generate(&mut rng);
        let model = problem(&format!(
            "var x; var y >= 0; var z <= -0.5; var w in [1, 3]; minimize {text}"
        ));
        let Some(mut functions) = model
            .summary()
            .is_ok_and(|summary| summary.class != Class::Ratio)
            .then(|| model.functions().unwrap())
        else {
            continue;
        };
        accepted += 1;
        for attempt in 0..20 {
            let mut random = || {
                [
                    6.0 * rng.f64() - 3.0,
                    3.0 * rng.f64(),
                    -0.5 - 3.0 * rng.f64(),
                    1.0 + 2.0 * rng.f64(),
                ]
            };
            let (a, b) = (random(), random());
            let middle: [f64; 4] = std::array::from_fn(|j| 0.5 * (a[j] + b[j]));
            let mut inside = |point: &[f64]| {
                (0..functions.constraint_count())
                    .all(|k| functions.constraint(k, point, &mut []) <= 0.0)
            };
            if !inside(&a) || !inside(&b) {
                continue;
            }
            assert!(inside(&middle), "the domain of {text} is not convex");
            let [first, second, between] =
                [a, b, middle].map(|point| functions.objective(&point, &mut []));
            if (first + second).is_finite() {
                assert!(
                    between <= 0.5 * (first + second) + 1e-9 * (1.0 + first.abs() + second.abs()),
                    "{text} is not convex from {a:?} to {b:?}"
                );
                if let Some(literal) = (attempt < 3).then(|| literal_value(&text, &a)).flatten() {
                    assert!(
                        (first - literal).abs() <= 1e-6 * (1.0 + literal.abs()),
                        "{text} is {literal} at {a:?}, not {first}"
                    );
                }
            }
        }
    }
    accepted
}

#[test]
fn the_bracket_of_a_form_holds_against_its_values() {
    let mut closed = 0;
    for mut rng in seeds(1_000).map(Rng::with_seed) {
        let text = random_form(&mut rng);
        let model = problem(&format!(
            "var x in [-2, 2], y in [0, 3], z in [-3, -0.5], w in [1, 3]; minimize {text} + 0.3 * (x + y + z + w)"
        ));
        let Ok(mut functions) = model.functions() else {
            continue;
        };
        let [conic, newton] = [
            any_status(model.solve_with(Conic::default())),
            any_status(model.solve_with(Newton::default())),
        ];
        closed += usize::from(conic.status() == Status::Optimal);
        let mut least = conic.upper().min(newton.upper());
        for _ in 0..50 {
            let point = [
                4.0 * rng.f64() - 2.0,
                3.0 * rng.f64(),
                -0.5 - 2.5 * rng.f64(),
                1.0 + 2.0 * rng.f64(),
            ];
            if (0..functions.constraint_count())
                .all(|k| functions.constraint(k, &point, &mut []) <= 0.0)
            {
                least = least.min(functions.objective(&point, &mut []));
            }
        }
        assert!(
            conic.lower().max(newton.lower()) <= least + 1e-8 * (1.0 + least.abs()),
            "{text}: {conic:?} {newton:?} {least}"
        );
    }
    assert!(closed > 100, "{closed}");
}
