// Prints, for a fixed and a dynamic size: allocations while constructing the solver, allocations
// while minimising, iterations and final cost. With the argument "wasteful" the problem itself
// allocates, which shows that the counting works.
#include <cstdio>
#include <cstdlib>
#include <new>
#include <string_view>

namespace {
int allocations = 0;

// Eigen calls malloc directly, but first asserts that it may.
void note_assertion(bool holds, std::string_view condition) {
  if (holds) return;
  if (condition.find("is_malloc_allowed") == std::string_view::npos) std::abort();
  ++allocations;
}
}  // namespace

#define EIGEN_RUNTIME_NO_MALLOC
#define eigen_assert(condition) note_assertion(static_cast<bool>(condition), #condition)

#include "numeric/levenberg_marquardt.hpp"

void* operator new(std::size_t bytes) {
  ++allocations;
  if (void* memory = std::malloc(bytes)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace {

// Rosenbrock's valley in each pair of variables. Its bound x <= 1/2 leaves a cost of 1/8 a pair.
template <int Size>
void solve(Eigen::Index size, bool wasteful) {
  using Solver = burstkit::LevenbergMarquardt<Size>;
  using Vector = typename Solver::Vector;
  const auto problem = [&](const Vector& x, burstkit::NormalEquations<Size>& out) {
    if (wasteful) Eigen::VectorXd(size).setZero();
    out.cost = 0;
    out.curvature.setZero();
    for (Eigen::Index i = 0; i < size; i += 2) {
      const double wall = 10 * (x[i + 1] - x[i] * x[i]);
      const double floor = 1 - x[i];
      const double slope = -20 * x[i];
      out.cost += (wall * wall + floor * floor) / 2;
      out.gradient[i] = slope * wall - floor;
      out.gradient[i + 1] = 10 * wall;
      out.curvature(i, i) = slope * slope + 1;
      out.curvature(i, i + 1) = out.curvature(i + 1, i) = 10 * slope;
      out.curvature(i + 1, i + 1) = 100;
    }
    return true;
  };
  const Vector lower = Vector::Constant(size, -2);
  const Vector upper = Vector::Constant(size, 0.5);
  Vector x = Vector::Constant(size, -1.2);

  allocations = 0;
  Solver solver(lower, upper);
  const int constructing = allocations;
  const auto summary = solver.minimize(problem, x, {});
  std::printf("%d %d %d %.17g\n", constructing, allocations - constructing, summary.iterations,
              summary.cost);
}

}  // namespace

int main(int count, char** arguments) {
  const bool wasteful = count > 1 && std::string_view(arguments[1]) == "wasteful";
  Eigen::internal::set_is_malloc_allowed(false);
  solve<6>(6, wasteful);
  solve<Eigen::Dynamic>(40, wasteful);
}
