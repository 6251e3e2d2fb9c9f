"""Test the claims of Xiao et al. 2015, Gregson et al. 2013 and Anger et al. 2019, and unblur's own.

Each is measured on six photos from scikit-image. Where two sides are compared, the brackets give the mean PSNR of
each, with the weights that suit each picture best.
"""

import argparse

from harness import claims_blind, claims_known, claims_trained, photos
from harness.tables import parse_with_names, print_findings

CLAIMS = {
    "stochastic": claims_blind.stochastic,
    "convergence": claims_known.convergence,
    "poisson": claims_known.poisson,
    "poisson-blind": claims_blind.poisson_blind,
    "saturation": claims_known.saturation,
    "cross-channel": claims_known.cross_channel,
    "gamma": claims_known.gamma,
    "palette": claims_known.palette,
    "chromatic": claims_blind.chromatic,
    "noise": claims_blind.noise,
    "custom": claims_known.custom,
    "roll": claims_blind.roll,
    "half-sharp": claims_blind.half_sharp,
    "unrelated-kernel": claims_trained.unrelated_kernel,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one photo in place of six, to see that it runs")
    args = parse_with_names(parser, CLAIMS)
    scenes = photos.QUICK if args.quick else photos.Scenes()
    print_findings(finding for name in args.names for finding in CLAIMS[name](scenes))


if __name__ == "__main__":
    main()
