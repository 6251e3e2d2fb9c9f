"""Stars on a grey sky: their flux and their rings, beside scikit-image's Richardson-Lucy."""

import numpy as np
import unblur
from _pictures import output_folder, save_row
from skimage.restoration import richardson_lucy
from unblur import simulate

pictures = output_folder(__doc__) / "pictures"

SKY, SIDE, REACH = 300, 200, 15
random = np.random.default_rng(0)
radius = np.hypot(*np.ogrid[-REACH : REACH + 1, -REACH : REACH + 1])
psf = (1 + radius**2 / 9) ** -2.5  # Moffat's profile of the seeing
psf /= psf.sum()

places = np.mgrid[30:SIDE:35, 30:SIDE:35].reshape(2, -1).T + random.integers(-6, 7, (25, 2))
fluxes = random.permutation(np.geomspace(2e3, 5e5, len(places)))
stars = np.zeros((SIDE, SIDE))
stars[*places.T] = fluxes
photo = random.poisson(simulate.blur(stars, psf) + SKY).astype(np.float32)


def lucy(image: np.ndarray) -> np.ndarray:
    """It takes all beyond the frame for black, so it is given a mirrored margin."""
    margin = 3 * REACH
    return richardson_lucy(np.pad(image, margin, "reflect"), psf, 100, clip=False)[margin:-margin, margin:-margin]


images = {
    "Photo": photo,
    "Richardson-Lucy": lucy(photo),
    "The same, sky subtracted": lucy((photo - SKY).clip(0)) + SKY,
    "unblur": unblur.deconvolve(photo, psf).image,
}
bright = fluxes > 2e4
for caption, image in list(images.items())[1:]:
    cuts = [image[y - REACH : y + REACH + 1, x - REACH : x + REACH + 1] - SKY for y, x in places[bright]]
    errors = [cut[radius < 7].sum() for cut in cuts] / fluxes[bright] - 1
    rings = [cut[np.rint(radius) == ring].mean() for cut in cuts for ring in range(4, 13)]
    print(
        f"{caption}: flux within {np.abs(errors).max():.1%}, rings from {min(rings):+.0f} to {max(rings):+.0f}, "
        f"sky {image[:12].mean() - SKY:+.1f}"
    )
stretched = {caption: np.arcsinh((image - SKY) / 50) / 7 + 0.3 for caption, image in images.items()}
save_row(
    pictures / "star-field.jpg", {caption: image.repeat(2, 0).repeat(2, 1) for caption, image in stretched.items()}
)
