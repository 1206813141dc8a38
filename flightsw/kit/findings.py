"""What the burn watch makes of its suspects: whether to act, whom to blame, and what to report."""

from enum import IntEnum
from typing import Annotated

from flightsw.kit.innovation import INNOVATION_VALUES, Innovation
from flightsw.kit.suspects import (
    SUSPECT_FIRST_BURN,
    SUSPECT_OFFSET,
    SUSPECT_OUTLIER,
    SUSPECTS,
    Suspects,
    evidence_scale,
    suspect_all_evidence,
    suspect_estimate,
    suspect_forget,
    suspect_least_size,
    suspect_score,
)
from flightsw.num.elementary import exp
from flightsw.num.memory import Struct, Vector, clear, new_matrix, new_vector
from flightsw.num.scalar import (
    DBL_MAX,
    count_up,
    is_finite,
    is_non_negative,
    is_positive,
    maximum,
    minimum,
    sqrt,
)
from flightsw.num.types import U32, Vector3, Within, inline
from flightsw.num.vector import copy, dot, norm, scale

# The score that a suspect needs if it stands for the whole run. A craft that has burnt once is
# likelier to again.
BURNS_SCORE = 23.0
BURNS_LATER_SCORE = 14.0
# The share of the run that an outlier stands for.
BURNS_OUTLIER_SHARE = 0.01
# The score is divided by a mean of the NIS that fades so, in case the noise is understated.
BURNS_NOISE_FADE = 0.02
# So many gated in a row are tested together. A suspect may leave this share of their NIS: a burn at
# a slightly wrong time leaves 4%, and a ramp fitted to a step leaves 20%.
BURNS_RUN = 8
BURNS_RUN_MISFIT = 0.08
# So many in a row withdraw a correction.
BURNS_RETURN = 3
# Two residuals agree if the square of their difference is within this share of the square of one.
BURNS_AGREEMENT = 0.1
# The gate is opened at this count. A gated measurement adds 1 if it agrees with the one before.
BURNS_SHUT = 100.0
BURNS_SHUT_BY_STRAY = 0.2
BURNS_SHUT_BY_USED = -0.25
BURNS_LEAST_REOPENING = 4.0
BURNS_MOST_REOPENING = 1e6
# A burn that stays hidden has this many times the variance of the velocity. They are allowed for
# each time that the run has grown by this share.
BURNS_HIDDEN_VARIANCE = 0.015
BURNS_ALLOWANCE_STEP = 0.02
# A suspect's time is only roughly that of the burn, so evidence is trusted up to this score.
BURNS_MOST_SCORE = 50.0
# For that reason too, a chance goes as the exponential of this times the score, and not of half.
BURNS_SHARPNESS = 0.25

BurnSlot = Annotated[int, Within(SUSPECT_FIRST_BURN, SUSPECTS - 1)]
BurnWeights = Annotated[Vector, SUSPECTS]


class Remedy(IntEnum):
    NONE = 0
    CAUSE = 1  # Correct for the suspects.
    WITHDRAWAL = 2  # Take the last correction back.
    REOPENING = 3  # Multiply the covariance by the amount.
    ALLOWANCE = 4  # Add that share of the velocity's variance, for burns too small to see.


class BurnConfig(Struct):
    max_change: float  # The largest burn to believe in, in the unit of speed. 0 is no watch.
    resolution_s: float  # Burns this close to the present need not be told apart in time.


class BurnsFound(Struct):
    count: U32  # Burns found so far.
    withdrawn: U32  # Those of them that the next measurements showed to be a run of outliers.
    widenings: U32  # For a burn, for what is left of one, or for an outlier that got in.
    reopenings: U32  # Of a gate that stayed shut with no such cause.
    time_s: float  # Of the cause of the last widening.
    time_sigma_s: float
    noticed_s: float
    change: float  # The size of the part that had shown by then. 0 for an outlier.


