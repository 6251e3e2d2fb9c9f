//! Solvers that work by FFT.

mod admm;
mod conjugate;
mod evidence;
mod inverse;
mod periodic;
mod smoothness;
mod splits;
mod whittle;

pub use admm::Admm;
pub use conjugate::conjugate_gradients;
pub use evidence::{Evidence, Periodogram};
pub use inverse::RegularisedInverse;
pub use periodic::{Continuation, Periodic};
pub use smoothness::Smoothness;
