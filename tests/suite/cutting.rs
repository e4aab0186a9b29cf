//! The theorems of the 2022 book and the 2014 paper.

use crate::support::{ROSEN_SUZUKI, assert_brackets, assert_near, distance, problem, run, watch};
use epicut::method::{Level, ParallelCuts};
use epicut::{CutKind, Script, Status};

/// Problem 43 of Hock and Schittkowski, whose optimum is -44 at this point.
const HS43: &str = "var x[4]; minimize x[0]^2 + x[1]^2 + 2*x[2]^2 + x[3]^2 - 5*x[0] - 5*x[1] - 21*x[2] + 7*x[3];
    subject to sum_squares(x) + x[0] - x[1] + x[2] - x[3] <= 8;
    x[0]^2 + 2*x[1]^2 + x[2]^2 + 2*x[3]^2 - x[0] - x[3] <= 10; 2*x[0]^2 + x[1]^2 + x[2]^2 + 2*x[0] - x[1] - x[3] <= 5;";
const HS43_POINT: [f64; 4] = [0.0, 1.0, 2.0, -1.0];

fn variations() -> Vec<String> {
    let own = [
        "supporting_planes(cuts = deepest, ",
        "supporting_planes(",
        "subgradient_cuts(cuts = max, ",
        "subgradient_cuts(mix = penalty, ",
        "parallel_cuts(threads = 2, ",
        "epigraph_cuts(split = false, ",
        "epigraph_cuts(split = false, shrink = true, floor = true, anchors = 3, lift = 100, ",
        "epigraph_cuts(improve = conditional_gradient, ",
        "epigraph_cuts(improve = subgradient, ",
        "epigraph_cuts(improve = quasi_newton, ",
        "epigraph_cuts(improve = best, ",
    ];
    let dropping = [
        "keep = all",
        "keep = active, eps = geometric(1.1)",
        "keep = last, eps = power(4)",
        "keep = first(3), eps = adaptive(0.5)",
        "keep = none, eps = halving",
    ];
    let all = own
        .iter()
        .flat_map(|own| dropping.map(|dropping| format!("{own}{dropping})")));
    all.chain(
        [
            "level",
            "level(keep = active)",
            "epigraph_cuts(master = good_lp)",
        ]
        .map(String::from),
    )
    .collect()
}

#[test]
fn no_cut_removes_the_optimum_and_the_bracket_holds_at_every_step() {
    for name in variations() {
        let (solution, _) = watch(HS43, &name, |iteration| {
            assert!(
                iteration.lower() <= -44.0 + 1e-9 && -44.0 - 1e-9 <= iteration.upper(),
                "{name}"
            );
            for cut in iteration
                .cuts()
                .into_iter()
                .filter(|cut| cut.kind != CutKind::Term)
            {
                let height = cut.constant
                    + cut
                        .slope
                        .iter()
                        .zip(HS43_POINT)
                        .map(|(a, x)| a * x)
                        .sum::<f64>();
                assert!(
                    height
                        <= 1e-9
                            + if cut.kind == CutKind::Objective {
                                -44.0
                            } else {
                                0.0
                            },
                    "{name}: {cut:?}"
                );
            }
        });
        assert_eq!(solution.status(), Status::Optimal, "{name}");
        assert_brackets(&solution, -44.0);
    }
}

#[test]
fn cuts_are_dropped_only_at_recorded_points() {
    for name in variations() {
        let (_, steps) = watch(HS43, &name, |iteration| {
            (
                iteration.is_recorded(),
                iteration
                    .cuts()
                    .iter()
                    .map(|cut| cut.id)
                    .collect::<Vec<_>>(),
            )
        });
        let drops = steps
            .windows(2)
            .filter(|pair| pair[0].1.iter().any(|id| !pair[1].1.contains(id)));
        assert!(drops.clone().all(|pair| pair[0].0), "{name}");
        assert!(
            drops.count() > 0 || !name.contains("keep = none"),
            "{name} drops nothing"
        );
    }
}

#[test]
fn with_active_cuts_kept_the_pool_stays_bounded_as_the_gap_shrinks() {
    let peak = |keep: &str, gap: f64| {
        let text = format!(
            "var x[8] in [-50, 50]; minimize sum((i + 1)^2 * (x[i] - i)^2 for i in 0..8); stop at gap = {gap:e}"
        );
        run(
            &text,
            &format!("epigraph_cuts(keep = {keep}, eps = geometric(1.1), split = false)"),
        )
        .cuts_peak()
    };
    assert!(peak("active", 1e-8) <= peak("active", 1e-1) + 10);
    assert!(peak("all", 1e-8) > 4 * peak("active", 1e-8));
}

#[test]
fn the_distance_estimates_hold() {
    for gap in [1.0, 1e-2, 1e-4] {
        let solution = run(&format!("{HS43} stop at gap = {gap:e}"), "epigraph_cuts");
        assert!(distance(solution.point(), &HS43_POINT) <= solution.distance().unwrap());
    }
    let on_a_ball = "var x[3]; maximize dot([1, 2, 2], x); subject to sum_squares(x) <= 9; sum_squares(x - 1) <= 25";
    let (_, steps) = watch(on_a_ball, "supporting_planes", |iteration| {
        iteration
            .distance()
            .map(|bound| (distance(iteration.point(), &[1.0, 2.0, 2.0]), bound))
    });
    assert!(
        steps.iter().flatten().count() > 5
            && steps
                .iter()
                .flatten()
                .all(|(actual, bound)| actual <= bound)
    );
    assert_eq!(run(on_a_ball, "level").distance(), None);
}

