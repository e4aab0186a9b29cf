//! What crosses crates. It is one program, so that it links once.

mod checker;
mod cutting;
mod differential;
mod formats;
mod forms;
mod functions;
mod fuzz;
mod geometric;
mod integers;
mod interface;
mod limits;
mod macros;
mod manual;
mod margins;
mod multipliers;
mod observers;
mod projection;
mod random;
mod sets;
mod signals;
mod soundness;
mod statuses;
mod support;
mod units;
mod user_units;
mod work;
