// The problem on Eigen's fixed-size matrices, with no heap and no assertions. WAY chooses one of
// three ways to multiply. The benchmark builds them all, and keeps the fastest for each form.
#ifdef __aarch64__
// Like with like: Eigen would otherwise ask for fused multiply-add by name.
#include <arm_neon.h>
#undef __ARM_FEATURE_FMA
#endif

#if WAY == 2
#define EIGEN_UNROLLING_LIMIT 400
#endif

#include <utility>

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/LU>

#include "bench.h"
#include "model.h"

namespace {

constexpr int N = STATES;
constexpr int POINTS = 2 * N + 1;
template <int Rows, int Columns> using Matrix = Eigen::Matrix<double, Rows, Columns>;
using Square = Matrix<N, N>;
using Vector = Matrix<N, 1>;

template <class A, class B> EIGEN_ALWAYS_INLINE auto times(const A &a, const B &b) {
#if WAY == 0
    return a * b;
#elif WAY == 1
    return a.lazyProduct(b);
#else
    // Each column as a sum of columns, which stays in registers at odd sizes too.
    using Column = Matrix<A::RowsAtCompileTime, 1>;
    Matrix<A::RowsAtCompileTime, B::ColsAtCompileTime> product;
    for (int j = 0; j < b.cols(); j++) {
        Column sum = a.col(0) * b(0, j);
        for (int k = 1; k < a.cols(); k++) {
            sum += a.col(k) * b(k, j);
        }
        product.col(j) = sum;
    }
    return product;
#endif
}

// Calls body(0) to body(Count - 1) with each number as a constant, so that blocks have fixed sizes.
template <class Body, int... Numbers>
EIGEN_ALWAYS_INLINE void unroll(Body body, std::integer_sequence<int, Numbers...>) {
    (body(std::integral_constant<int, Numbers>()), ...);
}

template <int Count, class Body> EIGEN_ALWAYS_INLINE void unroll(Body body) {
    unroll(body, std::make_integer_sequence<int, Count>());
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

EIGEN_ALWAYS_INLINE void predict(Filter &filter) {
    move_mean(filter);
    const Square left = times(filter.f, filter.p);
    filter.p = filter.q;
    filter.p.noalias() += times(left, filter.f.transpose());
}

// P -= K H P, with cross = P H' and spread = H P H'. Returns K.
EIGEN_ALWAYS_INLINE Matrix<N, 2> correct(Filter &filter, const Matrix<N, 2> &cross,
                                         Eigen::Matrix2d spread, const Eigen::Vector2d &residual) {
    spread.diagonal().array() += filter.variance;
    const Matrix<N, 2> gain = cross.lazyProduct(spread.inverse());
    filter.x.noalias() += gain.lazyProduct(residual);
    filter.p.noalias() -= gain.lazyProduct(cross.transpose());
    return gain;
}

EIGEN_ALWAYS_INLINE Matrix<N, 2> textbook_update(Filter &filter, const Eigen::Vector2d &measured) {
    const Matrix<N, 2> cross = times(filter.p, filter.ht);
    return correct(filter, cross, filter.ht.transpose().lazyProduct(cross),
                   measured - filter.ht.transpose().lazyProduct(filter.x));
}

// Rounding leaves P a little unsymmetric, and this form pays for no repair.
EIGEN_DONT_INLINE void textbook_step(Filter filter, const Eigen::Vector2d &measured) {
    predict(filter);
    textbook_update(filter, measured);
}

// Joseph's form as two updates of rank 2: with A = P - K H P, it is A - (A H' - K R) K'.
EIGEN_DONT_INLINE void joseph_step(Filter filter, const Eigen::Vector2d &measured) {
    predict(filter);
    const Matrix<N, 2> gain = textbook_update(filter, measured);
    Matrix<N, 2> excess = times(filter.p, filter.ht);
    excess -= filter.variance * gain;
    filter.p.noalias() -= excess.lazyProduct(gain.transpose());
}

#if STATES == 15
// a = a F', for the blocks that problem.py describes. Each block of 3 columns is changed before
// those that it reads, and the identities cost nothing.
template <class A> EIGEN_ALWAYS_INLINE void move_columns(const Filter &filter, A &&a) {
    enum {
        POSITION = 0,
        VELOCITY = 3,
        TILT = 6,
        FORCE_BIAS = 9,
        RATE_BIAS = 12
    };
    const auto part = [&](int first) { return a.template middleCols<3>(first); };
    const auto by = [&](int row, int column) {
        return filter.f.block<3, 3>(row, column).transpose();
    };
    part(POSITION) += filter.f(POSITION, VELOCITY) * part(VELOCITY);
    part(VELOCITY) += part(TILT).lazyProduct(by(VELOCITY, TILT)) +
                      part(FORCE_BIAS).lazyProduct(by(VELOCITY, FORCE_BIAS));
    part(TILT) =
        (part(TILT).lazyProduct(by(TILT, TILT)) + filter.f(TILT, RATE_BIAS) * part(RATE_BIAS))
            .eval();
    part(FORCE_BIAS) *= filter.f(FORCE_BIAS, FORCE_BIAS);
    part(RATE_BIAS) *= filter.f(RATE_BIAS, RATE_BIAS);
}

// The textbook form by hand, for a diagonal Q and measurements of the first two states.
EIGEN_DONT_INLINE void blocked_step(Filter filter, const Eigen::Vector2d &measured) {
    move_columns(filter, filter.x.transpose());
    move_columns(filter, filter.p);
#if WAY == 1
    move_columns(filter, filter.p.transpose());
#else
    filter.p.transposeInPlace();
    move_columns(filter, filter.p);
#endif
    filter.p.diagonal() += filter.q.diagonal();
    correct(filter, filter.p.leftCols<2>(), filter.p.topLeftCorner<2, 2>(),
            measured - filter.x.head<2>());
}
#endif

// Here p holds W and q holds the upper triangular N, with P = W'W and Q = N'N. Eigen's own QR
// cannot use that triangle, so the reflections of [N; W F'] are written out, each on one row of N.
EIGEN_DONT_INLINE void square_root_step(Filter filter, const Eigen::Vector2d &measured) {
    move_mean(filter);
    Square moved = times(filter.p, filter.f.transpose());
    filter.p = filter.q;
    for (int j = 0; j < N; j++) {
        const Vector column = moved.col(j);
        const double pivot = filter.p(j, j);
        const double length = std::sqrt(pivot * pivot + column.squaredNorm());
        const double over_length = 1.0 / length;
        const double over_head = 1.0 / (pivot + length);
        filter.p(j, j) = length;
        for (int k = j + 1; k < N; k++) {
            const double above = filter.p(j, k);
            filter.p(j, k) = (pivot * above + column.dot(moved.col(k))) * over_length;
            moved.col(k) -= ((above + filter.p(j, k)) * over_head) * column;
        }
    }

    for (int i = 0; i < 2; i++) {
        const Vector projection = times(filter.p, filter.ht.col(i));
        const Vector direction = times(filter.p.transpose(), projection);
        const double spread = projection.squaredNorm() + filter.variance;
        filter.x += direction * ((measured[i] - filter.ht.col(i).dot(filter.x)) / spread);
        const Vector shrunk = projection / (spread + std::sqrt(spread * filter.variance));
        filter.p.noalias() -= times(shrunk, direction.transpose());
    }
}

// Cholesky's lower factor, a column at a time. At these sizes Eigen's LLT is slower.
Square lower_root(const Eigen::Map<Square> &p) {
    Square root = Square::Zero();
    unroll<N>([&](auto number) {
        constexpr int j = number;
        Matrix<N - j, 1> column = p.col(j).template tail<N - j>();
        for (int k = 0; k < j; k++) {
            column -= root(j, k) * root.col(k).template tail<N - j>();
        }
        root.col(j).template tail<N - j>() = column * (1.0 / std::sqrt(column[0]));
    });
    return root;
}

// p = q + a b', which is symmetric, so only its lower triangle is summed.
void add_symmetric(Filter &filter, const Matrix<N, POINTS> &a, const Matrix<N, POINTS> &b) {
    unroll<N>([&](auto number) {
        constexpr int j = number;
        Matrix<N - j, 1> column = filter.q.col(j).template tail<N - j>();
        for (int k = 0; k < POINTS; k++) {
            column += b(j, k) * a.col(k).template tail<N - j>();
        }
        filter.p.col(j).template tail<N - j>() = column;
        filter.p.row(j).template tail<N - j>() = column;
    });
}

// The offsets of the points from x, in columns.
Square draw(const Filter &filter, double reach, Matrix<N, POINTS> &points) {
    Square offsets = lower_root(filter.p);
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
    filter.x.noalias() = moved.lazyProduct(mean_weights);
    moved.colwise() -= filter.x;
    points = moved * weights.asDiagonal();
#if WAY == 1
    filter.p = filter.q + points.lazyProduct(moved.transpose());
#else
    add_symmetric(filter, points, moved);
#endif

    const Square offsets = draw(filter, std::sqrt(reach_squared), points);
    Matrix<2, POINTS> seen;
    for (int i = 0; i < POINTS; i++) {
        observe(points.col(i).data(), seen.col(i).data());
    }
    const Eigen::Vector2d expected = seen.lazyProduct(mean_weights);
    seen.colwise() -= expected;
    const Matrix<2, POINTS> weighted = seen * weights.asDiagonal();
    const Matrix<2, N> odd = weighted.middleCols<N>(1) - weighted.rightCols<N>();
    correct(filter, offsets.lazyProduct(odd.transpose()), weighted.lazyProduct(seen.transpose()),
            measured - expected);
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
    } else if (form == BENCH_FORM_TEXTBOOK) {
        textbook_step(filter, measured);
#if STATES == 15
    } else if (form == BENCH_FORM_BLOCKED) {
        blocked_step(filter, measured);
#endif
    } else if (form == BENCH_FORM_JOSEPH) {
        joseph_step(filter, measured);
    } else if (form == BENCH_FORM_SQUARE_ROOT) {
        square_root_step(filter, measured);
    } else {
        unscented_step(filter, measured);
    }
    return FSW_OK;
}
