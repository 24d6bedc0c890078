#include <Eigen/Core>

#include "bindings/common.hpp"
#include "numeric/levenberg_marquardt.hpp"

namespace burstkit::bindings::testing_numeric {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::VectorXd to_vector(const Array<double>& array) {
  return Eigen::Map<const Eigen::VectorXd>(array.data(), length(array));
}

// The solver on a Python function x -> (residuals, Jacobian), so that it can be tested alone.
py::tuple least_squares(const py::function& model, const Array<double>& start,
                        const Array<double>& lower, const Array<double>& upper,
                        int max_iterations) {
  const auto size = length(start);
  require(length(lower) == size && length(upper) == size, "give two bounds for each variable");
  require((to_vector(lower).array() <= to_vector(upper).array()).all(),
          "each lower bound must be at most its upper bound");
  const auto problem = [&](const Eigen::VectorXd& x, NormalEquations<Eigen::Dynamic>& out) {
    const py::tuple answer = model(py::array_t<double>(size, x.data()));
    const Eigen::VectorXd residuals = to_vector(Array<double>(answer[0]));
    const Array<double> slopes(answer[1]);
    require(slopes.ndim() == 2 && slopes.shape(0) == residuals.size() && slopes.shape(1) == size,
            "the Jacobian needs one row per residual and one column per variable");
    const Eigen::Map<const RowMajor> jacobian(slopes.data(), residuals.size(), size);
    out.cost = residuals.squaredNorm() / 2;
    out.gradient = jacobian.transpose().lazyProduct(residuals);
    out.curvature = jacobian.transpose().lazyProduct(jacobian);
    return true;
  };
  Eigen::VectorXd x = to_vector(start);
  SolverOptions options;
  options.max_iterations = max_iterations;
  const SolverSummary summary =
      LevenbergMarquardt<>(to_vector(lower), to_vector(upper)).minimize(problem, x, options);
  return py::make_tuple(py::array_t<double>(size, x.data()), summary.cost, summary.iterations,
                        stop_name(summary.stop));
}

}  // namespace

void bind(py::module_& module) {
  module.def("least_squares", least_squares, py::arg("model"), py::arg("start"), py::arg("lower"),
             py::arg("upper"), py::arg("max_iterations") = 200);
}

}  // namespace burstkit::bindings::testing_numeric
