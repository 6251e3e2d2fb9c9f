//! The engine of unblur. Each module uses only those listed before it.

pub mod runtime;
pub mod image;
pub mod fft;
pub mod net;
pub mod blur;
pub mod data;
pub mod observe;
pub mod map;
pub mod prior;
pub mod walk;
pub mod spectral;
pub mod restore;
pub mod search;
pub mod published;
pub mod propose;
pub mod select;
pub mod pipeline;

#[cfg(feature = "python")]
mod bindings;
