//! MPS, with the extensions of QPS, CPLEX and Gurobi.

mod bounds;
mod fields;
mod read;
mod records;
mod section;
mod write;

pub use read::read;
pub use section::is_section_name;
pub use write::write;
