//! Integer variables: random models against full enumeration, and the promises of the manual.

use crate::random::{Generator, Temper};
use crate::support::*;
use epicut::method::{self, BranchAndCut};
use epicut::policy::{Separation, eps, keep};
use epicut::{Code, Format, Script, Solution, Status};
use fastrand::Rng;
use std::ops::ControlFlow;

const METHODS: [&str; 4] = [
    "auto",
    "branch_and_cut(cuts = subgradient_cuts)",
    "branch_and_cut(keep = none, eps = halving)",
    "branch_and_cut(keep = all)",
];

/// Every whole point of a box.
fn grid(ranges: &[(i64, i64)]) -> Vec<Vec<i64>> {
    ranges
        .iter()
        .fold(vec![Vec::new()], |points, &(low, high)| {
            let longer = |point: &Vec<i64>| {
                (low..=high)
                    .map(|x| [&point[..], &[x]].concat())
                    .collect::<Vec<_>>()
            };
            points.iter().flat_map(longer).collect()
        })
}

fn dot(a: &[i64], x: &[i64]) -> i64 {
    a.iter().zip(x).map(|(a, x)| a * x).sum()
}

fn numbers(rng: &mut Rng, count: usize, range: std::ops::RangeInclusive<i64>) -> Vec<i64> {
    (0..count).map(|_| rng.i64(range.clone())).collect()
}

#[track_caller]
fn assert_agrees(text: &str, name: &str, optimum: Option<f64>) -> Solution {
    let found = run(text, name);
    let context = format!("{name} on\n{text}\n{found:?}\nagainst {optimum:?}");
    let Some(optimum) = optimum else {
        assert_eq!(found.status(), Status::Infeasible, "{context}");
        return found;
    };
    let slack = 1e-9 * optimum.abs().max(1.0);
    assert_eq!(found.status(), Status::Optimal, "{context}");
    assert!(
        found.lower() - slack <= optimum && optimum <= found.upper() + slack,
        "{context}"
    );
    found
}

#[test]
fn whole_models_agree_with_enumeration_in_exact_arithmetic() {
    let mut infeasible = 0;
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let n = rng.usize(2..=9);
        let width = if n > 5 { 1 } else { 5 };
        let ranges: Vec<_> = numbers(&mut rng, n, -2..=1)
            .into_iter()
            .map(|low| (low, low + rng.i64(1..=width)))
            .collect();
        let (lower, upper): (Vec<_>, Vec<_>) = ranges.iter().copied().unzip();
        let [cost, bent] = [-20..=20, -3..=3].map(|range| numbers(&mut rng, n, range));
        let shape = rng.usize(..4);
        let term = ["0 * U", "U^2", "7 * abs(U)", "max(3 * U, -U)"][shape]
            .replace('U', &format!("(dot({bent:?}, x) - 1)"));
        let objective = |x: &Vec<i64>| {
            let u = dot(&bent, x) - 1;
            dot(&cost, x) + [0, u * u, 7 * u.abs(), (3 * u).max(-u)][shape]
        };
        let mut text = format!(
            "var x[{n}] integer in [{lower:?}, {upper:?}];\nminimize dot({cost:?}, x) + {term};\n"
        );
        let mut points = grid(&ranges);
        let known = points[rng.usize(..points.len())].clone();
        for _ in 0..rng.usize(1..=5) {
            let mut row = numbers(&mut rng, n, -12..=12);
            if rng.u8(..4) == 0 {
                row[rng.usize(..n)] = 10_i64.pow(rng.u32(4..=9)) * [-1, 1][rng.usize(..2)];
            }
            let is_equality = rng.u8(..4) == 0;
            let side = dot(&row, &known)
                + if is_equality {
                    i64::from(rng.u8(..4) == 0)
                } else {
                    rng.i64(-4..=12)
                };
            text += &format!(
                "subject to dot({row:?}, x) {} {side};\n",
                if is_equality { "==" } else { "<=" }
            );
            points.retain(|x| {
                if is_equality {
                    dot(&row, x) == side
                } else {
                    dot(&row, x) <= side
                }
            });
        }
        let optimum = points.iter().map(objective).min().map(|least| least as f64);
        infeasible += usize::from(optimum.is_none());
        let found = assert_agrees(&text, METHODS[seed as usize % METHODS.len()], optimum);
        let is_found = |x: &Vec<i64>| {
            x.iter()
                .map(|&x| x as f64)
                .eq(found.point().iter().copied())
        };
        assert!(optimum.is_none() || points.iter().any(is_found), "{text}");
    }
    assert!(infeasible > 0);
}