#[test]
fn each_constraint_gets_its_own_interior_point_where_the_set_has_none() {
    let touching = "var x, y; minimize (x - 1)^2 + (y - 3)^2; subject to max(x^2, abs(y)) <= 1; max(1 - x, y^2 - 4) <= 0";
    for name in ["supporting_planes", "parallel_cuts", "epigraph_cuts"] {
        let solution = run(touching, name);
        assert_eq!(solution.status(), Status::Optimal, "{name}");
        assert_near(solution.objective(), 4.0, 2e-6);
    }
}

#[test]
fn a_projection_has_its_closed_form_under_the_norm_and_its_square() {
    for (objective, optimum, dual) in [
        ("norm(x - [3, 4])", 4.0, -0.5),
        ("sum_squares(x - [3, 4])", 16.0, -4.0),
    ] {
        let solution = run(
            &format!("var x[2]; minimize {objective}; subject to ball: sum_squares(x) <= 1"),
            "projection_cuts(keep = none)",
        );
        assert_brackets(&solution, optimum);
        assert_near(solution.dual("ball").unwrap().scalar().unwrap(), dual, 1e-2);
    }
}

#[test]
fn parallel_cuts_give_one_result_on_any_number_of_threads() {
    let outcome = |threads| {
        let solution = problem(ROSEN_SUZUKI)
            .solve_with(ParallelCuts::default().threads(threads))
            .unwrap();
        (
            solution.point().to_vec(),
            solution.lower(),
            solution.iterations(),
            solution.oracle_calls(),
        )
    };
    assert!(
        [2, 3, 7]
            .into_iter()
            .all(|threads| outcome(threads) == outcome(1))
    );
}

#[test]
fn level_solves_maxquad_in_100_oracle_calls() {
    let maxquad = problem(
        "param eye = identity(10);
        param off = (1 - eye) .* [[exp(min(i, j) / max(i, j)) * cos(i * j) for j in 1..=10] for i in 1..=10];
        param diagonal = [((i + 1) / 10 + sum(abs(off[i, ..]))) * eye[i, ..] for i in 0..10];
        var x[10];
        minimize max(quad_form(x, sin(k) * off + abs(sin(k)) * diagonal) - sum(exp(i / k) * sin(i * k) * x[i - 1] for i in 1..=10) for k in 1..=5)",
    );
    let (mut functions, calls) = (maxquad.functions().unwrap(), std::cell::Cell::new(0));
    let oracle = |x: &[f64], slope: &mut [f64]| {
        calls.update(|count| count + 1);
        functions.objective(x, slope)
    };
    let black_box =
        problem("extern convex f; var x[10] in [-10, 10]; minimize f(x)").function("f", oracle);
    assert_brackets(
        &black_box.solve_with(Level::default()).unwrap(),
        -0.8414083346,
    );
    assert!(calls.get() <= 100, "{}", calls.get());
}

#[test]
fn quasi_newton_solves_a_black_box_of_50_variables_in_hundreds_of_calls() {
    let chain = |x: &[f64], slope: &mut [f64]| {
        let mut total = 0.0;
        for i in 0..x.len() {
            let (own, link) = (
                x[i] - (i % 7) as f64,
                x[i] - x[(i + 1) % x.len()] - (i % 7) as f64 + ((i + 1) % x.len() % 7) as f64,
            );
            total += (1.0 + own * own).sqrt() + 5.0 * link * link;
            slope[i] += own / (1.0 + own * own).sqrt() + 10.0 * link;
            slope[(i + 1) % x.len()] -= 10.0 * link;
        }
        total
    };
    let script =
        Script::parse("extern convex f; var x[50]; minimize f(x); solve with epigraph_cuts(improve = quasi_newton)")
            .unwrap();
    let solution = script.problem().function("f", chain).solve().unwrap();
    assert_brackets(&solution, 50.0);
    assert!(
        solution.status() == Status::Optimal && solution.oracle_calls() < 1_000,
        "{}",
        solution.oracle_calls()
    );
}

#[test]
fn a_floor_does_not_stall_the_master_on_the_problem_of_the_paper() {
    let text =
        "var x[50] in [-50, 50]; minimize sum((i + 1)^2 * x[i]^2 for i in 0..50); stop at gap = 1";
    let solution = run(
        text,
        "epigraph_cuts(split = false, floor = true, lift = 100)",
    );
    assert_eq!(solution.status(), Status::Optimal);
    assert_brackets(&solution, 0.0);
}

#[test]
fn far_artificial_bounds_cost_the_good_lp_master_no_accuracy() {
    for (n, bounds) in [(4, "in [-50, 50]"), (8, "in [-50, 50]"), (4, "")] {
        let text = format!(
            "var x[{n}] {bounds}; minimize sum((i + 1)^2 * (x[i] - (7 * i % 11 - 5))^2 for i in 0..{n});
            stop at gap = 1e-6, iterations = 500"
        );
        let found = run(&text, "epigraph_cuts(split = false, master = good_lp)");
        assert_eq!(found.status(), Status::Optimal, "{text}: {found:?}");
        assert_brackets(&found, 0.0);
    }
}

#[test]
fn the_good_lp_master_closes_on_free_variables() {
    // Problems 3 and 28 of Hock and Schittkowski.
    for text in [
        "minimize y + 1e-5 * (y - x)^2; subject to y >= 0",
        "minimize (x + y)^2 + (y + z)^2; subject to x + 2 * y + 3 * z == 1",
    ] {
        let found = run(text, "epigraph_cuts(master = good_lp)");
        assert_eq!(found.status(), Status::Optimal, "{text}: {found:?}");
        assert_brackets(&found, 0.0);
    }
}
