"""Run as a script: deblur the array in a .npy file, and print as JSON the seconds, the bytes at the peak and those
still held beside the result, and the verdict.

A process of its own holds only what a user's would: Python, the package, the photo and the result.
"""

import json
import re
import resource
import sys
import time
from pathlib import Path

import numpy as np
import unblur


def resident_bytes(kind: str) -> int:
    """Elsewhere than on Linux, always the peak."""
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(re.findall(rf"Vm{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    photo = np.load(sys.argv[1])
    before, start = resident_bytes("RSS"), time.perf_counter()
    result = unblur.deblur(photo, threads=int(sys.argv[2]))
    seconds, kept = time.perf_counter() - start, resident_bytes("RSS") - before - result.image.nbytes
    print(json.dumps([seconds, resident_bytes("HWM"), kept, result.verdict]))
