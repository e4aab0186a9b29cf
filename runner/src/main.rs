//! The `epicut` command.

mod args;
mod compare;
mod convert;
mod data;
mod entries;
mod export;
mod failure;
mod history;
mod json;
mod listing;
mod load;
mod output;
mod plot;
mod report;
mod show;
mod solve;
mod sweep;
mod text;
mod watchdog;
mod work;

use args::{Args, Command};
use clap::{CommandFactory, Parser};
use std::process::ExitCode;

/// glibc hands freed memory back to the system, and faults it in again at the next allocation, until it has once seen a
/// large block freed. The block is never touched, and other allocators ignore it.
fn keep_freed_memory() {
    const LARGEST_KEPT_BLOCK: usize = 30 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(
        LARGEST_KEPT_BLOCK,
    )));
}

fn main() -> ExitCode {
    keep_freed_memory();
    let command = Args::parse().command;
    let outcome = match &command {
        Command::Solve(args) => solve::solve(args),
        Command::Check(args) => listing::check(args),
        Command::Compare(args) => compare::compare(args),
        Command::Sweep(args) => sweep::sweep(args),
        Command::Convert(args) => convert::convert(args),
        Command::Methods => output::print(&listing::methods()).map(|()| 0),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Args::command(), "epicut", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|failure| failure.show(command.wants_json())))
}
