/* The pose navigator's records and constants.
 *
 * The orbit frame is the chaser's: x radial, y along track, z normal. Camera axes are right, down
 * and forward, and pixel (0, 0) is the centre of the top left one. A quaternion has its scalar
 * last, and turns body axes into the orbit frame. Time is seconds from the prior. */
#ifndef FSW_NAVIGATORS_POSE_RECORDS_H
#define FSW_NAVIGATORS_POSE_RECORDS_H

#include "filters/editing.h"
#include "filters/operations.h"
#include "filters/unscented.h"
#include "models/tumbling.h"
#include "num/assignment.h"
#include "num/convolution.h"

#define FSW_POSE_STATES 12
#define FSW_POSE_POINTS 25
#define FSW_POSE_MAX_SUBSTEPS 4096
#define FSW_POSE_MAX_CORNERS 16
#define FSW_POSE_MAX_FACES 28
#define FSW_POSE_MAX_DETECTIONS 16
#define FSW_POSE_MIN_PAIRS 3
/* Three rows for each must fit the unscented filter. */
#define FSW_POSE_MAX_PAIRS 10
#define FSW_POSE_MAX_ROWS 30
#define FSW_POSE_MAX_IMAGE_PX 16384

/* A tile has a margin on each side, and the network looks for corners in the core that is left. */
#define FSW_POSE_TILE_PX 49
#define FSW_POSE_MARGIN_PX 8
#define FSW_POSE_CORE_PX 32
/* The network works on cells of 2 by 2 pixels. */
#define FSW_POSE_CELL_PX 2
#define FSW_POSE_TILE_CELLS 24
#define FSW_POSE_CORE_CELLS 16
#define FSW_POSE_FEATURES 8
#define FSW_POSE_WIDTH 16
#define FSW_POSE_HEADS 3
/* A head's output is HEAD_ZERO + HEAD_UNIT times a log-odds, or an offset in pixels. */
#define FSW_POSE_HEAD_ZERO 16384
#define FSW_POSE_HEAD_UNIT 256

typedef enum {
    FSW_POSE_METHOD_CONSISTENT = 0, /* On pixels and depth, with shared jitter and outlier tests. */
    FSW_POSE_METHOD_FIXED = 1,      /* On back-projected points, with a fixed covariance. */
    FSW_POSE_METHOD_MTF = 2,        /* The same, with the paper's measurement-noise tuning. */
    FSW_POSE_METHOD_PUBLISHED = 3   /* The same, with its process-noise tuning too. */
} fsw_pose_method;

/* Every kind first propagates to the input's time, unless it is a late measurement. An image is a
 * PROPAGATE, which says where to look, then its TILEs, then a MEASURE, all with one time. */
typedef enum {
    FSW_POSE_KIND_PROPAGATE = 1,
    FSW_POSE_KIND_MEASURE = 2,  /* Updates with the tiles' detections and the input's own. */
    FSW_POSE_KIND_TILE = 3,     /* Finds corners, and keeps them for the MEASURE of its time. */
    FSW_POSE_KIND_ATTITUDE = 4, /* Updates with an attitude from some other source. */
    FSW_POSE_KIND_MANOEUVRE = 5,
    FSW_POSE_KIND_RESET = 6 /* Keeps the estimate, and takes the prior's covariance. */
} fsw_pose_kind;

typedef enum {
    FSW_POSE_OUTCOME_NONE = 0,
    FSW_POSE_OUTCOME_USED = 1,
    FSW_POSE_OUTCOME_TOO_FEW = 2, /* Under three detections were paired with corners. */
    FSW_POSE_OUTCOME_REJECTED =
        3,                     /* Under three corners passed the gate, or an attitude did not. */
    FSW_POSE_OUTCOME_LOST = 4, /* The attitude is too uncertain to tell corners apart. */
    FSW_POSE_OUTCOME_INHIBITED = 5
} fsw_pose_outcome;

/* What became of one detection. */
typedef enum {
    FSW_POSE_FATE_UNMATCHED = 0,
    FSW_POSE_FATE_PAIRED = 1, /* With a corner, but not used. */
    FSW_POSE_FATE_USED = 2,
    FSW_POSE_FATE_DROPPED = 3 /* As an outlier. */
} fsw_pose_fate;

/* Four layers for fsw_convolve(). With all zeros it finds nothing. */
typedef struct {
    int8_t first_weights[FSW_POSE_WIDTH * (FSW_TAPS * FSW_POSE_FEATURES)];
    int8_t second_weights[FSW_POSE_WIDTH * (FSW_TAPS * FSW_POSE_WIDTH)];
    int8_t third_weights[FSW_POSE_WIDTH * (FSW_TAPS * FSW_POSE_WIDTH)];
    int8_t head_weights[FSW_POSE_HEADS * (FSW_TAPS * FSW_POSE_WIDTH)];
    int16_t first_biases[FSW_POSE_WIDTH];
    int16_t second_biases[FSW_POSE_WIDTH];
    int16_t third_biases[FSW_POSE_WIDTH];
    int16_t head_biases[FSW_POSE_HEADS];
    uint8_t first_shifts[FSW_POSE_WIDTH];
    uint8_t second_shifts[FSW_POSE_WIDTH];
    uint8_t third_shifts[FSW_POSE_WIDTH];
    uint8_t head_shifts[FSW_POSE_HEADS];
    uint8_t padding[7];
} fsw_pose_network;

