/* Written by tools/make_coefficients.py. Edit that script, not this file. */
#ifndef FSW_NUM_COEFFICIENTS_H
#define FSW_NUM_COEFFICIENTS_H
/* clang-format off */

/* pi/2 in parts of 33 bits */
static const double FSW_HALF_PI_PARTS[4] = {
    1.5707963267341256,
    6.077100506303966e-11,
    2.0222662487111665e-21,
    8.4784276603689e-32,
};

/* pi/4 and its rounding error */
static const double FSW_QUARTER_PI_PARTS[2] = {
    0.7853981633974483,
    3.061616997868383e-17,
};

/* atan(1/2) and its rounding error */
static const double FSW_ATAN_HALF_PARTS[2] = {
    0.4636476090008061,
    2.2698777452961687e-17,
};

/* ln 2 in 32 bits, and the rest */
static const double FSW_LN2_PARTS[2] = {
    0.6931471806019545,
    -4.2009150726810846e-11,
};

/* (sin x - x) / x^3 in x^2, |x| <= pi/4 */
#define FSW_SIN_TERMS_COUNT 7
static const double FSW_SIN_TERMS[7] = {
    -0.16666666666666666,
    0.008333333333333331,
    -0.00019841269841265017,
    2.755731921930192e-06,
    -2.5052106219521895e-08,
    1.6058529572267877e-10,
    -7.586576588171073e-13,
};

/* (cos x - 1 + x^2/2) / x^4 in x^2, |x| <= pi/4 */
#define FSW_COS_TERMS_COUNT 6
static const double FSW_COS_TERMS[6] = {
    0.041666666666666664,
    -0.0013888888888887382,
    2.480158729874307e-05,
    -2.7557317260008837e-07,
    2.0876143827993133e-09,
    -1.1382456778061306e-11,
};

/* (atan x - x) / x^3 in x^2, |x| <= 7/16 */
#define FSW_ATAN_TERMS_COUNT 12
static const double FSW_ATAN_TERMS[12] = {
    -0.3333333333333333,
    0.1999999999999941,
    -0.14285714285566806,
    0.11111111096645038,
    -0.09090908355602592,
    0.07692285554889286,
    -0.06666241923359964,
    0.05876946456755061,
    -0.05216679739313656,
    0.04492259293193656,
    -0.033128134256069586,
    0.014773184616983806,
};

/* (exp x - 1 - x) / x^2 in x, |x| <= ln(2)/2 */
#define FSW_EXP_TERMS_COUNT 12
static const double FSW_EXP_TERMS[12] = {
    0.5,
    0.16666666666666666,
    0.04166666666666668,
    0.008333333333333333,
    0.0013888888888879004,
    0.00019841269841263252,
    2.480158733663095e-05,
    2.7557319247344507e-06,
    2.755726307730941e-07,
    2.5052070959803662e-08,
    2.091821231913398e-09,
    1.6086677666787362e-10,
};

/* 2 (atanh x - x) / x^3 in x^2, |x| <= 0.1716 */
#define FSW_LOG_TERMS_COUNT 8
static const double FSW_LOG_TERMS[8] = {
    0.6666666666666666,
    0.4000000000000089,
    0.28571428570795937,
    0.2222222239345263,
    0.181817954545265,
    0.15386249788196105,
    0.1326850331279476,
    0.13089445145246312,
};

/* clang-format on */
#endif