class BurnWatch(Struct):
    """All zeros is a watch that starts at time 0."""

    found: BurnsFound
    start_s: float
    excess: float  # A fading mean of the NIS for each value, less 1.
    held: U32  # Gated in a row.
    held_nis: float
    shut: float
    returning: U32  # Gated in a row that the estimate would fit without its last correction.
    allowed_s: float  # Burns too small to see have been allowed for up to this time.
    due: Remedy
    amount: float
    gated_residual: Vector3  # The last one.
    suspects: Suspects


@inline
def burns_on(config: BurnConfig) -> bool:
    return config.max_change > 0.0


def burns_valid(config: BurnConfig) -> bool:
    if not is_non_negative(config.max_change) or not is_non_negative(config.resolution_s):
        return False
    return not burns_on(config) or is_positive(config.resolution_s)


@inline
def burns_are_finite(found: BurnsFound) -> bool:
    return is_finite(found.time_s + found.time_sigma_s + found.noticed_s + found.change)


def burns_age_s(watch: BurnWatch, slot: int, now_s: float) -> float:
    """Of a suspected burn. The start comes before the first, and the present after the last."""
    if slot < SUSPECT_FIRST_BURN:
        return now_s - watch.start_s
    return now_s - watch.suspects[slot].time_s if slot < SUSPECTS else 0.0


def burns_span_s(watch: BurnWatch, slot: BurnSlot, now_s: float) -> float:
    """The length of time that a suspect stands for: half way to each neighbour, by ratio of age."""
    age_s = burns_age_s(watch, slot, now_s)
    older_s = burns_age_s(watch, slot - 1, now_s)
    oldest_s = older_s if slot == SUSPECT_FIRST_BURN else sqrt(age_s * older_s)
    return oldest_s - sqrt(age_s * burns_age_s(watch, slot + 1, now_s))


def burns_make_room(config: BurnConfig, watch: BurnWatch, now_s: float) -> BurnSlot:
    """The suspect that will be missed least, so that the ages of the others keep even ratios."""
    dropped = SUSPECT_FIRST_BURN
    least = DBL_MAX
    for slot in range(SUSPECT_FIRST_BURN, SUSPECTS):
        older_s = burns_age_s(watch, slot - 1, now_s) + config.resolution_s
        ratio = older_s / (burns_age_s(watch, slot + 1, now_s) + config.resolution_s)
        if ratio < least:
            least = ratio
            dropped = slot
    return dropped


def burns_show_in_used(config: BurnConfig, watch: BurnWatch, now_s: float) -> bool:
    """A cause must beat an offset of the sensor too, which no widening would mend."""
    offset = watch.suspects[SUSPECT_OFFSET]
    to_beat = suspect_score(offset.taken.information, offset.cautious_pull, 0.0)
    noise = 1.0 + maximum(watch.excess, 0.0)
    needed = BURNS_SCORE if watch.found.count == 0 else BURNS_LATER_SCORE
    for slot in range(SUSPECT_OUTLIER, SUSPECTS):
        suspect = watch.suspects[slot]
        score = suspect_score(suspect.taken.information, suspect.cautious_pull, suspect.prior)
        surplus = (score - to_beat) / noise - needed
        if surplus <= 0.0:
            continue
        # A short time is an unlikely one, and there are many more like it to try.
        share = BURNS_OUTLIER_SHARE
        if slot >= SUSPECT_FIRST_BURN:
            share = burns_span_s(watch, slot, now_s) / (now_s - watch.start_s + config.resolution_s)
        if share * exp(minimum(0.5 * surplus, BURNS_SCORE)) > 1.0:
            return True
    return False


def burns_show_in_gated(config: BurnConfig, watch: BurnWatch, values: float) -> bool:
    """Whether one cause explains a run of gated measurements. Outliers do not agree so well."""
    needed = (1.0 - BURNS_RUN_MISFIT) * watch.held_nis - values
    for slot in range(SUSPECT_OUTLIER, SUSPECTS):
        suspect = watch.suspects[slot]
        information = new_matrix(3, 3)
        pull = new_vector(3)
        suspect_all_evidence(suspect, information, pull)
        before = suspect_score(suspect.taken.information, suspect.taken.pull, suspect.prior)
        explained = suspect_score(information, pull, suspect.prior) - before
        is_too_large = suspect_least_size(information, pull) > config.max_change
        if explained > maximum(needed, BURNS_SCORE) and not (
            is_too_large and slot != SUSPECT_OUTLIER
        ):
            return True
    return False