/* Where a comment ends with a value in brackets, zero stands for that value. */
typedef struct {
    uint32_t method;              /* A fsw_pose_method. */
    uint32_t pixels_only;         /* 1 if there is no depth sensor. Only for CONSISTENT. */
    uint32_t no_gravity_gradient; /* 1 leaves that torque out. */
    uint32_t restart_after;       /* Poorly matched frames in a row. [5] */
    uint32_t corner_count;
    uint32_t face_count;
    uint32_t image_px[2]; /* Width and height. [1280] */
    uint32_t
        corner_faces[FSW_POSE_MAX_CORNERS]; /* Bit f is set if it is on face f. [never hidden] */
    double corners_m[FSW_POSE_MAX_CORNERS * 3]; /* In body axes, from the centre of mass. */
    double faces[FSW_POSE_MAX_FACES * 4];       /* The outward unit normal, and its offset in m. */
    double inertia_kg_m2[3 * 3];                /* The upper triangle is read. */
    double orbit_radius_m;
    double mu_m3_s2;           /* [the Earth's] */
    double max_step_s;         /* Of the integrator. [1] */
    double focal_px[2];        /* Across and down. [1280] */
    double centre_px[2];       /* The principal point. [half of image_px, if both are zero] */
    double camera_axes[3 * 3]; /* Right, down and forward, in the orbit frame. [z, x, y] */
    double position_m[3];      /* The prior: the target from the chaser, in the orbit frame. */
    double velocity_m_s[3];
    double quaternion[4];           /* [no turn] */
    double rate_rad_s[3];           /* From the orbit frame, in body axes. */
    double sigmas[FSW_POSE_STATES]; /* In m, m/s, MRPs and rad/s. [1, 0.1, 0.01, 0.001] */
    double velocity_noise_m2_s3;    /* Process noise density. [1e-20 if CONSISTENT, or 1e-14] */
    double rate_noise_rad2_s3;      /* [1e-22 if CONSISTENT, or 1e-14] */
    double gate_m;                  /* The farthest that a detection is from its corner. [1] */
    double gate_nis; /* For each corner and attitude. [CONSISTENT: 16.3, or 13.8 with no depth] */
    double underweighting;  /* See fsw_underweighted(). */
    double max_late_s;      /* A measurement may be this much older than the estimate. */
    double pixel_sigma_px;  /* CONSISTENT: the noise that it starts from. [0.5] */
    double depth_sigma_m;   /* [0.01] */
    double jitter_shift_px; /* CONSISTENT, and for windows: sigmas of each frame's shake. */
    double jitter_roll_rad;
    double point_covariance_m2[3 * 3]; /* The other methods: in camera axes; the upper triangle. */
    double depth_unit_m;               /* One count of a tile's depths. [0.001] */
    double min_likelihood;             /* Of a peak that counts as a corner. [0.4] */
    fsw_pose_network network;
} fsw_pose_config;

typedef struct {
    uint32_t kind;            /* A fsw_pose_kind. */
    uint32_t detection_count; /* Measure. */
    uint32_t edit;            /* Measure and attitude: a fsw_edit. */
    uint32_t padding_after_edit;
    double time_s;
    fsw_manoeuvre manoeuvre; /* In m/s in the orbit frame: the target's burn less the chaser's. */
    double quaternion[4];    /* Attitude: of either sign and any length. */
    double attitude_sigma_rad;
    double detections[FSW_POSE_MAX_DETECTIONS * 3]; /* Column, row, and depth in m or 0 for none. */
    int32_t origin_px[2]; /* Tile: the column and row of its first pixel. */
    uint8_t pixels[FSW_POSE_TILE_PX * FSW_POSE_TILE_PX];
    uint8_t padding[5];
    uint16_t depths[FSW_POSE_TILE_PX * FSW_POSE_TILE_PX]; /* Along the camera's axis. 0 is none. */
} fsw_pose_input;

