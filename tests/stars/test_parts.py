"""The scan of a strip, the catalogue's field and the triangles, against brute force."""

import itertools

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from flightsw.navigators.stars.records import COARSE_UNIT, MAX_FIELD_STARS, PATTERN_DOTS
from flightsw.num.status import Status
from support.moments import answers, in_c, moment

strips, catalogues, patterns, search = (
    in_c(f"stars/{name}") for name in ("strips", "catalogue", "pattern", "search")
)


@pytest.fixture
def now():
    return moment("stars-centroids", "solve", "frames=1")


def test_smoothing_peaks_and_ridges_are_those_of_the_whole_image(now):
    config, scan, width = now.config, now.work["scan"], 64
    image = np.random.default_rng(0).integers(0, 4, (20, width))
    config["width_px"], now.input["pixels"][: image.size] = width, image.ravel()
    smooth = ndimage.convolve(image, np.outer([1, 2, 1], [1, 2, 1]))
    highest = ndimage.grey_dilation(smooth, footprint=ndimage.generate_binary_structure(2, 1))
    for y in range(7, 13):
        strips.smooth_row(config, now.input, y, scan)
        assert (scan["smooth"][1 : width - 1] == smooth[y, 1:-1]).all()
        for x in range(7, width - 7):
            assert strips.smooth_at(config, now.input, y, x) == smooth[y, x]
            assert strips.is_peak(config, now.input, scan, y, x) == (smooth[y, x] == highest[y, x])
            ring = smooth[y - 6 : y + 7 : 6, x - 6 : x + 7 : 6].ravel()
            rise = smooth[y, x] - np.minimum(ring, ring[::-1])[:4].max()
            found = [strips.is_on_ridge(config, now.input, y, x, rise + each) for each in (0, 0.5)]
            assert found == [False, True]


@pytest.mark.parametrize(
    ("before", "contrasts", "after"),
    [
        (0.0, [10, -20, 30, 900], 240.0),
        (0.0, [0, 0, 0, 2], 0.5 * 11.73),  # A frame with no noise still has its rounding.
        (10.0, [10, -20, 30, 40], 10 + (20 - 10) / 4),
        (10.0, [10, -20, 40, 900], 10 + (40 - 10) / 4),
    ],
)
def test_the_noise_follows_the_usual_contrast_and_not_a_stars(now, before, contrasts, after):
    scan, most = now.work["scan"], max(contrasts)
    scan["smooth"], scan["smooth"][8:24:4] = 0, np.array(contrasts) // 2
    assert strips.follow_roughness(scan, 8, 24, before) == pytest.approx(after)
    assert [strips.reaches(scan, 8, 24, each) for each in (most, most + 1)] == [True, False]


def directions_of(catalogue):
    return catalogue["coarse"].reshape(-1, 3)[: catalogue["star_count"]] / COARSE_UNIT


@pytest.mark.parametrize("declination_deg", [-90, -83, -70, -20, 0, 45, 78, 84, 90])
@pytest.mark.parametrize("slopes", [(0.15, 0.1), (0.4, 0.5)])
def test_a_field_has_the_brightest_stars_that_a_full_search_finds(now, declination_deg, slopes):
    catalogue, field = now.config["catalogue"], now.work["field"]
    turn = Rotation.from_euler("ZYZ", [40, 90 - declination_deg, 25], degrees=True)
    seen = turn.apply(directions_of(catalogue), inverse=True)
    inside = np.flatnonzero((np.abs(seen[:, :2]) < seen[:, 2:] * slopes).all(axis=1))
    wanted = inside[np.argsort(catalogue["magnitudes"][inside], kind="stable")][:MAX_FIELD_STARS]
    catalogues.choose_stars(catalogue, turn.inv().as_matrix().copy(), np.array(slopes), field)
    assert field["stars"][: field["count"]].tolist() == wanted.tolist()


