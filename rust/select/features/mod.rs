//! What the policy sees. Lengths are at the working size, and errors are relative to the photo's contrast, so that haze
//! changes only how noisy a photo seems. `training/policy/` reads the names from here.

pub mod candidate;
pub mod photo;

/// A picture with no detail at all can make any ratio infinite.
fn bounded(feature: f32) -> f32 {
    if feature.is_nan() { 0.0 } else { feature.clamp(-30.0, 30.0) }
}
