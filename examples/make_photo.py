"""Make shaken.jpg, and the README's two photos before and after."""

import io

import numpy as np
import unblur
from _pictures import output_folder, save_row, to_picture
from PIL import Image
from scipy import ndimage
from skimage import data
from unblur import kernels, simulate

folder = output_folder(__doc__)

blurred = simulate.blur(data.astronaut(), simulate.shake_kernel(23, seed=14))
framed = blurred[12:-100, 12:-12]  # as in a real photo, light from outside the frame has smeared into it
to_picture(simulate.add_gaussian_noise(framed, 0.004)).save(folder / "shaken.jpg", quality=95, subsampling=0)

# A camera blurs light, counts its photons, and only then clips, bends and compresses it.
light = (data.rocket() / 255) ** 2.2
light[light.min(axis=2) > 0.7] *= 8  # the floodlights
counted = simulate.add_poisson_noise(simulate.blur(light, simulate.shake_kernel(23, seed=5)), 5000)
file = io.BytesIO()
to_picture(simulate.clip(counted) ** (1 / 2.2)).save(file, "JPEG", quality=92)

photo = np.asarray(Image.open(file))[30:-10, 40:-40]
result = unblur.deblur(photo)
save_row(folder / "pictures/before-after.jpg", {"Before": photo, "After": result.image}, kernel=result.kernel)

# The focus lies before the cup, so the blur grows from the bottom of the picture to its top.
light, radii = (data.coffee() / 255) ** 2.2, np.arange(2, 7)
radius = np.linspace(radii[-1], radii[0], len(light))[:, None, None]
missed = sum((1 - abs(radius - own)).clip(0) * ndimage.convolve(light, kernels.disk(own)[..., None]) for own in radii)
file = io.BytesIO()
to_picture(simulate.clip(simulate.add_poisson_noise(missed, 12000)) ** (1 / 2.2)).save(file, "JPEG", quality=94)

photo = np.asarray(Image.open(file))[6:-7, 20:-20]
save_row(folder / "pictures/missed-focus.jpg", {"Before": photo, "After": unblur.deblur(photo).image})