def burns_release(watch: BurnWatch) -> None:
    """Ends a run of gated measurements."""
    for slot in range(SUSPECTS):
        clear(watch.suspects[slot].held)
    watch.held = 0
    watch.returning = 0
    watch.held_nis = 0.0


def burns_agree(residual: Vector3, other: Vector3) -> bool:
    square = 0.0
    for i in range(INNOVATION_VALUES):
        difference = residual[i] - other[i]
        square += difference * difference
    return square < BURNS_AGREEMENT * dot(INNOVATION_VALUES, other, other)


def burns_reopening(innovation: Innovation) -> float:
    """The factor on the covariance that brings this residual well inside it."""
    predicted = 0.0
    for i in range(innovation.count):
        predicted += innovation.spread[i][i] - innovation.variances[i]
    needed = BURNS_LEAST_REOPENING * dot(
        INNOVATION_VALUES, innovation.residual, innovation.residual
    )
    if not needed < BURNS_MOST_REOPENING * predicted:
        return BURNS_MOST_REOPENING
    return maximum(needed / predicted, BURNS_LEAST_REOPENING)


def burns_expect_more(watch: BurnWatch, now_s: float) -> None:
    """Burns that hide in the noise are taken to come as often as those that are found.

    It takes two to give a rate. An allowance after one would only hide the second.
    """
    gaps = float(watch.found.count) - float(watch.found.withdrawn) - 1.0
    since_s = now_s - watch.allowed_s
    elapsed_s = now_s - watch.start_s
    if gaps > 0.0 and elapsed_s > 0.0 and since_s > BURNS_ALLOWANCE_STEP * elapsed_s:
        watch.allowed_s = now_s
        watch.due = Remedy.ALLOWANCE
        watch.amount = BURNS_HIDDEN_VARIANCE * minimum(gaps * since_s / elapsed_s, 1.0)


def burns_judge_used(
    config: BurnConfig, watch: BurnWatch, innovation: Innovation, caution: float, now_s: float
) -> None:
    """Counts a used measurement that the suspects have heard, and sets what is due."""
    if watch.held > 0:
        burns_release(watch)
    watch.shut = maximum(watch.shut + BURNS_SHUT_BY_USED, 0.0)
    excess = caution * caution * innovation.nis / float(max(innovation.count, 1)) - 1.0
    watch.excess += BURNS_NOISE_FADE * (excess - watch.excess)
    if burns_show_in_used(config, watch, now_s):
        watch.due = Remedy.CAUSE
    else:
        burns_expect_more(watch, now_s)


def burns_judge_gated(
    config: BurnConfig, watch: BurnWatch, innovation: Innovation, undone: Vector3
) -> None:
    """The same for a gated one. Its residual would be `undone` if the last correction was wrong."""
    is_steady = burns_agree(innovation.residual, watch.gated_residual)
    watch.shut += 1.0 if is_steady else BURNS_SHUT_BY_STRAY
    copy(INNOVATION_VALUES, innovation.residual, watch.gated_residual)
    watch.returning = count_up(watch.returning) if burns_agree(innovation.residual, undone) else 0
    watch.held = count_up(watch.held)
    watch.held_nis += innovation.nis
    if watch.returning >= BURNS_RETURN:
        watch.due = Remedy.WITHDRAWAL
    elif watch.held < BURNS_RUN:
        watch.due = Remedy.NONE
    elif burns_show_in_gated(config, watch, float(innovation.count) * float(watch.held)):
        watch.due = Remedy.CAUSE
    else:
        burns_release(watch)
    if watch.due == Remedy.NONE and watch.shut >= BURNS_SHUT:
        watch.shut = 0.0
        watch.due = Remedy.REOPENING
        watch.amount = burns_reopening(innovation)


