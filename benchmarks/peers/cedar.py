"""Times cedar-solve on some images, in its own environment. Prints a line of JSON for each."""

import json
import sys
import time

import tetra3
from PIL import Image

field_deg, field_error, rounds, *paths = sys.argv[1:]
solver = tetra3.Tetra3()
for path in paths:
    with Image.open(path) as image:
        image.load()
        times_s = []
        for _ in range(int(rounds)):
            start = time.perf_counter()
            found = solver.solve_from_image(
                image, float(field_deg), fov_max_error=float(field_deg) * float(field_error)
            )
            times_s.append(time.perf_counter() - start)
    print(json.dumps({"ms": 1e3 * min(times_s), "angles_deg": [found["RA"], found["Dec"]]}))
