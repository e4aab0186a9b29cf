//! `epicut solve`.

use crate::failure::{self, Failure};
use crate::history::History;
use crate::load::{Loaded, format_of, load};
use crate::output::{self, Destination};
use crate::watchdog::Watchdog;
use crate::{args, json, plot, report};
use crate::{entries::Detail, export::Export, show::Shown};
use epicut::{Format, Iteration, Solution, Status};
use epicut_dsl::{Kind, Model, StopRule};
use indicatif::ProgressBar;
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{cell::RefCell, ops::ControlFlow};

/// The exit code of a solve that leaves its bracket open.
pub const OPEN: u8 = 5;

/// A flag that Ctrl-C sets. A second Ctrl-C ends the program at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let own = flag.clone();
    // Without a handler, Ctrl-C still ends the program, only with no result.
    let _ = ctrlc::set_handler(move || {
        if own.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    flag
}

/// The result of a solve under any status.
pub fn with_any_status(
    outcome: &Result<Solution, epicut::Error>,
) -> Result<&Solution, epicut::Error> {
    outcome
        .as_ref()
        .or_else(|error| error.solution().ok_or_else(|| error.clone()))
}

/// A line of live progress, which appears only once a solve has proved long.
struct Progress {
    bar: Option<ProgressBar>,
    due: Instant,
}

impl Progress {
    fn show(&mut self, iteration: &Iteration) {
        if Instant::now() >= self.due {
            let bar = self.bar.get_or_insert_with(|| {
                ProgressBar::new_spinner().with_finish(indicatif::ProgressFinish::AndClear)
            });
            let (lower, upper) = (
                report::side(iteration.lower(), -1.0),
                report::side(iteration.upper(), 1.0),
            );
            let bracket = format!("the optimum is in [{lower}, {upper}]");
            let gap = (iteration.upper() - iteration.lower())
                / iteration.upper().abs().max(iteration.lower().abs());
            bar.set_message(match iteration.nodes() {
                0 => match iteration.estimated_gap().filter(|_| !gap.is_finite()) {
                    Some(guess) => format!(
                        "iteration {}: an estimated gap of {}",
                        iteration.number(),
                        report::number(guess, 2)
                    ),
                    None => format!("iteration {}: {bracket}", iteration.number()),
                },
                nodes if gap.is_finite() => format!(
                    "node {nodes}: {bracket}, a gap of {}%",
                    report::number(100.0 * gap, 3)
                ),
                nodes => format!("node {nodes}: {bracket}"),
            });
            bar.enable_steady_tick(Duration::from_millis(120));
            self.due = Instant::now() + Duration::from_millis(100);
        }
    }
}

/// The model's own `seconds`, if it is a plain number and so is known before binding.
fn written_seconds(model: &Model) -> Option<f64> {
    model
        .stops
        .iter()
        .find_map(|(rule, limit)| match (rule, &limit.kind) {
            (StopRule::Seconds, &Kind::Number(seconds)) => Some(seconds),
            _ => None,
        })
}

pub fn solve(args: &args::Solve) -> Result<u8, Failure> {
    let method = args
        .method
        .as_deref()
        .map(epicut::method::parse)
        .transpose()?;
    let interrupt = interrupt_flag();
    let watchdog = Watchdog::start(args, interrupt.clone());
    let Loaded {
        script,
        model,
        mut files,
    } = load(&args.input)?;
    watchdog.limit_to(written_seconds(&model));
    let shown = Shown::new(&model, &args.show)?;
    let declared = (format_of(&args.input) == Format::Opt).then_some(&*model);
    let export = (args.output.as_deref())
        .map(|folder| Export::open(folder, declared, shown.names(), &mut files))
        .transpose()?;
    let trace = Destination::claim(args.trace.as_deref(), &mut files)?;
    let picture = Destination::claim(args.plot.as_deref(), &mut files)?;
    let history = (trace.is_some() || picture.is_some()).then(|| RefCell::new(History::new()));
    let progress = RefCell::new(std::io::stderr().is_terminal().then(|| Progress {
        bar: None,
        due: Instant::now() + Duration::from_millis(300),
    }));
    let mut problem = args.stopping.apply(script.problem()).interrupt(interrupt);
    if let Some(left) = watchdog.seconds_left() {
        problem = problem.seconds(left);
    }
    let maximizes = problem
        .summary()
        .map_or(model.maximizes(), |own| own.maximizes);
    let (watchdog, kept, shown_live) = (&watchdog, &history, &progress);
    let problem = problem.observe(move |iteration| {
        let value = if maximizes {
            iteration.lower()
        } else {
            iteration.upper()
        };
        watchdog.note(iteration, value.is_finite());
        if let Some(history) = kept {
            history.borrow_mut().record(iteration);
        }
        if let Some(progress) = &mut *shown_live.borrow_mut() {
            progress.show(iteration);
        }
        ControlFlow::Continue(())
    });
    let outcome = method.map_or_else(|| problem.solve(), |method| problem.solve_with(method));
    watchdog.disarm();
    progress.take();
    let solution = with_any_status(&outcome)?;
    let values = shown.tables(solution);
    let result = if args.input.json {
        let mut object = json::solution(solution);
        shown.add_to(&mut object, solution);
        format!("{object}\n")
    } else {
        let detail = if args.all { Detail::All } else { Detail::Brief };
        report::report(solution, &values, detail)
    };
    output::print_beside(&result, [&trace, &picture].into_iter().flatten())?;
    if let (Err(error), Status::Infeasible, false) = (&outcome, solution.status(), args.input.json)
    {
        failure::tell(&format!("\n{}", failure::draw(error).trim_end()));
    }
    export.map_or(Ok(()), |export| export.write(solution, &values))?;
    if let Some(history) = history.as_ref().map(RefCell::borrow) {
        let mut functions = problem.functions()?;
        trace.map_or(Ok(()), |file| file.write(history.trace(&functions.names())))?;
        picture.map_or(Ok(()), |file| {
            file.write(plot::solve(solution, &history, &mut functions))
        })?;
    }
    Ok(match solution.status() {
        Status::Optimal | Status::Converged => 0,
        Status::Infeasible => 3,
        Status::Unbounded => 4,
        _ => OPEN,
    })
}
