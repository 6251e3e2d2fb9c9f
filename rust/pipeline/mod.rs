//! A whole run: the options become a plan, once, and the stages then do as it says.

mod plan;
mod restoration;
mod run;

pub use plan::{Method, Origin, Plan, Where};
pub use run::{Outcome, run};
