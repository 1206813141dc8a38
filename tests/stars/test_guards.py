"""What the star camera does with a damaged state, or at the bounds of its search."""

import itertools

import numpy as np
import pytest

from flightsw.navigators.stars.records import MAX_FIELD_STARS, NO_STAR
from flightsw.navigators.stars.search import MAX_TRIALS
from flightsw.num.status import Status
from support.moments import answers, in_c, moment


@pytest.fixture
def now():
    return moment("stars-centroids", "solve", "frames=1")


def test_a_damaged_catalogue_or_belief_is_refused():
    now = moment("stars-centroids", "sight", "frames=1")
    assert now.step()[0] == Status.OK
    count, merit = now.config["catalogue"]["star_count"], now.state["belief"]["merits"][-1:]
    found = answers(lambda: now.step()[0], (count, 2**30), (merit, np.nan))
    assert found == [Status.NOT_INITIALISED, Status.NOT_FINITE]


def test_no_dot_is_matched_in_an_empty_field(now):
    now.work["field"]["count"] = 0
    assert in_c("stars/refine").match_dots(now.config, now.work) == 0
    assert (now.work["fit"]["matches"][: now.work["belief"]["dot_count"]] == NO_STAR).all()


def test_a_match_beyond_the_field_counts_as_none(now):
    refine, matches = in_c("stars/refine"), now.work["fit"]["matches"]

    def refined():
        work, output = now.work.copy(), now.output.copy()
        refine.fit_matches(now.config, work)
        refine.learn_floor(now.config, work)
        refine.name_dots(now.config, now.config["catalogue"], work, output)
        return work["belief"].tobytes()

    match = matches[np.argmax(matches >= 0), ...]
    beyond, none = answers(refined, (match, MAX_FIELD_STARS), (match, NO_STAR))
    assert beyond == none != refined()


def test_the_search_makes_no_trial_beyond_its_bound(now):
    def solves():
        given, search = (now.config, now.config["catalogue"], now.input), in_c("stars/search")
        pairs = itertools.permutations(range(1, int(now.work["group"]["count"])), 2)
        return any(search.search_triangle(*given, *pair, now.work, now.output) for pair in pairs)

    assert answers(solves, (now.output["trials"], MAX_TRIALS), (now.output["trials"], 0)) == [0, 1]