/// The cheapest way to fill an order from the open plants, which is to take the cheapest first.
fn filling_cost(order: i64, mut plants: Vec<(i64, i64)>) -> Option<i64> {
    plants.sort_unstable();
    let mut left = order;
    let mut cost = 0;
    for (price, capacity) in plants {
        cost += price * left.min(capacity);
        left -= left.min(capacity);
    }
    (left == 0).then_some(cost)
}

#[test]
fn a_large_m_buys_no_slack() {
    for seed in seeds(150) {
        let mut rng = Rng::with_seed(seed);
        let n = rng.usize(2..=7);
        let [rent, price, mut capacity] =
            [50..=900, 1..=20, 5..=40].map(|range| numbers(&mut rng, n, range));
        let big = 10_i64.pow(rng.u32(2..=12));
        let order = rng.i64(10..=90);
        let most = rng.i64(1..=3);
        let mut text = format!(
            "var open[{n}] binary; var make[{n}] >= 0; minimize dot({rent:?}, open) + dot({price:?}, make);\n"
        );
        text += &format!(
            "subject to sum(make) {} {order}; sum(open) <= {most};\n",
            ["==", ">="][rng.usize(..2)]
        );
        text += &if rng.bool() {
            format!("make <= {big} * open;")
        } else {
            format!("make + {big} * (1 - open) <= {big};")
        };
        if rng.bool() {
            text += &format!("make <= {capacity:?};");
        } else {
            capacity.fill(big);
        }
        let cost = |open: &Vec<i64>| {
            let plants = (0..n)
                .filter(|&j| open[j] == 1)
                .map(|j| (price[j], capacity[j]))
                .collect();
            Some(dot(&rent, open) + filling_cost(order, plants)?)
                .filter(|_| open.iter().sum::<i64>() <= most)
        };
        assert_agrees(
            &text,
            "auto",
            grid(&vec![(0, 1); n])
                .iter()
                .filter_map(cost)
                .min()
                .map(|least| least as f64),
        );
    }
}

#[test]
fn models_of_every_function_agree_with_a_continuous_solve_at_each_whole_point() {
    for seed in seeds(60) {
        let model = Generator::new(seed).model(Temper::Mild);
        let n = problem(&model).summary().unwrap().variables;
        let count = n.min(2);
        let tie = format!("subject to x[0..{count}] == 0.6 * k;");
        let fixed = |k: &Vec<i64>| run(&format!("param k = {k:?}; {model} {tie}"), "auto");
        let parts: Vec<Solution> = grid(&vec![(-3, 3); count])
            .iter()
            .map(fixed)
            .filter(|part| part.status() != Status::Infeasible)
            .collect();
        let text = format!("{model} var k[{count}] integer in [-3, 3]; {tie}");
        let name = METHODS[seed as usize % METHODS.len()];
        let found = run(&text, name);
        let context = format!("{name} on\n{text}\n{found:?}");
        let best = if model.contains("maximize") {
            f64::max
        } else {
            f64::min
        };
        let Some(lower) = parts.iter().map(Solution::lower).reduce(best) else {
            assert_eq!(found.status(), Status::Infeasible, "{context}");
            continue;
        };
        let upper = parts.iter().map(Solution::upper).reduce(best).unwrap();
        let slack = 1e-8 * found.objective().abs().max(1.0);
        assert!(
            found.lower() <= upper + slack && lower <= found.upper() + slack,
            "{context}\nagainst [{lower}, {upper}]"
        );
        if parts.iter().all(|part| part.status() == Status::Optimal) {
            assert_eq!(found.status(), Status::Optimal, "{context}");
        }
    }
}

