//! Who did the work, in words.

use crate::report::counted;
use epicut::{Solution, Work};

/// The solvers that ran besides the named method. Under `auto`, that is the last one it chose.
fn others(solution: &Solution) -> impl Iterator<Item = &Work> {
    let named = solution.method().split('(').next();
    let work = solution.work().iter();
    work.filter(move |work| Some(work.solver) != named)
}

/// Who gave the two sides of the bracket.
fn sides(solution: &Solution) -> Option<String> {
    match (solution.point_by(), solution.bound_by()) {
        (Some(point), Some(bound)) if point == bound => Some(format!("point and bound by {point}")),
        (Some(point), Some(bound)) => Some(format!("point by {point}, bound by {bound}")),
        (Some(point), None) => Some(format!("point by {point}")),
        (None, Some(bound)) => Some(format!("bound by {bound}")),
        (None, None) => None,
    }
}

/// The lines of a report, with a title on the first. There are none if the named method ran alone.
pub fn lines(solution: &Solution) -> Vec<Vec<String>> {
    if others(solution).next().is_none() {
        return Vec::new();
    }
    let shares = solution.work().iter().map(|work| {
        let solves = counted(work.solves, "solve");
        let iterations = counted(work.iterations, "iteration");
        format!("{}: {solves}, {iterations}", work.solver)
    });
    let titles = std::iter::once("work").chain(std::iter::repeat(""));
    titles
        .zip(shares.chain(sides(solution)))
        .map(|(title, text)| vec![title.into(), text])
        .collect()
}

/// The same for a cell of a table, which is empty if the named method ran alone.
pub fn cell(solution: &Solution) -> String {
    let shares: Vec<String> = others(solution)
        .map(|work| format!("{} ({}, {})", work.solver, work.solves, work.iterations))
        .collect();
    let credited = [solution.point_by(), solution.bound_by()];
    let has_given_a_side = others(solution).any(|work| credited.contains(&Some(work.solver)));
    match sides(solution).filter(|_| has_given_a_side) {
        Some(sides) => format!("{}; {sides}", shares.join(", ")),
        None => shares.join(", "),
    }
}
