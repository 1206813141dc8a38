/* Average consensus, with a bound on how far the average may be scaled up into a sum.
 *
 * After any rounds, losses and splits, an agent holds a weighted mean of what each agent put in.
 * Beside its data, each contributor puts a 1 in its own slot of a list of shares, which is averaged
 * too and so shows those weights. */
#ifndef FSW_FILTERS_CONSENSUS_H
#define FSW_FILTERS_CONSENSUS_H

#include "num/pair.h"

/* Agents beyond this number share slots, which can only lower the gain. */
#define FSW_CONSENSUS_SLOTS 32
/* Below this a share is as good as none, and its inverse could overflow a product. */
#define FSW_MIN_SHARE 1e-30
/* A share is at most 1, but for rounding. */
#define FSW_MAX_SHARE 1.000001

/* An agent's weights sum to under 1, and two neighbours give each other the same. */
FSW_INLINE double fsw_metropolis_weight(uint32_t degree, uint32_t neighbour_degree) {
    return 1.0 / (1.0 + fsw_maximum((double)degree, (double)neighbour_degree));
}

/* Takes in up to 32 of a neighbour's values. `own` is what `mixed` held when the round began, so a
 * lost message leaves its weight with the agent itself. */
FSW_FORCE_INLINE void fsw_consensus_mix(size_t n, double weight, const double *theirs,
                                        const double *own, double *mixed) {
    FSW_INVARIANT(n <= (2U * (size_t)FSW_MAX_PAIRS));
    const double *given = fsw_own_source(n, theirs);
    const double *held = fsw_own_source(n, own);
    double *sums = fsw_own_address(n, mixed);
    fsw_pair parts[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = 0; k < n; k += 2U) {
        const fsw_pair gap =
            fsw_pair_axpy(-1.0, fsw_pair_load(held, k, 0, n), fsw_pair_load(given, k, 0, n));
        parts[k / 2U] = fsw_pair_axpy(weight, gap, fsw_pair_load(sums, k, 0, n));
    }
    fsw_pairs_store(parts, 0, n, sums);
}

/* Whether each is from 0 to FSW_MAX_SHARE. */
FSW_INLINE bool fsw_consensus_shares_valid(const double *shares) {
    /* Doubles that are not negative are in the order of their bits. A share that is negative or too
     * large sets the top bit, with no branch. Adding zero takes the sign off a negative zero. */
    fsw_double_bits most;
    most.value = FSW_MAX_SHARE;
    uint64_t merged = 0U;
    for (size_t slot = 0; slot < (size_t)FSW_CONSENSUS_SLOTS; slot++) {
        fsw_double_bits share;
        share.value = shares[slot] + 0.0;
        merged |= share.bits | (most.bits - share.bits);
    }
    return (merged >> 63U) == 0U;
}

/* The largest multiple of the mean that counts no contributor more than once; 0 if there is none.
 * At convergence it is the number of agents that took part. */
FSW_INLINE double fsw_consensus_gain(const double *shares) {
    double largest = 0.0;
    for (size_t slot = 0; slot < (size_t)FSW_CONSENSUS_SLOTS; slot++) {
        largest = fsw_maximum(shares[slot], largest);
    }
    return (largest > FSW_MIN_SHARE) ? (1.0 / largest) : 0.0;
}

#endif
