"""Make shaken.jpg, and the README's before and after, from NASA's public-domain portrait of Eileen Collins."""

import numpy as np
import unblur
from _pictures import output_folder, save_row, to_picture
from PIL import Image
from skimage import data
from unblur import simulate

folder = output_folder(__doc__)

blurred = simulate.blur(data.astronaut(), simulate.shake_kernel(23, seed=14))
framed = blurred[12:-100, 12:-12]  # as in a real photo, light from outside the frame has smeared into it
to_picture(simulate.add_gaussian_noise(framed, 0.004)).save(folder / "shaken.jpg", quality=95, subsampling=0)

photo = np.asarray(Image.open(folder / "shaken.jpg"))
result = unblur.deblur(photo)
save_row(folder / "pictures/before-after.jpg", {"Before": photo, "After": result.image}, kernel=result.kernel)
