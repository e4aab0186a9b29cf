//! What the report says.

use crate::support::{Desk, ask, example, printed};
use serde_json::json;

#[test]
fn every_solver_that_ran_is_named() {
    let model = example("rosen_suzuki.opt");
    let arguments = ["solve", &model, "--method", "penalty"];
    let (_, found) = ask(&arguments, "");
    assert_eq!(
        json!([found["point_by"], found["bound_by"]]),
        json!(["penalty", "penalty"])
    );
    let inner = &found["work"][1];
    assert_eq!(inner["solves"], found["iterations"]);
    let solver = inner["solver"].as_str().unwrap();
    let (solves, iterations) = (&inner["solves"], &inner["iterations"]);
    let report = printed(&arguments, "");
    assert!(
        report.contains(&format!(
            "{solver}: {solves} solves, {iterations} iterations"
        )) && report.contains("point and bound by penalty"),
        "{report}"
    );
    let table = printed(&["compare", &model, "--method", "penalty"], "");
    assert!(
        table.contains("also ran") && table.contains(&format!("{solver} ({solves}, {iterations})")),
        "{table}"
    );
}

#[test]
fn a_method_that_ran_alone_gets_no_list_of_work() {
    let model = example("rosen_suzuki.opt");
    for (command, title) in [("solve", "\nwork"), ("compare", "also ran")] {
        let text = printed(&[command, &model, "--method", "supporting_planes"], "");
        assert!(text.contains("optimal") && !text.contains(title), "{text}");
    }
}

#[test]
fn an_infeasible_model_says_by_how_much() {
    let model = "var x, y; subject to x + y <= 1000; x + y >= 1500";
    let (code, found) = ask(&["solve", "-"], model);
    assert_eq!(code, 3);
    assert!((found["least_violation"].as_f64().unwrap() - 250.0).abs() < 1e-3);
    assert!(printed(&["solve", "-"], model).contains("least violation  250\n"));
}

#[test]
fn the_report_shows_what_is_not_zero_and_no_objective_without_a_feasible_point() {
    let desk = Desk::with(&[
        (
            "long.opt",
            "var x[40] >= 0; let total = sum(x); minimize total; subject to x[31] >= 2",
        ),
        ("none.opt", "var x; subject to x >= 5; x <= 2"),
        (
            "far.opt",
            "var x, y; minimize x; subject to (x - 50)^2 + (y - 70)^2 <= 1; (x - 51.9)^2 + (y - 70)^2 <= 1",
        ),
    ]);
    let brief = desk.text("solve long.opt --show total");
    assert!(
        brief.contains("x[31]  2")
            && brief.contains("other 39 entries of x are 0")
            && brief.contains("total  2"),
        "{brief}"
    );
    assert!(desk.text("solve long.opt --all").contains("x[39]  0"));
    assert_eq!(
        desk.ask("solve long.opt --show totl")["errors"][0]["help"],
        "did you mean `total`?"
    );
    assert!(desk.text("solve none.opt").contains("least violation  1.5"));
    let stopped = desk.text("solve far.opt --method subgradient_cuts --iterations 1");
    assert!(stopped.contains("objective  none"), "{stopped}");
}
