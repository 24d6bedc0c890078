#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <vector>

#include "bindings/common.hpp"
#include "cascade/em.hpp"
#include "cascade/likelihood.hpp"
#include "cascade/links.hpp"

namespace burstkit::bindings::for_cascade {
namespace {

using cascade::Links;
using cascade::PerSlot;
using graph::Graph;
using graph::Node;

// Results hold numpy arrays, so that reading a field copies nothing.
struct Scores {
  py::array slopes, information;
};

struct Credits {
  py::array caused, expected;
};

// In logit p of each regime, and then ln rate.
struct Derivatives {
  double log_likelihood;
  py::array slope;
  py::array information;  // minus the Hessian
};

struct Fit {
  py::array p;
  double rate;
  py::array trace;
  bool converged;
};

std::unique_ptr<Links> gather(const Graph& graph, const Array<Node>& nodes,
                              const Array<cascade::Slot>& slots, const Array<std::int64_t>& bounds,
                              const Array<double>& ends, const Array<double>& times) {
  const cascade::Activations seen{copied(nodes), copied(slots), copied(bounds), copied(ends),
                                  copied(times)};
  return without_gil([&](Cancel& cancel) { return std::make_unique<Links>(graph, seen, cancel); });
}

void check_p(double p) { require(p >= 0 && p <= 1, "p must be from 0 to 1"); }
void check_rate(double rate) {
  require(rate > 0 && std::isfinite(rate), "rate must be finite and above 0");
}

// Runs kernel(links, p, rate, options..., cancel) on checked arguments.
template <class Kernel, class... Options>
auto evaluate(Kernel kernel, const Links& links, const Array<double>& p, double rate,
              Options... options) {
  const PerSlot values = copied(p);
  require(length(p) == links.n_slots(), "give one p per slot");
  for (const double value : values) check_p(value);
  check_rate(rate);
  return without_gil(
      [&](Cancel& cancel) { return kernel(links, values, rate, options..., cancel); });
}

double log_likelihood(const Links& links, const Array<double>& p, double rate) {
  return evaluate(cascade::log_likelihood, links, p, rate);
}

Scores scores(const Links& links, const Array<double>& p, double rate) {
  auto [slopes, information] = evaluate(cascade::scores, links, p, rate);
  return {to_array(std::move(slopes)), to_array(std::move(information))};
}

Credits credits(const Links& links, const Array<double>& p, double rate) {
  auto [caused, expected] = evaluate(cascade::credits, links, p, rate);
  return {to_array(std::move(caused)), to_array(std::move(expected))};
}

py::array_t<double> squared_shares(const Links& links, const Array<double>& p, double rate) {
  return to_array(evaluate(cascade::squared_shares, links, p, rate));
}

Credits credits_by_delay(const Links& links, const Array<double>& p, double rate) {
  auto [caused, expected] = evaluate(cascade::credits_by_delay, links, p, rate);
  return {to_array(std::move(caused)), to_array(std::move(expected))};
}

Credits credits_by_period(const Links& links, const Array<double>& p, double rate,
                          const Array<double>& times, const Array<double>& edges) {
  require(length(times) == links.n_slots(), "give one time per slot");
  const std::vector<double> cuts = copied(edges);
  require(cuts.size() > 1 && std::is_sorted(cuts.begin(), cuts.end()),
          "give two edges or more, in order");
  auto [caused, expected] =
      evaluate(cascade::credits_by_period, links, p, rate, copied(times), cuts);
  return {to_array(std::move(caused)), to_array(std::move(expected))};
}

py::array_t<double> gains(const Links& links, const Array<double>& p, double rate, double to,
                          double over) {
  check_p(to);
  check_p(over);
  return to_array(evaluate(cascade::gains, links, p, rate, to, over));
}

Derivatives derivatives(const Links& links, const Array<std::int64_t>& cuts,
                        const Array<std::int32_t>& regimes, const Array<double>& p, double rate) {
  const cascade::Schedule schedule{copied(cuts), copied(regimes)};
  std::vector<double> values = copied(p);
  for (double& value : values) {
    check_p(value);
    value = cascade::inside(value);
  }
  check_rate(rate);
  const auto n = length(p) + 1;
  cascade::Expectation at = without_gil([&](Cancel& cancel) {
    return cascade::Expecter(links, schedule, n - 1, cancel)(values, rate);
  });
  for (double& value : at.missing) value = -value;
  for (std::ptrdiff_t k = 0; k < n; ++k) at.missing[k * n + k] += at.complete[k];
  return {at.log_likelihood, to_array(std::move(at.slope)),
          to_array(std::move(at.missing)).reshape({n, n})};
}

Fit fit(const Links& links, const Array<std::int64_t>& cuts, const Array<std::int32_t>& regimes,
        const Array<double>& p, double rate, int max_rounds) {
  const cascade::Schedule schedule{copied(cuts), copied(regimes)};
  const std::vector<double> start = copied(p);
  for (const double value : start) {
    if (!std::isnan(value)) check_p(value);
  }
  if (!std::isnan(rate)) check_rate(rate);
  cascade::Fit found = without_gil([&](Cancel& cancel) {
    return cascade::fit(links, schedule, start, rate, max_rounds, cancel);
  });
  return {to_array(std::move(found.p)), found.rate, to_array(std::move(found.trace)),
          found.converged};
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Scores>(module, "CascadeScores")
      .def_readonly("slopes", &Scores::slopes)
      .def_readonly("information", &Scores::information);
  py::class_<Credits>(module, "CascadeCredits")
      .def_readonly("caused", &Credits::caused)
      .def_readonly("expected", &Credits::expected);
  py::class_<Derivatives>(module, "CascadeDerivatives")
      .def_readonly("log_likelihood", &Derivatives::log_likelihood)
      .def_readonly("slope", &Derivatives::slope)
      .def_readonly("information", &Derivatives::information);
  py::class_<Fit>(module, "CascadeFit")
      .def_readonly("p", &Fit::p)
      .def_readonly("rate", &Fit::rate)
      .def_readonly("trace", &Fit::trace)
      .def_readonly("converged", &Fit::converged);
  py::class_<Links>(module, "CascadeLinks")
      .def(py::init(&gather))
      .def_readonly("n_explained", &Links::n_explained)
      .def_readonly("n_tried", &Links::n_tried)
      .def_readonly("n_tied", &Links::n_tied)
      .def("log_likelihood", log_likelihood)
      .def("scores", scores)
      .def("credits", credits)
      .def("squared_shares", squared_shares)
      .def("credits_by_delay", credits_by_delay)
      .def("credits_by_period", credits_by_period)
      .def("gains", gains)
      .def("derivatives", derivatives)
      .def("fit", fit);
}

}  // namespace burstkit::bindings::for_cascade
