/* BLAKE2s (RFC 7693), with no key and a result of 8 bytes. Unlike a CRC, it has no pattern of
 * differences that it always misses. */
#ifndef RUNNER_DIGEST_H
#define RUNNER_DIGEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DIGEST_WORDS 2U
#define DIGEST_BLOCK_BYTES 64U

static const uint32_t DIGEST_START[8] = {0x6a09e667U, 0xbb67ae85U, 0x3c6ef372U, 0xa54ff53aU,
                                         0x510e527fU, 0x9b05688cU, 0x1f83d9abU, 0x5be0cd19U};

/* For each round, the order of the block's words: a hexadecimal digit each, from the left. */
static const uint64_t DIGEST_ORDERS[10] = {
    0x0123456789abcdefU, 0xea489fd61c02b753U, 0xb8c052fdae367194U, 0x7931dcbe265a40f8U,
    0x905724afe1bc683dU, 0x2c6a0b834d75fe19U, 0xc51fed4a0763928bU, 0xdb7ec13950f4862aU,
    0x6fe9b308c2d714a5U, 0xa2847615fb9e3cd0U};

static inline uint32_t digest_rotated(uint32_t word, unsigned bits) {
    return word >> bits | word << (32U - bits);
}

/* The first four mixes of a round take the columns of a 4 by 4 matrix, and the rest its diagonals.
 */
static inline void digest_mix(uint32_t matrix[16], unsigned mix, uint32_t first, uint32_t second) {
    const unsigned slant = mix / 4U;
    uint32_t *a = &matrix[mix % 4U];
    uint32_t *b = &matrix[4U + (mix + slant) % 4U];
    uint32_t *c = &matrix[8U + (mix + 2U * slant) % 4U];
    uint32_t *d = &matrix[12U + (mix + 3U * slant) % 4U];
    *a += *b + first;
    *d = digest_rotated(*d ^ *a, 16U);
    *c += *d;
    *b = digest_rotated(*b ^ *c, 12U);
    *a += *b + second;
    *d = digest_rotated(*d ^ *a, 8U);
    *c += *d;
    *b = digest_rotated(*b ^ *c, 7U);
}

static inline void digest_add_block(uint32_t chain[8], const uint32_t block[16],
                                    uint32_t bytes_so_far, bool is_last) {
    uint32_t matrix[16];
    for (unsigned i = 0; i < 8U; i++) {
        matrix[i] = chain[i];
        matrix[8U + i] = DIGEST_START[i];
    }
    matrix[12] ^= bytes_so_far;
    matrix[14] ^= is_last ? UINT32_MAX : 0U;
    for (unsigned pass = 0; pass < 10U; pass++) {
        uint64_t order = DIGEST_ORDERS[pass];
        for (unsigned mix = 0; mix < 8U; mix++) {
            digest_mix(matrix, mix, block[order >> 60], block[(order >> 56) & 15U]);
            order <<= 8;
        }
    }
    for (unsigned i = 0; i < 8U; i++) {
        chain[i] ^= matrix[i] ^ matrix[8U + i];
    }
}

static inline void digest_of(const uint8_t *bytes, size_t size, uint32_t digest[DIGEST_WORDS]) {
    uint32_t chain[8];
    __builtin_memcpy(chain, DIGEST_START, sizeof chain);
    chain[0] ^= 0x01010000U | 4U * DIGEST_WORDS;
    size_t done = 0;
    do {
        uint32_t block[16] = {0};
        const size_t count = size - done < DIGEST_BLOCK_BYTES ? size - done : DIGEST_BLOCK_BYTES;
        __builtin_memcpy(block, &bytes[done], count);
        done += count;
        digest_add_block(chain, block, (uint32_t)done, done == size);
    } while (done < size);
    __builtin_memcpy(digest, chain, sizeof(uint32_t) * DIGEST_WORDS);
}

#endif
