"""Run as a script: deblur the array in a .npy file, and print the seconds, the peak bytes and the verdict as JSON.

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


def peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    photo = np.load(sys.argv[1])
    start = time.perf_counter()
    result = unblur.deblur(photo, threads=int(sys.argv[2]))
    print(json.dumps([time.perf_counter() - start, peak_bytes(), result.verdict]))
