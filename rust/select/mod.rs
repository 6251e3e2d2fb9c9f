//! Choosing among blurs: which proposer runs next, which proposal wins, how it is to be removed, and the verdict.

mod estimators;
mod everywhere;
pub mod examples;
mod features;
mod ranking;
mod recipe;
mod score;
mod steps;
#[cfg(test)]
mod tests;
mod working_size;

pub use estimators::{Automatic, Reconsidered, Uniform};
pub use everywhere::{Everywhere, Within};
pub use features::FEATURES;
pub use recipe::recipe_for;
