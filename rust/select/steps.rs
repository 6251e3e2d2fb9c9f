//! The steps that the policy chooses among, and those that the user's options rule out or ask for.

use super::ranking::one_kernel;
use crate::propose::cepstrum::Cepstrum;
use crate::propose::curve::OtherCurve;
use crate::propose::l0::{L0, Starts};
use crate::propose::learned::Learned;
use crate::propose::local::{Depth, Subjects};
use crate::propose::rotation::Rotation;
use crate::propose::trails::Trails;
use crate::propose::{Proposer, Search};
use crate::runtime::Quality;
use crate::search::Request;

pub struct Step {
    pub name: &'static str,
    pub proposer: &'static (dyn Proposer + Sync),
    /// Whether it starts from the best blur so far, and so can run again on a better one.
    pub refines: bool,
}

const fn blind(name: &'static str, proposer: &'static (dyn Proposer + Sync)) -> Step {
    Step { name, proposer, refines: false }
}

const fn refining(name: &'static str, proposer: &'static (dyn Proposer + Sync)) -> Step {
    Step { name, proposer, refines: true }
}

/// In the order of the policy's outputs.
pub const STEPS: [Step; 16] = [
    blind("cepstrum", &Cepstrum),
    blind("learned", &Learned::Blind(100.0)),
    blind("learned_fine", &Learned::Short),
    blind("learned_coarse", &Learned::Blind(56.0)),
    blind("trails", &Trails),
    blind("text", &L0::Text(0)),
    blind("text_coarse", &L0::Text(1)),
    blind("l0_few", &L0::Blind(Starts::Few)),
    blind("l0", &L0::Blind(Starts::Usual)),
    blind("l0_many", &L0::Blind(Starts::All)),
    blind("depth", &Depth),
    blind("subjects", &Subjects(one_kernel)),
    refining("learned_from_best", &Learned::FromBest),
    refining("l0_from_best", &L0::FromBest),
    refining("rotation", &Rotation),
    refining("other_curve", &OtherCurve),
];

pub fn named(names: &[impl AsRef<str>]) -> Vec<usize> {
    names.iter().filter_map(|name| STEPS.iter().position(|step| step.name == name.as_ref())).collect()
}

impl Step {
    pub fn is_allowed(&self, &Search { request, camera, .. }: &Search) -> bool {
        match self.name {
            "other_curve" => camera.curve.is_none(),
            "rotation" if request.asks_for_field() => true,
            // Only this fits kernels by the walk, which takes any prior.
            _ if request.kernel_priors.is_some() => self.name == "l0",
            _ if request.initial.is_some() => self.name == "l0_from_best",
            "rotation" => request.varying.is_none(),
            "depth" | "subjects" => request.allows_local,
            _ => true,
        }
    }
}

/// They run even if the policy expects nothing of them.
pub fn asked_for(request: Request) -> Vec<usize> {
    let blind: &[&str] = if request.kernel_priors.is_some() {
        &["l0", "other_curve"]
    } else if request.initial.is_some() {
        &["l0_from_best", "other_curve"]
    } else if request.asks_for_field() || (request.lists && request.quality == Quality::Best) {
        &["cepstrum", "learned"]
    } else {
        &[]
    };
    named(&[blind, if request.asks_for_field() { &["l0", "rotation", "subjects"] } else { &[] }].concat())
}
