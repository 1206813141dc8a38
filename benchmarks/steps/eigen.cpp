// The problem on Eigen's fixed-size matrices, with no heap and no assertions. LAZY chooses between
// Eigen's two ways to multiply small matrices; the benchmark builds both and keeps the faster.
#ifdef __aarch64__
// Like with like: Eigen would otherwise ask for fused multiply-add by name.
#include <arm_neon.h>
#undef __ARM_FEATURE_FMA
#endif

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/LU>
#include <Eigen/QR>

#include "bench.h"
#include "model.h"

namespace {

constexpr int N = STATES;
constexpr int POINTS = 2 * N + 1;
template <int Rows, int Columns> using Matrix = Eigen::Matrix<double, Rows, Columns>;
using Square = Matrix<N, N>;
using Vector = Matrix<N, 1>;

template <class A, class B> auto times(const A &a, const B &b) {
#if LAZY
    return a.lazyProduct(b);
#else
    return a * b;
#endif
}

// Init has put each matrix in Eigen's own order, by columns.
struct Filter {
    explicit Filter(bench_config &stored)
        : f(stored.transition), q(stored.noise), p(stored.covariance), ht(stored.partials),
          x(stored.x), variance(stored.variance), alpha(stored.alpha), beta(stored.beta),
          kappa(stored.kappa) {
    }
    Eigen::Map<Square> f, q, p;
    Eigen::Map<Matrix<N, 2>> ht;
    Eigen::Map<Vector> x;
    double variance, alpha, beta, kappa;
};

void move_mean(Filter &filter) {
    const Vector moved = times(filter.f, filter.x);
    filter.x = moved;
}

EIGEN_DONT_INLINE void joseph_step(Filter filter, const Eigen::Vector2d &measured) {
    move_mean(filter);
    Square left = times(filter.f, filter.p);
    filter.p.noalias() = times(left, filter.f.transpose());
    filter.p += filter.q;

    const Matrix<N, 2> cross = times(filter.p, filter.ht);
    Eigen::Matrix2d spread = times(filter.ht.transpose(), cross);
    spread.diagonal().array() += filter.variance;
    const Matrix<N, 2> gain = cross * spread.inverse();
    const Eigen::Vector2d residual = measured - filter.ht.transpose() * filter.x;
    filter.x.noalias() += gain * residual;
    Square keep = Square::Identity();
    keep.noalias() -= times(gain, filter.ht.transpose());
    left.noalias() = times(keep, filter.p);
    filter.p.noalias() = times(left, keep.transpose());
    const Matrix<N, 2> scaled = filter.variance * gain;
    filter.p.noalias() += times(scaled, gain.transpose());
}

// Here p holds W and q holds N, with P = W'W and Q = N'N.
EIGEN_DONT_INLINE void square_root_step(Filter filter, const Eigen::Vector2d &measured) {
    move_mean(filter);
    Matrix<2 * N, N> stacked;
    stacked.topRows<N>().noalias() = times(filter.p, filter.f.transpose());
    stacked.bottomRows<N>() = filter.q;
    const Eigen::HouseholderQR<Eigen::Ref<Matrix<2 * N, N>>> in_place(stacked);
    filter.p = stacked.topRows<N>().triangularView<Eigen::Upper>();

    for (int i = 0; i < 2; i++) {
        const Vector projection = times(filter.p, filter.ht.col(i));
        const Vector direction = times(filter.p.transpose(), projection);
        const double spread = projection.squaredNorm() + filter.variance;
        filter.x += direction * ((measured[i] - filter.ht.col(i).dot(filter.x)) / spread);
        const Vector shrunk = projection / (spread + std::sqrt(spread * filter.variance));
        filter.p.noalias() -= times(shrunk, direction.transpose());
    }
}

// The offsets of the points from x, in columns.
Square draw(const Filter &filter, double reach, Matrix<N, POINTS> &points) {
    const Eigen::LLT<Square> factor(filter.p);
    Square offsets = factor.matrixL();
    offsets *= reach;
    points.col(0) = filter.x;
    points.middleCols<N>(1) = offsets.colwise() + filter.x;
    points.rightCols<N>() = (-offsets).colwise() + filter.x;
    return offsets;
}

EIGEN_DONT_INLINE void unscented_step(Filter filter, const Eigen::Vector2d &measured) {
    const double alpha_squared = filter.alpha * filter.alpha;
    const double reach_squared = alpha_squared * (N + filter.kappa);
    Matrix<POINTS, 1> mean_weights = Matrix<POINTS, 1>::Constant(0.5 / reach_squared);
    mean_weights[0] = 1.0 - N / reach_squared;
    Matrix<POINTS, 1> weights = mean_weights;
    weights[0] += 1.0 - alpha_squared + filter.beta;

    Matrix<N, POINTS> points, moved;
    draw(filter, std::sqrt(reach_squared), points);
    for (int i = 0; i < POINTS; i++) {
        move(points.col(i).data(), moved.col(i).data());
    }
    filter.x.noalias() = times(moved, mean_weights);
    moved.colwise() -= filter.x;
    points = moved * weights.asDiagonal();
    filter.p.noalias() = times(points, moved.transpose());
    filter.p += filter.q;

    const Square offsets = draw(filter, std::sqrt(reach_squared), points);
    Matrix<2, POINTS> seen;
    for (int i = 0; i < POINTS; i++) {
        observe(points.col(i).data(), seen.col(i).data());
    }
    const Eigen::Vector2d expected = times(seen, mean_weights);
    seen.colwise() -= expected;
    const Matrix<2, POINTS> weighted = seen * weights.asDiagonal();
    Eigen::Matrix2d spread = times(weighted, seen.transpose());
    spread.diagonal().array() += filter.variance;
    const Matrix<2, N> odd = weighted.middleCols<N>(1) - weighted.rightCols<N>();
    const Matrix<N, 2> cross = times(offsets, odd.transpose());
    const Matrix<N, 2> gain = cross * spread.inverse();
    filter.x.noalias() += gain * (measured - expected);
    filter.p.noalias() -= times(gain, cross.transpose());
}

} // namespace

fsw_status bench_init(bench_state *state, const bench_config *config) {
    state->filter = *config;
    Filter filter(state->filter);
    filter.f.transposeInPlace();
    if (config->form == BENCH_FORM_SQUARE_ROOT) {
        filter.p = Eigen::LLT<Square>(filter.p).matrixU();
        filter.q = Eigen::LLT<Square>(filter.q).matrixU();
    }
    return config->form == BENCH_FORM_UDU ? FSW_BAD_CONFIG : FSW_OK;
}

fsw_status bench_step(bench_state *state, bench_work *, const bench_input *input,
                      bench_output *output) {
    const Filter filter(state->filter);
    const uint32_t form = state->filter.form;
    const Eigen::Vector2d measured(input->measured);
    if (input->kind == BENCH_KIND_REPORT) {
        Eigen::Map<Vector>(output->x) = filter.x;
        Eigen::Map<Square> covariance(output->covariance);
        covariance = filter.p;
        if (form == BENCH_FORM_SQUARE_ROOT) {
            covariance = filter.p.transpose().lazyProduct(filter.p);
        }
    } else if (form == BENCH_FORM_JOSEPH) {
        joseph_step(filter, measured);
    } else if (form == BENCH_FORM_SQUARE_ROOT) {
        square_root_step(filter, measured);
    } else {
        unscented_step(filter, measured);
    }
    return FSW_OK;
}
