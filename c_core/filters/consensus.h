/* Average consensus, with a bound on how far the average may be scaled up into a sum.
 *
 * After any rounds, losses and splits, an agent holds a weighted mean of what each agent put in.
 * Beside its data, each contributor puts a 1 in its own slot of a list of shares, which is averaged
 * too and so shows those weights. */
#ifndef FSW_FILTERS_CONSENSUS_H
#define FSW_FILTERS_CONSENSUS_H

#include "num/vector.h"

/* Agents beyond this number share slots, which can only lower the gain. */
#define FSW_CONSENSUS_SLOTS 32
/* Below this a share is as good as none, and its inverse could overflow a product. */
#define FSW_MIN_SHARE 1e-30

/* An agent's weights sum to under 1, and two neighbours give each other the same. */
FSW_INLINE double fsw_metropolis_weight(uint32_t degree, uint32_t neighbour_degree) {
    return 1.0 / (1.0 + fsw_maximum((double)degree, (double)neighbour_degree));
}

/* Takes in one neighbour's values. `own` is what `mixed` held when the round began, so a lost
 * message leaves its weight with the agent itself. */
FSW_INLINE void fsw_consensus_mix(size_t n, double weight, const double *FSW_RESTRICT theirs,
                                  const double *FSW_RESTRICT own, double *FSW_RESTRICT mixed) {
    for (size_t i = 0; i < n; i++) {
        mixed[i] += weight * (theirs[i] - own[i]);
    }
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