/* A tile gives only the fields down to `lost`. A failed step adds the unchanged estimate. */
typedef struct {
    double time_s;
    fsw_health health; /* Counts attitudes, and frames with three or more usable detections. */
    uint32_t outcome;  /* A fsw_pose_outcome. */
    uint32_t faults;   /* Failed steps so far. */
    uint32_t detection_count;
    uint32_t restarts;
    uint32_t lost; /* 1 while the attitude means nothing. An ATTITUDE input ends that. */
    /* Propagate: the tiles to send, by their origins. With no windows, cover search_px instead. */
    uint32_t window_count;
    int32_t search_px[4]; /* The first column and row, and those after the last. */
    int32_t windows_px[FSW_POSE_MAX_CORNERS * 2];
    double position_m[3];
    double velocity_m_s[3];
    double mrp[3];
    double rate_rad_s[3];
    double quaternion[4];
    double position_sigma_m[3];
    double velocity_sigma_m_s[3];
    double mrp_sigma[3];
    double rate_sigma_rad_s[3];
    double covariance[FSW_POSE_STATES * FSW_POSE_STATES];
    double noise_scale; /* CONSISTENT: the corners' variance, over that of the config. */
    double nis;         /* Per row of the update, so 1 on average. */
    double attitude_residual_rad[3]; /* Attitude: from the estimate, in body axes. */
    /* Measure: a row for each detection. Residuals are before the update, in px, px and m for
     * CONSISTENT and otherwise in m. */
    uint8_t fates[FSW_POSE_MAX_DETECTIONS];   /* Each a fsw_pose_fate. */
    uint8_t corners[FSW_POSE_MAX_DETECTIONS]; /* Which it was paired with. */
    double detections[FSW_POSE_MAX_DETECTIONS * 3];
    double residuals[FSW_POSE_MAX_DETECTIONS * 3];
    double residual_sigmas[FSW_POSE_MAX_DETECTIONS * 3];
} fsw_pose_output;

/* All that a step may change. */
typedef struct {
    double time_s;
    double x[FSW_POSE_STATES];
    double root[FSW_POSE_STATES * FSW_POSE_STATES];
    double noise_scale;
    double barrier_s;  /* The last manoeuvre, reset, restart or replaced attitude. */
    double measured_s; /* Of the last frame, so that a repeat is refused. -1 before the first. */
    double oriented_s; /* The same for attitudes. */
    double detected_s; /* Of the detections below. */
    fsw_health health;
    uint32_t misses; /* Poorly matched frames in a row. */
    uint32_t restarts;
    uint32_t widened;  /* 1 from a restart until the next update. */
    uint32_t tracking; /* 1 if the last frame was used. */
    uint32_t lost;
    uint32_t detection_count;
    double detections[FSW_POSE_MAX_DETECTIONS * 4]; /* Column, row, depth and log-odds. */
} fsw_pose_belief;

typedef struct {
    uint32_t initialised;
    uint32_t faults;
    fsw_pose_belief belief;
    fsw_tumbling_body body;
    fsw_unscented_tuning tuning;
    fsw_pose_config config; /* With its defaults filled in. */
} fsw_pose_state;

/* The network's planes. Each layer takes a cell off every side. */
typedef struct {
    int16_t features[FSW_POSE_TILE_CELLS * (FSW_POSE_TILE_CELLS * FSW_POSE_FEATURES)];
    int16_t first[22 * (22 * FSW_POSE_WIDTH)];
    int16_t second[20 * (20 * FSW_POSE_WIDTH)];
    int16_t third[18 * (18 * FSW_POSE_WIDTH)];
    int16_t heads[FSW_POSE_CORE_CELLS * (FSW_POSE_CORE_CELLS * FSW_POSE_HEADS)];
    fsw_convolution_work convolution;
} fsw_pose_planes;

/* Least squares for a corner's depth, and three slopes about it. */
typedef struct {
    double terms[4];
    double normal[4 * 4];
    double solution[4];
} fsw_pose_depth_fit;

typedef struct {
    fsw_pose_belief belief;         /* Becomes the state's if the step succeeds. */
    double late_s;                  /* How far the input lies behind it. */
    double x_then[FSW_POSE_STATES]; /* The estimate at a frame's time. */
    /* The body as the camera has it. */
    double to_body[3 * 3];
    double to_camera[3 * 3];
    double origin_m[3];
    double vector[4];
    double quaternion[4];
    double other_quaternion[4];
    /* Association, in metres. */
    uint32_t visible_count;
    uint32_t pair_count;
    uint32_t visible[FSW_POSE_MAX_CORNERS];
    uint32_t paired[FSW_POSE_MAX_PAIRS]; /* The detections of the update. */
    double expected[FSW_POSE_MAX_CORNERS * 3];
    double seen[FSW_POSE_MAX_DETECTIONS * 3];
    double shift[3];
    double best_shift[3];
    double costs[FSW_POSE_MAX_DETECTIONS * FSW_POSE_MAX_CORNERS];
    fsw_assignment_work assignment;
    /* The filter. */
    double points[FSW_POSE_POINTS * FSW_POSE_STATES];
    double predictions[FSW_POSE_POINTS * FSW_POSE_MAX_ROWS];
    double measured[FSW_POSE_MAX_ROWS];
    double whitened[FSW_POSE_MAX_ROWS];
    double rolling[FSW_POSE_MAX_ROWS];
    double noise[FSW_POSE_MAX_ROWS * FSW_POSE_MAX_ROWS];
    double spread[FSW_POSE_MAX_ROWS * FSW_POSE_MAX_ROWS];
    double directions[FSW_POSE_MAX_ROWS * FSW_POSE_MAX_ROWS];
    double last_root[FSW_POSE_STATES * FSW_POSE_STATES];
    fsw_unscented_moments moments;
    fsw_unscented_work unscented;
    fsw_tumbling_work motion;
    fsw_pose_planes planes;
    fsw_pose_depth_fit depth_fit;
} fsw_pose_work;

#endif
