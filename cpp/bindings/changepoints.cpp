#include <pybind11/stl.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "bindings/common.hpp"
#include "changepoints/counts.hpp"
#include "changepoints/search.hpp"
#include "changepoints/value_penalty.hpp"
#include "changepoints/values.hpp"
#include "numeric/fresh_pages.hpp"

namespace burstkit::bindings::for_changepoints {
namespace {

using changepoints::Changes;

struct Found {
  py::array_t<int> points;
  double ratio;  // the log-likelihood gained over no change
};

// The arrays of changepoints::Evidence.
struct Evidence {
  py::array_t<double> gains;
  py::array_t<int> earliest, latest;
};

struct LineChanges {
  py::array_t<double> counts, offsets;  // the running totals
  py::array_t<int> points, earliest, latest;
};

struct Chosen {
  py::array_t<int> ends;
  double penalty;
};

changepoints::Method to_method(const std::string& name) {
  return choice<changepoints::Method>(name, {"exact", "local", "greedy", "exhaustive"});
}

changepoints::Stream to_stream(const Array<double>& counts, const Array<double>& sums,
                               double min_size) {
  const auto points = length(counts);
  require(length(sums) == points, "give one sum of delays per count");
  return without_gil(
      [&](Cancel&) { return changepoints::Stream(counts.data(), sums.data(), points, min_size); });
}

class ChangeSearch {
 public:
  ChangeSearch(const Array<double>& counts, const Array<double>& sums, double min_size)
      : counts_(counts), sums_(sums), search_(to_stream(counts, sums, min_size)) {}

  Found penalised(double penalty) {
    return answer(locked([&](Cancel& cancel) { return search_.penalised(penalty, cancel); }));
  }

  py::list path(double low, double high) {
    py::list found;
    for (auto& changes : locked([&](Cancel& cancel) { return search_.path(low, high, cancel); })) {
      found.append(answer(std::move(changes)));
    }
    return found;
  }

  Found counted(const std::string& name, int count) {
    const auto method = to_method(name);
    return answer(locked([&](Cancel& cancel) { return search_.counted(method, count, cancel); }));
  }

  Evidence evidence(const Array<int>& points, double drop) {
    const Changes changes(points.data(), points.data() + length(points));
    auto found = locked([&](Cancel& cancel) { return search_.evidence(changes, drop, cancel); });
    return {to_array(std::move(found.gains)), to_array(std::move(found.earliest)),
            to_array(std::move(found.latest))};
  }

  [[nodiscard]] bool can_finish(const std::string& name, int count) const {
    return search_.can_finish(to_method(name), count);
  }
  [[nodiscard]] int most_changes() const { return search_.stream().most_changes(); }
  std::int64_t work() {
    return locked([&](Cancel&) { return search_.work(); });
  }

 private:
  template <class Kernel>
  std::invoke_result_t<Kernel, Cancel&> locked(Kernel kernel) {
    return without_gil([&](Cancel& cancel) {
      const std::scoped_lock lock(mutex_);
      return kernel(cancel);
    });
  }

  [[nodiscard]] Found answer(Changes changes) const {
    const double ratio = search_.stream().log_likelihood_ratio(changes);
    return {to_array(std::move(changes)), ratio};
  }