/// Its tree has hundreds of nodes. The optimum is 0, at the subset that made the sides.
fn market_split() -> String {
    let mut rng = Rng::with_seed(3);
    let subset = numbers(&mut rng, 22, 0..=1);
    let rows: Vec<Vec<i64>> = (0..3).map(|_| numbers(&mut rng, 22, 1..=99)).collect();
    let sides: Vec<i64> = rows.iter().map(|row| dot(row, &subset)).collect();
    format!("var x[22] binary; minimize norm1({rows:?} * x - {sides:?});")
}

#[test]
fn a_stopped_search_keeps_both_sides_and_a_whole_point() {
    let stop = |iteration: &epicut::Iteration| {
        assert!(iteration.lower() <= 0.0 && iteration.upper() >= 0.0);
        if iteration.nodes() == 40 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let found = any_status(problem(&market_split()).observe(stop).solve());
    assert_eq!((found.status(), found.nodes()), (Status::Stopped, 40));
    assert!(found.lower().is_finite() && found.upper().is_finite());
    assert!(found.point().iter().all(|&x| x == 0.0 || x == 1.0));
}

#[test]
fn a_macro_takes_integers_with_its_policies_and_an_extern_function() {
    let distance = |x: &[f64], slopes: &mut [f64]| {
        let length = (x[0] - 2.4).hypot(x[1] + 7.7);
        slopes.copy_from_slice(&[(x[0] - 2.4) / length, (x[1] + 7.7) / length]);
        length
    };
    let model = epicut::problem! {
        extern convex distance;
        var x[2] integer;
        var far in {0, 1};
        minimize distance(x) + 0.25 * far;
        subject to x[0] - x[1] <= 8 + 5 * far;
        solve with branch_and_cut(cuts = subgradient_cuts, keep = last(20));
    };
    let other = BranchAndCut::default()
        .cuts(Separation::SupportingPlanes)
        .keep(keep::All)
        .eps(eps::Halving);
    for found in [model.solve().unwrap(), model.solve_with(other).unwrap()] {
        assert_eq!((found.x.as_slice(), found.far), (&[2.0, -8.0][..], 1.0));
        assert_near(found.objective(), 0.75, 1e-9);
    }
    assert!(
        model
            .solve()
            .unwrap()
            .method()
            .contains("cuts = subgradient_cuts, keep = last(20)")
    );
}

#[test]
fn words_reach_back_and_fractional_bounds_round_inwards() {
    let text = "var a, b integer in [0.1 * 30, 7.9], c <= 2.5, d, e binary, f integer >= -1.5; maximize b + c + d + e - a - f";
    assert_eq!(run(text, "auto").point(), [3.0, 7.0, 2.5, 1.0, 1.0, -1.0]);
    assert_eq!(
        run("var x integer in [0.2, 0.8]; minimize x", "auto").status(),
        Status::Infeasible
    );
    let named = run(
        "var integer, binary in [0, 1.5]; maximize integer + binary",
        "auto",
    );
    assert_near(named.objective(), 3.0, 1e-9);
}

#[test]
fn other_methods_refuse_integers_until_they_are_relaxed() {
    let text = "var x integer; minimize (x - 0.4)^2";
    for name in &GENERAL[1..] {
        let error = problem(text)
            .solve_with(method::parse(name).unwrap())
            .unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), Code::Method, "{name}");
    }
    let model = problem(text);
    let whole = model.solve().unwrap();
    let relaxed = model.relax().solve_with(method::Newton::default()).unwrap();
    assert_near(whole.objective(), 0.16, 1e-9);
    assert_near(relaxed.point()[0], 0.4, 1e-6);
    assert_eq!(relaxed.nodes(), 0);
    let ratio = refusal("var x integer in [1, 5]; minimize (abs(x - 3) + 1) / (x + 1)");
    assert_eq!(ratio.diagnostics()[0].code(), Code::Method);
}

#[test]
fn data_that_agree_on_paper_are_feasible() {
    for (text, optimum) in [
        (
            "var k integer; var x >= 0; maximize k; subject to x + 0.1 * k <= 0.3",
            3.0,
        ),
        (
            "var k integer; var x >= 0.1; maximize k; subject to x + 1000 * k <= 7000.1",
            7.0,
        ),
        (
            "var k integer; var x >= 0.3; maximize k; subject to x + 1000 * k == 7000.3",
            7.0,
        ),
        (
            "var k integer; minimize k; subject to (k - 1000.1)^2 <= 0.01",
            1000.0,
        ),
        (
            "var a, b binary; maximize a + b; subject to 0.1 * a + 0.2 * b == 0.3",
            2.0,
        ),
    ] {
        assert_agrees(text, "auto", Some(optimum));
    }
}

