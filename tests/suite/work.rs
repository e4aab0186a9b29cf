//! A result names every solver that had a part in it.

use crate::support::{ROSEN_SUZUKI, every_method, run};
use epicut::{Solution, Status, Work};

fn work_of(found: &Solution, solver: &str) -> Option<Work> {
    found
        .work()
        .iter()
        .find(|work| work.solver == solver)
        .copied()
}

#[test]
fn the_named_method_comes_first_with_all_its_iterations() {
    for (text, name) in every_method() {
        let found = run(text, name);
        let first = found.work()[0];
        let named = if name == "auto" { found.method() } else { name };
        assert_eq!(
            (first.solver, first.solves, first.iterations),
            (named, 1, found.iterations())
        );
        for solver in [found.point_by(), found.bound_by()] {
            assert!(
                work_of(&found, solver.unwrap()).is_some(),
                "{name}: {solver:?}"
            );
        }
    }
}

#[test]
fn each_minimization_of_a_margin_method_is_counted() {
    for name in ["penalty", "parametrization", "centers", "barrier"] {
        let found = run(ROSEN_SUZUKI, name);
        let inner = found.work()[1..]
            .iter()
            .filter(|work| work.solver != "polish");
        let solves: usize = inner.clone().map(|work| work.solves).sum();
        let iterations: usize = inner.map(|work| work.iterations).sum();
        assert!(
            solves >= found.iterations() && iterations > solves,
            "{name}: {:?}",
            found.work()
        );
    }
}

#[test]
fn the_search_for_an_interior_point_is_counted() {
    let off_centre = "var x[2]; minimize sum(x); subject to sum_squares(x - 5) <= 1";
    let search = work_of(&run(off_centre, "supporting_planes"), "interior_search");
    assert!(search.is_some_and(|work| work.iterations > 0));
}

#[test]
fn cuts_that_close_a_bracket_get_the_credit_for_its_bound() {
    let found = run(
        "minimize abs(x - 1) + abs(x + y) + exp(y)",
        "multipliers(inner = lbfgs)",
    );
    assert_eq!(found.status(), Status::Optimal);
    assert_eq!(
        (found.point_by(), found.bound_by()),
        (Some("multipliers"), Some("closing_cuts"))
    );
    assert!(work_of(&found, "closing_cuts").is_some_and(|work| work.iterations > 0));
}

#[test]
fn a_side_that_is_missing_has_no_author() {
    let infeasible = run("subject to x + y <= 0; x + y >= 1", "auto");
    assert_eq!((infeasible.point_by(), infeasible.bound_by()), (None, None));
    assert!(work_of(&infeasible, "diagnosis").is_some());
    let unbounded = run("minimize x; subject to x <= y", "auto");
    assert!(unbounded.point_by().is_some() && unbounded.bound_by().is_none());
}
