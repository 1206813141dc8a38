/* Why a call failed. Tapes store these numbers, so they never change. */
#ifndef FSW_NUM_STATUS_H
#define FSW_NUM_STATUS_H

typedef enum {
    FSW_OK = 0,                     /* The call did its work. */
    FSW_NOT_FINITE = 1,             /* An input or a result is infinite or NaN. */
    FSW_BAD_SIZE = 2,               /* A size is zero or above its compile-time maximum. */
    FSW_BAD_VARIANCE = 3,           /* A measurement variance is not positive. */
    FSW_NOT_POSITIVE_DEFINITE = 4,  /* A covariance cannot be factorised. */
    FSW_SINGULAR_GEOMETRY = 5,      /* A zero range, a pole of the angles, or parallel lines. */
    FSW_TIME_BACKWARDS = 6,         /* The input is older than the estimate. */
    FSW_BAD_CONFIG = 7,             /* A setting is outside its range. */
    FSW_BAD_KIND = 8,               /* The input's kind is unknown. */
    FSW_BAD_INPUT = 9,              /* A field of the input is outside its range. */
    FSW_NOT_INITIALISED = 10,       /* There has been no successful init. */
    FSW_OUTSIDE_EPHEMERIS = 11,     /* The on-board table does not cover the time. */
    FSW_TOO_MANY_SUBSTEPS = 12,     /* The interval is too long for one call. */
    FSW_TOO_FEW_MEASUREMENTS = 13,  /* The data do not determine the answer. */
    FSW_TOO_MANY_MEASUREMENTS = 14, /* The measurement store is full. */
    FSW_NOT_CONVERGED = 15,         /* An iteration reached its bound. */
    FSW_OUTSIDE_MODEL = 16,         /* The model does not hold for this state. */
    FSW_BEHIND_CAMERA = 17,         /* The target is predicted opposite to where it was seen. */
    FSW_OUT_OF_SEQUENCE = 18,       /* The input does not fit the present phase. */
    FSW_DAMAGED = 19,               /* A checkpoint or a state does not match its seal. */
    FSW_OUT_OF_RANGE = 20,          /* An index or an integer would have left its bounds. */
    FSW_NULL_POINTER = 21           /* An entry point was given a null pointer. */
} fsw_status;

#endif
