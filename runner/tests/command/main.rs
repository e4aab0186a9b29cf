//! The command, run as a user would run it. It is one program, so that it links once.

mod outputs;
mod report;
mod solving;
mod support;
mod sweep;
mod tables;
