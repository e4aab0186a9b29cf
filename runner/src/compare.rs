//! `epicut compare`.

use crate::failure::{Failure, error_objects};
use crate::history::History;
use crate::load::{Loaded, load};
use crate::output::{self, Destination};
use crate::report::{aligned, duration, number};
use crate::solve::{interrupt_flag, with_any_status};
use crate::{args, json, plot, work};
use epicut::{Solution, Status};
use std::{ops::ControlFlow, sync::atomic::Ordering};

const DEFAULT_SECONDS: f64 = 10.0;

fn cells(solution: &Solution) -> [String; 8] {
    let has_value = !matches!(solution.status(), Status::Infeasible | Status::Unbounded);
    let figure = |value: f64, digits: usize| {
        if has_value {
            number(value, digits)
        } else {
            "-".into()
        }
    };
    let [iterations, calls, cuts] = [
        solution.iterations(),
        solution.oracle_calls(),
        solution.cuts_peak(),
    ]
    .map(|count| count.to_string());
    let (objective, gap) = (
        if solution.is_feasible() {
            figure(solution.objective(), 10)
        } else {
            "-".into()
        },
        figure(solution.upper() - solution.lower(), 2),
    );
    [
        solution.status().to_string(),
        objective,
        gap,
        iterations,
        calls,
        cuts,
        duration(solution.seconds()),
        work::cell(solution),
    ]
}

pub fn compare(args: &args::Compare) -> Result<u8, Failure> {
    let Loaded {
        script, mut files, ..
    } = load(&args.input)?;
    let (picture, interrupt) = (
        Destination::claim(args.plot.as_deref(), &mut files)?,
        interrupt_flag(),
    );
    script.problem().functions()?;
    let labels = if args.method.is_empty() {
        script.problem().summary()?.applicable
    } else {
        args.method.iter().map(String::as_str).collect()
    };
    let methods: Vec<_> = labels
        .iter()
        .map(|label| epicut::method::parse(label))
        .collect::<Result<_, _>>()?;
    let header = [
        "method",
        "status",
        "objective",
        "gap",
        "iterations",
        "oracle calls",
        "most cuts",
        "time",
    ];
    let (mut rows, mut objects, mut histories) = (
        vec![header.map(String::from).to_vec()],
        Vec::new(),
        Vec::new(),
    );
    for (&label, method) in labels
        .iter()
        .zip(methods)
        .take_while(|_| !interrupt.load(Ordering::Relaxed))
    {
        let mut history = History::new();
        let outcome = {
            let problem = args
                .stopping
                .apply(script.problem().seconds(DEFAULT_SECONDS))
                .interrupt(interrupt.clone());
            let record = |iteration: &epicut::Iteration| {
                history.record(iteration);
                ControlFlow::Continue(())
            };
            if picture.is_some() {
                problem.observe(record)
            } else {
                problem
            }
            .solve_with(method)
        };
        let (mut object, row) = match with_any_status(&outcome) {
            Ok(solution) => (json::outline(solution), cells(solution).to_vec()),
            Err(error) => {
                let words = error
                    .diagnostics()
                    .iter()
                    .map(|fault| format!("error: {}", fault.message()))
                    .collect();
                (
                    serde_json::json!({"status": "error", "errors": error_objects(&error)}),
                    words,
                )
            }
        };
        object["name"] = label.into();
        objects.push(object);
        rows.push([vec![label.to_owned()], row].concat());
        histories.push((label, history));
    }
    if rows
        .iter()
        .any(|row| row.get(header.len()).is_some_and(|cell| !cell.is_empty()))
    {
        rows[0].push("also ran (solves, iterations)".into());
    }
    let result = if args.input.json {
        format!("{}\n", serde_json::json!({"runs": objects}))
    } else {
        aligned(&rows)
    };
    output::print_beside(&result, &picture)?;
    picture.map_or(Ok(()), |file| file.write(plot::compare(&histories)))?;
    Ok(0)
}