#[test]
fn duals_are_those_of_the_fixed_problem() {
    let text = "var on binary; var own, bought >= 0; minimize 10 * on + own^2 + 9 * bought;
                subject to need: own + bought >= 3; own <= 100 * on;";
    let found = run(text, "auto");
    assert_near(found.objective(), 19.0, 1e-6);
    assert_near(found.dual("need").unwrap().scalar().unwrap(), 6.0, 1e-5);
}

#[test]
fn statuses_need_whole_points() {
    for name in ["auto", "linear"] {
        let odd = run(
            "var x, y, z integer; maximize z; subject to odd: 2 * x - 4 * y == 1; idle: x + z >= 0;",
            name,
        );
        assert_eq!(odd.status(), Status::Infeasible, "{name}");
        assert_eq!(
            odd.conflict()
                .iter()
                .map(|member| member.name())
                .collect::<Vec<_>>(),
            ["odd"]
        );
        let even = run(
            "var x, y integer; maximize x; subject to 2 * x - 3 * y == 1",
            name,
        );
        assert_eq!(even.status(), Status::Unbounded, "{name}");
        assert_eq!(2.0 * even.point()[0] - 3.0 * even.point()[1], 1.0);
    }
    let disc = run(
        "var x[2] integer; minimize sum(x); subject to norm(x - 0.5) <= 0.7",
        "auto",
    );
    assert_eq!(disc.status(), Status::Infeasible);
    assert_near(disc.least_violation().unwrap(), 0.5_f64.sqrt() - 0.7, 1e-6);
}

#[test]
fn an_outside_solver_is_named_for_the_bound_that_rests_on_its_word() {
    let text = "var x[3] integer in [0, 9]; maximize sum(x) - sum_largest(x, 2) / 4; subject to dot([3, 5, 7], x) <= 41";
    let value =
        |x: &Vec<i64>| 0.75 * x.iter().sum::<i64>() as f64 + 0.25 * *x.iter().min().unwrap() as f64;
    let optimum = grid(&[(0, 9); 3])
        .iter()
        .filter(|x| dot(&[3, 5, 7], x) <= 41)
        .map(value)
        .reduce(f64::max);
    assert_eq!(
        assert_agrees(text, "auto", optimum).bound_by(),
        Some("branch_and_cut")
    );
    let outside = if cfg!(feature = "highs") {
        "HiGHS"
    } else {
        "microlp"
    };
    let found = assert_agrees(text, "linear", optimum);
    assert!(found.bound_by() == Some(outside) && found.is_bound_on_trust());
}

#[test]
fn files_keep_integrality_unless_it_is_relaxed() {
    let mut script = Script::parse(
        "var n integer >= 0; var b binary; maximize 2 * n + 3 * b; subject to 2 * n + 4 * b <= 7.5",
    )
    .unwrap();
    for optimum in [6.0, 7.5] {
        for format in [Format::Mps, Format::Lp, Format::Opt] {
            let copy = Script::parse_as("copy", &script.convert(format).unwrap(), format).unwrap();
            assert_near(copy.solve().unwrap().objective(), optimum, 1e-6);
        }
        script.relax();
    }
}

#[test]
fn a_large_nonlinear_model_is_solved_sparsely() {
    const N: usize = 4000;
    let text = format!(
        "param c = [sin(i) for i in 0..{N}]; var x[{N}] in [-2, 2]; var k integer in [-9, 9];
         minimize sum_squares(x - c) + (k - 2.3)^2; subject to x <= 0.2 * k;"
    );
    let excess = |k: f64| {
        (0..N)
            .map(|i| ((i as f64).sin() - 0.2 * k).max(0.0).powi(2))
            .sum::<f64>()
    };
    let optimum = (-9..=9)
        .map(f64::from)
        .map(|k| excess(k) + (k - 2.3).powi(2))
        .reduce(f64::min);
    assert_agrees(&text, "auto", optimum);
}
