//! The loop: proposers in turn, and their candidates in the order of their scores.

use super::calibration::Calibration;
use super::propose::{Candidate, Plan, Search, Source};
use super::score::Score;
use super::tune::tune;
use crate::blur::Blur;
use crate::blur::kernel::{identity, length};
use crate::image::Rect;
use crate::runtime::{Progress, Result};

/// A blur must be predicted to gain this many dB over its length in pixels, within these limits. The sharper a photo looks,
/// the more there is to lose.
const LEAST_GAIN: (f32, [f32; 2]) = (3.0, [0.3, 1.2]);
/// To leave a photo alone whose blur looks this long is as much in doubt as a kernel with an error of one half.
const DOUBTFUL: f32 = 5.0;
/// A kernel whose taps are all free fits a photo by chance, by this many dB for each tap over each pixel.
const CHANCE: f32 = 300.0;
/// The predicted gain runs high for a kernel that is nearly unrelated: by so many dB for each unit of error above this.
const UNRELATED: (f32, f32) = (10.0, 0.55);
/// The plan's limits are for this much noise. With less, a more exact kernel is worth more.
const USUAL_NOISE: f32 = 0.01;

pub struct Scored {
    pub candidate: Candidate,
    pub score: Score,
}

pub struct Ranking<'a> {
    pub search: Search<'a>,
    calibration: Calibration,
    /// Best first, with "no blur" among them.
    pub all: Vec<Scored>,
}

impl<'a> Ranking<'a> {
    /// With "no blur" alone, which is as good as a gain that is too small to trust.
    pub fn new(search: Search<'a>) -> Self {
        let candidate = Candidate::new(Source::NoBlur, Blur::single(identity((1, 1))));
        let (gain, kernel_error) = (
            (tune("LEAST_GAIN", LEAST_GAIN.0) / search.length)
                .clamp(tune("LEAST0", LEAST_GAIN.1[0]), tune("LEAST1", LEAST_GAIN.1[1])),
            search.length / (search.length + tune("DOUBT", DOUBTFUL)),
        );
        let score = Score { gain, least_gain: 0.0, kernel_error, curve: search.scorer.curve(), extra: [0.0; 12] };
        Self { search, calibration: Calibration::new(&search), all: vec![Scored { candidate, score }] }
    }

    /// A proposer runs if the best candidate's predicted error is above the limit that the plan gives it.
    pub fn run(mut self, plan: Plan, progress: Progress) -> Result<Self> {
        let exactness = (USUAL_NOISE / self.search.noise.level).clamp(1.0, tune("EXACT", 2.0));
        for (index, (proposer, limit)) in plan.iter().enumerate() {
            if exactness * self.all[0].score.kernel_error > tune(&format!("L{index}"), *limit) {
                let start = std::time::Instant::now();
                let best = self.blurs().next().map(|scored| &scored.candidate);
                let proposed = proposer.propose(&self.search, best, progress.nth(index, plan.len()))?;
                crate::dbg_log!("  step {index} {} ms", start.elapsed().as_millis());
                self.add(proposed, progress)?;
            }
            progress.report(index + 1, plan.len())?;
        }
        Ok(self)
    }

    pub fn add(&mut self, candidates: Vec<Candidate>, progress: Progress) -> Result<()> {
        let Search { scorer, pyramid, .. } = self.search;
        // The scorer has seen no kernel that is far longer than its photo looks blurred.
        for candidate in candidates.into_iter().filter(|own| length(&own.blur.middle()) <= self.search.longest()) {
            let mut score = scorer.score(&candidate.blur, progress)?;
            crate::dbg_log!(
                "    {:?} {:?}x{} gain {:.3} error {:.3} least {:.1} taps {}",
                candidate.source,
                crate::blur::kernel::extent(&candidate.blur.middle()),
                candidate.blur.kernels().len(),
                score.gain,
                score.kernel_error,
                score.least_gain,
                candidate.free_taps()
            );
            if tune("MODEL", 0.0) > 0.0 {
                let score = self.calibration.apply(&self.search, &candidate.blur, candidate.free_taps(), score);
                crate::dbg_log!("      -> {:.2} {:.2}", score.gain, score.kernel_error);
                self.all.push(Scored { candidate, score });
                continue;
            }
            score.gain -=
                tune("CHANCE", CHANCE) * candidate.free_taps() as f32 / Rect::of(pyramid.shape()).area() as f32;
            score.gain -=
                tune("UNRELATED", UNRELATED.0) * (score.kernel_error - tune("UNRELATED1", UNRELATED.1)).max(0.0);
            self.all.push(Scored { candidate, score });
        }
        self.all.sort_by(|a, b| b.score.gain.total_cmp(&a.score.gain));
        Ok(())
    }

    /// Whether any blur is better than none.
    pub fn has_winner(&self) -> bool {
        self.all[0].candidate.source != Source::NoBlur
    }

    fn blurs(&self) -> impl Iterator<Item = &Scored> {
        self.all.iter().filter(|scored| scored.candidate.source != Source::NoBlur)
    }
}
