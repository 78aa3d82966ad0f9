"""Replays the steps or the Python in a folder on native OpenCV. Writes the result there, and prints the time for each thread count or call."""
import json, re, statistics, sys, textwrap, time

import cv2
import numpy as np

folder = sys.argv[1]
with open(f"{folder}/job.json") as file:
    job = json.load(file)


def load(images):
    return [
        np.fromfile(image["path"], np.uint8 if image["depth"] == "u8" else np.float32).reshape(
            image["height"], image["width"], image["channels"]
        )
        for image in images
    ]


def convert(source, depth, alpha=1, beta=0, dst=None):
    """Python has no convertTo. These do the same work in one pass."""
    if depth == cv2.CV_8U:
        return cv2.convertScaleAbs(source, dst, alpha, beta)
    return np.multiply(source, np.float32(alpha), out=dst, dtype=np.float32)


EQUALIZER = cv2.createCLAHE(40, (8, 8))
METHODS = {
    "joined": lambda a, dst=None, **mats: getattr(cv2, a)(list(mats.values()), dst),
    "histogram": lambda a, dst=None: cv2.calcHist([a], [0], None, [256], [0, 256], dst),
    "clahe": lambda a, dst=None: EQUALIZER.apply(a, dst),
    "product": lambda a, b, dst=None: cv2.gemm(a, b, 1, None, 0, dst),
    "planes": lambda a, dst=None: cv2.split(a),
}


def prepare(step):
    """Python orders arguments differently from C++, so they go by the names in the function's signature."""
    name, args = step["name"], [arg for arg in step["args"] if arg != {"out": True}]
    if name == "convertTo":
        return convert, dict(zip(["source", "depth", "alpha", "beta"], args)), "dst"
    if name == "minimum":
        return cv2.minMaxLoc, {"src": args[0]}, None
    if name in METHODS:
        return METHODS[name], dict(zip("abcd", args)), "dst"
    function = getattr(cv2, name)
    taken, given = (re.findall(r"\w+", part) for part in function.__doc__.split("\n")[0].split("->"))
    outputs = [each for each in given if each in taken]
    named = dict(zip([each for each in taken[1:] if each not in given], args))
    return function, {**named, **dict.fromkeys(outputs)}, next(iter(outputs), None)


def resolve(arg, inputs, results):
    if not isinstance(arg, dict):
        return arg
    if "size" in arg:
        return tuple(arg["size"])
    if "point" in arg:
        return tuple(arg["point"])
    if "matrix" in arg:
        return np.array(arg["matrix"], {"CV_8U": np.uint8, "CV_32F": np.float32, "CV_64F": np.float64}[arg["type"]])
    if "constant" in arg:
        return getattr(cv2, arg["constant"])
    return inputs[arg["input"]] if "input" in arg else results[arg["step"]]


STEPS = [prepare(step) for step in job.get("steps", [])]


def first_run(inputs):
    """Allocates each output. Returns the result, the calls that reuse those outputs, and the milliseconds spent in OpenCV."""
    results, calls, seconds = [], [], 0
    for function, args, output in STEPS:
        args = {name: resolve(arg, inputs, results) for name, arg in args.items()}
        start = time.perf_counter()
        returned = function(**args)
        seconds += time.perf_counter() - start
        parts = returned if isinstance(returned, tuple) else (returned,)
        results.append(next((part for part in parts if isinstance(part, np.ndarray)), parts[0]))
        calls.append((function, {**args, output: results[-1]} if output else args))
    return results[job["result"]], calls, 1000 * seconds


def first_run_of_python(inputs):
    """The same for a job of Python, whose last line is the call. Its result is not kept."""
    *setup, call = [line for line in textwrap.dedent(job["python"]).split("\n") if line.strip()]
    planes = [image[:, :, 0] if image.shape[2] == 1 else image for image in inputs]
    names = {"cv2": cv2, "np": np, **dict(zip("abcdefgh", planes))}
    exec("\n".join([*setup, f"def timed(): {call}"]), names)
    names["timed"]()
    return [], [(names["timed"], {})], 0


def median_ms(calls, threads):
    cv2.setNumThreads(threads)
    times, end = [], time.perf_counter() + 0.25
    while len(times) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        for function, args in calls:
            function(**args)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


cv2.setNumThreads(1)
once = []
for inputs in [load(images) for images in job["calls"]]:
    result, calls, ms = (first_run_of_python if "python" in job else first_run)(inputs)
    once.append(ms)
np.asarray(result, np.float64).tofile(f"{folder}/result.raw")
print(json.dumps([median_ms(calls, threads) for threads in job["threads"]] if "threads" in job else once))
