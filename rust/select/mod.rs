//! Choosing among blurs: which proposer runs next, which proposal wins, how it is to be removed, and the verdict.

mod estimators;
mod everywhere;
pub mod examples;
pub mod features;
mod policy;
mod ranking;
mod recipe;
mod scorer;
mod steps;
#[cfg(test)]
mod tests;
mod upright;
mod working_size;

pub use estimators::{Automatic, Reconsidered, Uniform, read_map};
pub use everywhere::{Everywhere, Within};
pub use policy::{COST_OF_A_CHANGE, LOSS_WEIGHT, Policy};
pub use recipe::recipe_for;
pub use steps::STEPS;
