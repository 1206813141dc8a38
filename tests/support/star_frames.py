"""Star-camera frames with a known truth, made without the product's own simulator."""

import functools

import numpy as np
from scipy import special
from scipy.spatial.transform import Rotation

from flightground.formats.table_writer import write_table
from flightground.missions.stars.camera import Frame, frame_inputs, make_config
from flightground.missions.stars.catalogue import build_catalogue
from flightground.missions.stars.settings import Settings
from flightground.missions.stars.sky import made_up_sky
from flightpil.records.navigator import load_navigator
from support.flights import HOST_C

NAVIGATOR = load_navigator("stars")
WIDTH, HEIGHT, FIELD_DEG = 400, 300, 40.0
FOCAL_PX = WIDTH / 2 / np.tan(np.radians(FIELD_DEG / 2))
CENTRE_PX = np.array([WIDTH - 1, HEIGHT - 1]) / 2
SETTINGS = Settings(image_px=(WIDTH, HEIGHT), field_of_view_deg=FIELD_DEG, year=2000.0)
ATTITUDE = Rotation.from_rotvec([0.4, -1.1, 0.7])
SKY, NOISE = 1000.0, 10.0


@functools.cache
def bright_sky():
    return made_up_sky()[made_up_sky().magnitudes < 5.2]


def catalogue():
    return build_catalogue(bright_sky(), SETTINGS.optics, 2000.0)


def project(directions, attitude=ATTITUDE, focal_px=FOCAL_PX, distortion=0.0):
    """Pixels, by solving the lens's cubic. NaN for what is far outside the frame."""
    x, y, z = attitude.apply(directions, inverse=True).reshape(-1, 3).T
    perfect = focal_px * np.column_stack([x, y]) / np.where(z > 0.85, z, np.nan)[:, None]
    radii = np.hypot(*perfect.T)
    bent, gain = radii.copy(), distortion / (np.hypot(WIDTH, HEIGHT) / 2) ** 2
    for _ in range(6):
        bent -= (bent + gain * bent**3 - radii) / (1 + 3 * gain * bent**2)
    return CENTRE_PX + perfect * (bent / radii)[:, None]


def star_dots(attitude=ATTITUDE, directions=None, **lens):
    """Rows of column, row, flux and sigma for the catalogue's stars in the frame; and which."""
    stars = catalogue().stars
    places = project(stars.directions if directions is None else directions, attitude, **lens)
    rows = np.flatnonzero(((places > 9) & (places < (WIDTH - 10, HEIGHT - 10))).all(axis=1))
    rows = rows[np.argsort(stars.magnitudes[rows])][:60]
    fluxes = 2e5 * 10 ** (-0.4 * stars.magnitudes[rows])
    return np.column_stack([places[rows], fluxes, np.zeros(len(rows))]), rows


def draw(dots, blur_px=0.9, size=(WIDTH, HEIGHT)):
    """The light of Gaussian spots, summed over each pixel."""
    across, down = (
        np.diff(special.ndtr((np.arange(side + 1) - 0.5 - dots[:, [axis]]) / blur_px))
        for axis, side in enumerate(size)
    )
    return down.T @ (dots[:, [2]] * across)


def exposed(light, seed=0, noise=NOISE):
    counts = SKY + light + noise * np.random.default_rng(seed).standard_normal(light.shape)
    return np.rint(counts).clip(0, 65535).astype(np.uint16)


def config_of(**changes):
    return make_config(NAVIGATOR, SETTINGS.model_copy(update=changes), catalogue())


def play(inputs, config=None):
    with HOST_C.open(NAVIGATOR) as session:
        session.start(config_of() if config is None else config)
        return session.play(inputs)


def solve(config=None, prior=None, time_s=0.0, **frame):
    """The last output of one frame."""
    played = play(frame_inputs(NAVIGATOR, Frame(time_s, **frame), prior), config)
    assert not played.statuses.any()
    return played.outputs[-1]


def found_dots(output):
    dots = output["dots"][: output["dot_count"]]
    return np.column_stack([dots[name] for name in dots.dtype.names])


def turn_from(output, attitude=ATTITUDE):
    return (attitude.inv() * Rotation.from_quat(output["quaternion"])).as_rotvec()


def write_catalogue(folder):
    write_table(folder / "stars.csv", bright_sky().columns())
    return folder / "stars.csv"
