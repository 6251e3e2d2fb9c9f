"""Try a new prior and a new loss, neither with a gradient, on a photo with hot and dead pixels."""

import numpy as np
import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import metrics, priors, simulate

pictures, random = output_folder(__doc__) / "pictures", np.random.default_rng(0)
sharp, kernel = data.camera()[90:250, 180:340] / 270, simulate.shake_kernel(13, seed=2)
photo = simulate.add_gaussian_noise(simulate.blur(sharp, kernel), 0.005)
photo = np.where(random.random(photo.shape) < 0.02, random.random(photo.shape), photo)

# How far each pixel is from the median of its 3×3 patch, and Cauchy's loss.
median = priors.Custom(5e-4, lambda patches: abs(patches[:, 1, 1] - np.median(patches, axis=(1, 2))).sum(axis=1))
cauchy = unblur.CustomLoss(lambda blurred, observed: 4e-4 * np.log1p((blurred - observed) ** 2 / 4e-4))

images = {"Photo": photo}
for caption, noise in (("Squares", None), ("Cauchy's loss", cauchy)):
    images[caption] = unblur.deconvolve(
        photo, kernel, priors=[priors.TotalVariation(4e-4), median], noise=noise, sweeps=3
    ).image
    print(f"{caption}: {metrics.aligned_psnr(images[caption].clip(0, 1), sharp):.1f} dB")
save_row(pictures / "prior-and-loss.jpg", images)
