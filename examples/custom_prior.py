"""Write a prior in NumPy, with no gradient: here, that a printed pattern is either ink or paper."""

import numpy as np
import unblur
from _pictures import output_folder, save_row
from numpy.typing import NDArray
from skimage import data
from unblur import metrics, priors, simulate

pictures = output_folder(__doc__) / "pictures"
INK, PAPER = 0.1, 0.9


def ink_or_paper(patches: NDArray) -> NDArray:
    """From (n, 3, 3, channels) patches to n energies: how far each middle pixel is from the nearer tone."""
    middle = patches[:, 1, 1]
    return np.minimum(abs(middle - INK), abs(middle - PAPER)).sum(axis=1)


sharp = np.where(data.gravel()[:200, :240] > 120, PAPER, INK)
kernel = simulate.shake_kernel(15, seed=6)
photo = simulate.add_gaussian_noise(simulate.blur(sharp, kernel), 0.02)

smooth = priors.TotalVariation(0.001)
images = {
    "Photo": photo,
    "Total variation": unblur.deconvolve(photo, kernel, priors=[smooth]).image,
    "With the custom prior": unblur.deconvolve(
        photo, kernel, priors=[smooth, priors.Custom(0.004, ink_or_paper)]
    ).image,
}
for caption, image in images.items():
    print(f"{caption}: {metrics.aligned_psnr(image, sharp):.1f} dB")
save_row(pictures / "custom-prior.jpg", images)
