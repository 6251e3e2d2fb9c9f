//! The only code that knows Python. Arguments arrive already checked by the package.

mod arrays;
mod candidates;
mod hooks;
mod input;
mod job;
mod loss;
mod pixels;
mod priors;
mod supervisor;
mod training;

#[pyo3::pymodule(name = "_core")]
mod core {
    #[pymodule_export]
    use super::hooks::{
        force_scalar, image_changes, kernel_changes, prior_changes, run_graph, run_network, set_tile_side, walk_kernel,
    };
    #[pymodule_export]
    use super::training::{
        explore, noise_features, policy_costs, policy_names, refine, restore_codes, restore_locally, use_policy,
    };
    #[pymodule_export]
    use super::{job::blur_map, job::measure, job::run, supervisor::fail};

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
