//! `epicut sweep`.

mod rows;
mod values;

pub use rows::Row;
pub use values::{Over, Spacing};

use crate::failure::{Failure, tell};
use crate::load::{Loaded, load};
use crate::output::{self, Destination};
use crate::show::{self, Shown};
use crate::solve::{interrupt_flag, with_any_status};
use crate::{args, export, plot};
use epicut::{Error, Model, Script, Solution, Status};
use epicut_dsl::{Definition, Rank, Symbol};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Solves for one value, from the last solution unless the value changes a size.
fn solve_at(
    script: &mut Script,
    kept: &mut Option<Model>,
    args: &args::Sweep,
    value: f64,
    interrupt: &Arc<AtomicBool>,
) -> Result<Solution, Error> {
    let name = &args.over.name;
    let is_set = kept
        .as_mut()
        .is_some_and(|model| model.set(name, value).is_ok());
    let model = match kept {
        Some(model) if is_set => model,
        _ => kept.insert(script.set(name, value)?.model()?),
    };
    args.stopping
        .set(model.settings())
        .interrupt(interrupt.clone());
    let outcome = match &args.method {
        Some(method) => model.solve_with(epicut::method::parse(method)?),
        None => model.solve(),
    };
    with_any_status(&outcome.cloned()).cloned()
}

/// It is drawn only on a terminal.
fn progress(count: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len}, about {eta} left: {msg}");
    let bar = ProgressBar::new(count as u64).with_finish(ProgressFinish::AndClear);
    bar.set_style(style.expect("the template is sound"));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// The rows that were finished. A fault at every value is a fault of the model.
fn run(script: &mut Script, args: &args::Sweep, shown: &Shown) -> Result<Vec<Row>, Error> {
    let Over { name, values, .. } = &args.over;
    let interrupt = interrupt_flag();
    let bar = progress(values.len());
    let mut rows = Vec::new();
    let mut model = None;
    for &value in values {
        bar.set_message(format!("{name} = {value}"));
        let outcome = solve_at(script, &mut model, args, value, &interrupt);
        let is_interrupted = interrupt.load(Ordering::Relaxed);
        if !is_interrupted
            || !outcome
                .as_ref()
                .is_ok_and(|own| own.status() == Status::Stopped)
        {
            rows.push(bar.suspend(|| Row::new(value, &outcome, shown)));
        }
        if is_interrupted {
            break;
        }
        bar.inc(1);
    }
    match rows.first().map(|row| &row.status) {
        Some(Err(error)) if rows.iter().all(|row| row.status.is_err()) => Err(error.clone()),
        _ => Ok(rows),
    }
}

pub fn sweep(args: &args::Sweep) -> Result<u8, Failure> {
    args.method
        .as_deref()
        .map(epicut::method::parse)
        .transpose()?;
    let Loaded {
        mut script,
        model,
        mut files,
    } = load(&args.input)?;
    let over = &args.over;
    let is_scalar = |symbol: &Symbol| {
        matches!(symbol.definition, Definition::Param { .. }) && symbol.rank == Rank::Scalar
    };
    show::find(&model, "--over", &over.name, "scalar parameter", is_scalar)?;
    let shown = Shown::new(&model, &args.show)?;
    let table = Destination::claim(args.output.as_deref(), &mut files)?;
    let picture = Destination::claim(args.plot.as_deref(), &mut files)?;
    let rows = run(&mut script, args, &shown)?;
    let result = match args.input.json {
        true => format!("{}\n", rows::json(&over.name, &rows)),
        false => rows::text(&over.name, &rows),
    };
    output::print_beside(&result, [&table, &picture].into_iter().flatten())?;
    for row in rows.iter().filter(|_| !args.input.json) {
        if let Err(error) = &row.status {
            tell(&format!("error at {} = {}: {error}", over.name, row.value));
        }
    }
    let is_cut_short = rows.len() < over.values.len();
    if is_cut_short {
        tell(&format!(
            "note: interrupted after {} of {} values",
            rows.len(),
            over.values.len()
        ));
    }
    if !rows.is_empty() {
        table.map_or(Ok(()), |file| {
            file.write(export::csv(rows::cells(&over.name, &rows)))
        })?;
        picture.map_or(Ok(()), |file| {
            file.write(plot::sweep(over, &rows, shown.names()))
        })?;
    }
    let is_open = |row: &Row| matches!(row.status, Ok(Status::Stopped | Status::Stalled));
    Ok(match () {
        () if rows.iter().any(|row| row.status.is_err()) => 1,
        () if is_cut_short || rows.iter().any(is_open) => 5,
        () => 0,
    })
}