@pytest.mark.parametrize(("distortion", "growth"), [(-0.1, 1.02), (0.1, 1.12)])
def test_the_field_reaches_a_little_beyond_the_frames_farthest_edges(now, distortion, growth):
    config, solution, field = now.config, now.work["belief"]["solution"], now.work["field"]
    solution["distortion"], now.input["velocity_km_s"] = distortion, 0.0
    seen = (
        Rotation.from_quat(solution["quaternion"]).inv().apply(directions_of(config["catalogue"]))
    )
    for centre_px, reach_px in (((300, 500), (724, 500)), ((600, 200), (600, 568))):
        config["centre_px"] = centre_px
        slopes = growth * np.array(reach_px) / solution["focal_px"]
        catalogues.find_field(config, config["catalogue"], now.input, solution, field)
        wanted = np.flatnonzero((np.abs(seen[:, :2]) < seen[:, 2:] * slopes).all(axis=1))
        assert field["count"] == min(len(wanted), MAX_FIELD_STARS)
        assert set(field["stars"][: field["count"]]) <= set(wanted)


@pytest.mark.parametrize("axis", [(1, 0.2, -0.1), (0.1, -1, 0.3), (-0.2, 0.3, 1)])
@pytest.mark.parametrize("angle_rad", [0.3, 2.9, np.pi])
def test_a_matrix_gives_scipys_quaternion(axis, angle_rad):
    turn, quaternion = Rotation.from_rotvec(angle_rad * (axis / np.linalg.norm(axis))), np.zeros(4)
    search.quaternion_of(turn.inv().as_matrix().copy(), quaternion)
    assert (Rotation.from_quat(quaternion) * turn.inv()).magnitude() < 1e-12


def test_the_table_has_each_triangle_of_an_anchor_with_dots_of_about_its_rank_or_better(now):
    pattern, dots = now.work["pattern"], now.work["belief"]["dots"]
    patterns.start_pattern(now.config, now.work["belief"], pattern)
    pixels = (dots["column_px"] + 1j * dots["row_px"])[: now.work["belief"]["dot_count"]]
    apart = [n for n, each in enumerate(pixels) if (abs(pixels[:n] - each) >= 0.05 * 640).all()]
    count, found = int(pattern["count"]), []
    assert pattern["dots"][:count].tolist() == apart[:PATTERN_DOTS]
    places = (pattern["places"] @ [1, 1j]).reshape(PATTERN_DOTS, PATTERN_DOTS)
    for _ in range(4):
        patterns.hash_anchors(pattern)
        for cell, number in enumerate(pattern["cells"].tolist()):
            while number:
                number, anchor, far, near = pattern["triangles"][number - 1].tolist()[:4]
                shape = places[anchor, near] / places[anchor, far]
                assert divmod(cell, 64) == (
                    (shape.real + 1) // (2 / 64),
                    (shape.imag + 1) * 32 // 1,
                )
                found.append((anchor, *sorted((far, near))))
    assert sorted(found) == [
        (anchor, *pair)
        for anchor in range(count)
        for pair in itertools.combinations(range(min(anchor + 4, count)), 2)
        if anchor not in pair
    ]


def test_a_triangle_fits_by_its_size_its_shape_and_a_fourth_star(now):
    work, config, stars = now.work, now.config, np.array([0, 0.01 + 0.02j, 0.05 - 0.02j, 0.08j])
    group, pattern, triangle = work["group"], work["pattern"], work["pattern"]["triangles"][0, ...]
    group["count"], group["places"][:4] = 4, np.column_stack([stars.real, stars.imag])
    pattern["count"], triangle[...], config["focal_error"] = 5, (0, 2, 4, 0, 0), 0.1

    def fits(stretch=1.0, near_off=0j, fourth_off=0j):
        dots = (
            stretch
            * np.exp(0.7j)
            * np.r_[stars[1] + near_off, stars[3] + fourth_off, 0, 0, stars[2]]
        )
        pattern["places"] = 9.0
        pattern["places"][2 * PATTERN_DOTS :][:5] = np.column_stack([dots.real, dots.imag])
        return search.fits(config, triangle, 2, 1, work)

    for share, wanted in ((0.99, True), (1.01, False)):
        most, off = 1 + share * 0.114, share * 0.007 * np.exp(1j)
        assert fits(most) == fits(1 / most) == wanted
        assert fits(near_off=off * abs(stars[2])) == fits(fourth_off=off * 0.08) == wanted


