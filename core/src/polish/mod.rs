//! The one polish. It refines the optimality conditions of the constraints that bind, with residuals in double-double:
//! feasibility by moving the point, and stationarity by moving the duals. What it gives is checked like anything else.

mod duals;
mod projection;
mod step;

pub(crate) use duals::{Aim, refine, without_noise};
pub(crate) use projection::{Projection, project, project_on_rows};