  Array<double> counts_, sums_;  // which the search borrows
  changepoints::Search search_;
  std::mutex mutex_;
};

// ChangeSearch's `penalised` and `evidence` in one call, from the times of a line of events. None
// unless they are finite and rise strictly.
std::optional<LineChanges> line_changes(const Array<double>& times, double min_size, double penalty,
                                        double drop) {
  const auto n = length(times);
  require(n >= 2, "give at least two times");
  py::array_t<double> counts(n);
  py::array_t<double> offsets(n);
  double* count = counts.mutable_data();
  double* offset = offsets.mutable_data();
  Changes changes;
  changepoints::Evidence found;
  const bool rises = without_gil([&](Cancel& cancel) {
    for (double* fresh : {count, offset}) map_fresh_pages(fresh, n * sizeof *fresh);
    if (!changepoints::line_totals(times.data(), n, count, offset)) return false;
    changepoints::Search search({count, offset, n, min_size});
    changes = search.penalised(penalty, cancel);
    found = search.evidence(changes, drop, cancel);
    return true;
  });
  if (!rises) return std::nullopt;
  return LineChanges{std::move(counts), std::move(offsets), to_array(std::move(changes)),
                     to_array(std::move(found.earliest)), to_array(std::move(found.latest))};
}

Chosen choose_value_changes(const Array<double>& values, bool line, double strength) {
  const auto ticks = length(values);
  auto chosen = without_gil([&](Cancel& cancel) {
    return changepoints::choose_changes(values.data(), ticks, line, strength, cancel);
  });
  return {to_array(std::move(chosen.ends)), chosen.penalty};
}

py::array_t<int> segment_counts(const Array<double>& counts, const Array<double>& exposures,
                                bool binomial, double penalty) {
  const auto ticks = length(counts);
  require(length(exposures) == ticks, "give one exposure per count");
  return to_array(without_gil([&](Cancel& cancel) {
    return changepoints::segment_counts(counts.data(), exposures.data(), ticks, binomial, penalty,
                                        cancel);
  }));
}

template <class Goal, Changes (*Kernel)(const changepoints::Values&, Goal, Cancel&)>
py::array_t<int> search_values(const Array<double>& rows, bool line, std::ptrdiff_t min_size,
                               std::ptrdiff_t jump, Goal goal) {
  require(rows.ndim() == 2, "expected a two-dimensional array");
  const changepoints::Values values{rows.data(), rows.shape(0), rows.shape(1),
                                    line,        min_size,      jump};
  return to_array(without_gil([&](Cancel& cancel) { return Kernel(values, goal, cancel); }));
}

}  // namespace

void bind(py::module_& module) {
  module.def("segment_values", &search_values<double, changepoints::penalised_values>,
             py::arg("values"), py::arg("line"), py::arg("min_size"), py::arg("jump"),
             py::arg("penalty"));
  module.def("split_values", &search_values<std::ptrdiff_t, changepoints::counted_values>,
             py::arg("values"), py::arg("line"), py::arg("min_size"), py::arg("jump"),
             py::arg("count"));
  module.def("segment_counts", &segment_counts, py::arg("counts"), py::arg("exposures"),
             py::arg("binomial"), py::arg("penalty"));
  module.def("choose_value_changes", &choose_value_changes, py::arg("values"), py::arg("line"),
             py::arg("strength"));
  module.def("line_changes", &line_changes, py::arg("times"), py::arg("min_size"),
             py::arg("penalty"), py::arg("drop"));
  py::class_<Chosen>(module, "ChosenChanges")
      .def_readonly("ends", &Chosen::ends)
      .def_readonly("penalty", &Chosen::penalty);
  py::class_<LineChanges>(module, "LineChanges")
      .def_readonly("counts", &LineChanges::counts)
      .def_readonly("offsets", &LineChanges::offsets)
      .def_readonly("points", &LineChanges::points)
      .def_readonly("earliest", &LineChanges::earliest)
      .def_readonly("latest", &LineChanges::latest);
  py::class_<Found>(module, "ChangesFound")
      .def_readonly("points", &Found::points)
      .def_readonly("ratio", &Found::ratio);
  py::class_<Evidence>(module, "ChangeEvidence")
      .def_readonly("gains", &Evidence::gains)
      .def_readonly("earliest", &Evidence::earliest)
      .def_readonly("latest", &Evidence::latest);
  py::class_<ChangeSearch>(module, "ChangeSearch")
      .def(py::init<const Array<double>&, const Array<double>&, double>(), py::arg("counts"),
           py::arg("sums"), py::arg("min_size"))
      .def("penalised", &ChangeSearch::penalised, py::arg("penalty"))
      .def("path", &ChangeSearch::path, py::arg("low"), py::arg("high"))
      .def("counted", &ChangeSearch::counted, py::arg("method"), py::arg("count"))
      .def("evidence", &ChangeSearch::evidence, py::arg("changes"), py::arg("drop"))
      .def("can_finish", &ChangeSearch::can_finish, py::arg("method"), py::arg("count"))
      .def("most_changes", &ChangeSearch::most_changes)
      .def("work", &ChangeSearch::work);
}

}  // namespace burstkit::bindings::for_changepoints