def test_a_triangles_long_side_gives_a_rough_attitude_and_focal_length(now):
    turn, focal_px = Rotation.from_rotvec([0.5, -1.0, 2.0]), float(now.config["focal_px"])
    pattern, group, pixels = now.work["pattern"], now.work["group"], [[-90, 40], [60, 110]]
    seen, true = (np.column_stack([pixels, [each * focal_px] * 2]) for each in (1.0, 1.08))
    pattern["directions"][[3, 5]] = seen / np.linalg.norm(seen, axis=1, keepdims=True)
    group["directions"][[0, 2]] = turn.apply(true / np.linalg.norm(true, axis=1, keepdims=True))
    side = np.linalg.norm(np.cross(*group["directions"][[0, 2]]))
    pattern["count"], group["places"][2] = 6, (side, 0.0)
    patterns.place_dots(pattern)
    search.rough_solution(now.config, 3, 5, 2, now.work)
    solution = now.work["belief"]["solution"]
    assert solution["focal_px"] == pytest.approx(1.08 * focal_px, rel=1e-3)
    assert (Rotation.from_quat(solution["quaternion"]) * turn.inv()).magnitude() < 1e-4


def test_each_part_of_a_request_has_its_range(now):
    dot, given = now.input["dots"][int(now.input["dot_count"]) - 1, ...], now.input
    edges = [
        (dot["column_px"], -1.0, -1.1),
        (dot["column_px"], 1024.0, 1024.1),
        (dot["row_px"], -1.0, -1.1),
        (dot["row_px"], 768.0, 768.1),
        (dot["flux"], 1e-9, 0.0),
        (dot["sigma_px"], 0.0, -0.1),
        (given["radius_rad"], 0.0, -0.1),
        (given["direction"], 1e100, 1e200),
        (given["velocity_km_s"][:1], 2990.0, 3000.0),
        (given["time_s"], 3.1e10, 3.3e10),
    ]
    for values, inside, outside in edges:
        found = answers(lambda: now.step()[0], (values, inside), (values, outside))
        assert found == [Status.OK, Status.BAD_INPUT]


def test_dots_are_kept_by_merit_and_a_copy_only_replaces_a_lesser_one(now):
    belief, dot, random = now.work["belief"], now.work["window"]["dot"], np.random.default_rng(0)
    belief["dot_count"], kept = 0, []
    for merit in random.uniform(size=400):
        place = complex(*(10 * random.integers(12, size=2) + random.uniform(0, 1.6, 2)))
        dot["column_px"], dot["row_px"] = place.real, place.imag
        in_c("stars/dots").keep_dot(dot, merit, belief)
        copy = next((each for each in kept if abs(each[1] - place) < 2), None)
        if copy is None or copy[0] < merit:
            others = [each for each in kept if each != copy]
            kept = sorted([*others, (merit, place)], key=lambda each: -each[0])[:96]
    places = belief["dots"]["column_px"] + 1j * belief["dots"]["row_px"]
    assert list(zip(belief["merits"], places, strict=True)) == kept


def test_a_sightings_covariance_is_its_pixels_carried_onto_the_sky(now):
    work, sighting, sight = now.work, now.output["target"], in_c("stars/sight")
    solution, dot = work["belief"]["solution"], work["belief"]["dots"][0, ...]
    dot["column_px"], dot["row_px"] = 30.0, 700.0
    sight.sight_dot(now.config, 0, work, sighting)

    def direction(place_px):
        seen = np.r_[place_px, solution["focal_px"]]
        return Rotation.from_quat(solution["quaternion"]).apply(seen / np.linalg.norm(seen))

    at = work["fit"]["place_px"]
    slopes = np.array([direction(at + each) - direction(at - each) for each in 0.5 * np.eye(2)])
    assert sighting["direction"] == pytest.approx(direction(at))
    wanted = slopes.T @ work["fit"]["spread_px2"] @ slopes
    assert sighting["covariance"] == pytest.approx(wanted, rel=1e-5, abs=0)
    assert sighting["magnitude"] == pytest.approx(
        solution["zero_magnitude"] - 2.5 * np.log10(dot["flux"])
    )
