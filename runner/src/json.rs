//! A result as JSON. A number that is not finite is `null`.

use crate::watchdog::Unfinished;
use epicut::{Solution, Status, Value, Work};
use serde_json::{Map, Value as Json, json};

pub fn value(value: &Value) -> Json {
    match value {
        Value::Scalar(number) => json!(number),
        Value::Matrix(matrix) => matrix
            .row_iter()
            .map(|row| row.iter().copied().collect::<Json>())
            .collect(),
        Value::List(items) => items.iter().map(self::value).collect(),
        vector => json!(vector.entries()),
    }
}

fn work(work: &Work) -> Json {
    json!({"solver": work.solver, "solves": work.solves, "iterations": work.iterations})
}

/// The keys that every status has, without the point.
pub fn outline(solution: &Solution) -> Json {
    let has_value = !matches!(solution.status(), Status::Infeasible | Status::Unbounded);
    json!({
        "status": solution.status().to_string(),
        "method": solution.method(),
        "objective": has_value.then(|| solution.objective()),
        "lower": solution.lower(),
        "upper": solution.upper(),
        "violation": (solution.status() != Status::Infeasible).then(|| solution.violation()),
        "iterations": solution.iterations(),
        "nodes": solution.nodes(),
        "oracle_calls": solution.oracle_calls(),
        "cuts": {"made": solution.cuts_made(), "peak": solution.cuts_peak()},
        "seconds": solution.seconds(),
        "point_by": solution.point_by(),
        "bound_by": solution.bound_by(),
        "work": solution.work().iter().map(work).collect::<Json>(),
    })
}

/// The keys of a `stopped` solve, for one that was cut short with no point.
pub fn unfinished(known: &Unfinished) -> Json {
    json!({
        "status": Status::Stopped.to_string(),
        "method": known.method,
        "objective": null,
        "lower": known.lower,
        "upper": known.upper,
        "violation": null,
        "iterations": known.iterations,
        "nodes": known.nodes,
        "oracle_calls": 0,
        "cuts": {"made": 0, "peak": 0},
        "seconds": known.seconds,
        "point_by": null,
        "bound_by": null,
        "work": [],
        "variables": {},
        "duals": {},
    })
}

pub fn solution(solution: &Solution) -> Json {
    let mut object = outline(solution);
    let by_name = |values: &mut dyn Iterator<Item = (&str, Value)>| {
        values
            .map(|(name, own)| (name.to_owned(), value(&own)))
            .collect::<Map<_, _>>()
    };
    if solution.status() == Status::Infeasible {
        let (conflict, mut seen) = (solution.conflict(), std::collections::HashSet::new());
        object["conflict"] = conflict
            .iter()
            .map(|member| member.name())
            .filter(|name| seen.insert(*name))
            .collect();
        object["conflict_details"] = conflict.iter().map(ToString::to_string).collect();
    } else {
        object["variables"] = by_name(&mut solution.variables()).into();
    }
    match solution.status() {
        Status::Infeasible => object["least_violation"] = solution.least_violation().into(),
        Status::Unbounded => object["direction"] = solution.runaway().into_iter().collect(),
        _ => object["duals"] = by_name(&mut solution.named_duals()).into(),
    }
    for (name, members) in solution.sets() {
        let member = |labels: Vec<&str>| match labels[..] {
            [label] => json!(label),
            _ => json!(labels),
        };
        object["sets"][name] = members.into_iter().map(member).collect();
    }
    if let Some(distance) = solution.distance() {
        object["distance"] = distance.into();
    }
    if let Some(reason) = solution.reason() {
        object["reason"] = reason.into();
    }
    object
}