def burns_scores(watch: BurnWatch, scores: BurnWeights) -> float:
    """Returns the best."""
    best = 0.0
    for slot in range(SUSPECT_OUTLIER, SUSPECTS):
        root = new_matrix(3, 3)
        sizes = new_vector(3)
        scores[slot] = suspect_estimate(watch.suspects[slot], root, sizes)
        best = maximum(best, scores[slot])
    return best


def burns_blame(watch: BurnWatch, now_s: float, weights: BurnWeights) -> None:
    """The chance that each suspect is the cause. The weights start as zeros."""
    best = burns_scores(watch, weights)
    if best > BURNS_MOST_SCORE:
        for slot in range(SUSPECT_OUTLIER, SUSPECTS):
            evidence_scale(BURNS_MOST_SCORE / best, watch.suspects[slot].taken)
            evidence_scale(BURNS_MOST_SCORE / best, watch.suspects[slot].held)
        best = burns_scores(watch, weights)
    outlier = exp(BURNS_SHARPNESS * (weights[SUSPECT_OUTLIER] - best))
    total = 0.0
    likeliest = 0.0
    for slot in range(SUSPECT_FIRST_BURN, SUSPECTS):
        likelihood = exp(BURNS_SHARPNESS * (weights[slot] - best))
        likeliest = maximum(likeliest, likelihood)
        weights[slot] = likelihood * burns_span_s(watch, slot, now_s)
        total += weights[slot]
    # An outlier is as likely beforehand as a burn at the time that fits best.
    weights[SUSPECT_OUTLIER] = 0.0
    share = likeliest / (likeliest + outlier) if is_positive(total) else 0.0
    scale(SUSPECTS, share / total if is_positive(total) else 0.0, weights)
    weights[SUSPECT_OUTLIER] = 1.0 - share


def burns_date(watch: BurnWatch, weights: BurnWeights, now_s: float) -> None:
    """Puts the time and the size of the burn in what was found."""
    age_s = 0.0
    square_s2 = 0.0
    likeliest = 0.0
    for slot in range(SUSPECT_FIRST_BURN, SUSPECTS):
        weight = weights[slot] / (1.0 - weights[SUSPECT_OUTLIER])
        own_age_s = now_s - watch.suspects[slot].time_s
        span_s = burns_span_s(watch, slot, now_s)
        age_s += weight * own_age_s
        square_s2 += weight * (own_age_s * own_age_s + span_s * span_s / 12.0)
        if weight > likeliest:
            likeliest = weight
            root = new_matrix(3, 3)
            sizes = new_vector(3)
            suspect_estimate(watch.suspects[slot], root, sizes)
            watch.found.change = norm(3, sizes)
    watch.found.time_s = now_s - age_s
    watch.found.time_sigma_s = sqrt(maximum(square_s2 - age_s * age_s, 0.0))


def burns_begin_again(watch: BurnWatch, now_s: float) -> None:
    """Counts a widening, and starts to gather evidence afresh."""
    watch.found.widenings = count_up(watch.found.widenings)
    watch.found.noticed_s = now_s
    watch.allowed_s = now_s
    watch.shut = 0.0
    for slot in range(SUSPECT_OUTLIER, SUSPECTS):
        suspect_forget(watch.suspects[slot])
    burns_release(watch)


def burns_name(watch: BurnWatch, weights: BurnWeights, now_s: float) -> None:
    """Reports the cause of a correction."""
    found = watch.found
    had_burn = found.change > 0.0
    if weights[SUSPECT_OUTLIER] > 0.5:
        found.time_s = watch.suspects[SUSPECT_OUTLIER].time_s
        found.time_sigma_s = 0.0
        found.change = 0.0
    else:
        burns_date(watch, weights, now_s)
        # A time before the last notice is that of the same burn, which was larger than it seemed.
        if not had_burn or found.time_s > found.noticed_s:
            found.count = count_up(found.count)
    burns_begin_again(watch, now_s)


def burns_withdraw(watch: BurnWatch, now_s: float) -> None:
    """Reports that the last correction followed a run of outliers."""
    found = watch.found
    if found.change > 0.0 and found.withdrawn < found.count:
        found.withdrawn = count_up(found.withdrawn)
    found.change = 0.0
    burns_begin_again(watch, now_s)
