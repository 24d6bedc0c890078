#include <pybind11/stl.h>

#include <tuple>

#include "bindings/common.hpp"
#include "monitor/describe.hpp"

namespace burstkit::bindings::for_monitor {
namespace {

using monitor::Tick;
using monitor::Watch;

// Plain tuples, since a busy stream has many and each named field is a call.
py::tuple to_tuple(const monitor::Description& spike) {
  const spikem::Params& p = spike.params;
  return py::make_tuple(
      spike.start, spike.end, spike.peak, spike.height,
      py::make_tuple(p.population, p.strength, static_cast<Tick>(p.birth), p.shock, p.noise,
                     p.amplitude, p.phase, p.period, p.exponent));
}

Watch make(int window, double period, Tick first, const Array<double>& counts,
           std::vector<std::pair<Tick, Tick>> spans, Tick fresh, Tick learnt, Tick told) {
  monitor::Record record{window,           period, first,  copied(counts),
                         std::move(spans), fresh,  learnt, told};
  return without_gil([&](Cancel& cancel) { return Watch(std::move(record), cancel); });
}

// A watch never changes, so threads may share one, and an interrupted call does no harm.
py::tuple after(const Watch& before, const Array<double>& counts, bool is_last) {
  const auto n = length(counts);
  monitor::News news;
  std::vector<monitor::Description> described;
  Watch watch = without_gil([&](Cancel& cancel) {
    Watch next = before;
    next.take(counts.data(), n, news, cancel);
    if (is_last) next.finish(news, cancel);
    for (const auto& cut : news.spikes) described.push_back(describe(cut, next.period(), cancel));
    return next;
  });
  py::list spikes;
  py::list alerts;
  for (const auto& spike : described) spikes.append(to_tuple(spike));
  for (const auto& alert : news.alerts) {
    alerts.append(py::make_tuple(alert.start, alert.tick, alert.severity));
  }
  return py::make_tuple(std::move(watch), spikes, alerts);
}

py::object current(const Watch& watch) {
  const auto spike = without_gil([&](Cancel& cancel) {
    const auto cut = watch.current(cancel);
    return cut ? std::optional(describe(*cut, watch.period(), cancel)) : std::nullopt;
  });
  return spike ? py::object(to_tuple(*spike)) : py::none();
}

py::tuple record(const Watch& watch) {
  monitor::Record kept = watch.record();
  return py::make_tuple(to_array(std::move(kept.counts)), kept.spans, kept.fresh, kept.learnt,
                        kept.told);
}

py::tuple fit(const Array<double>& counts, double period, Tick last_birth) {
  require(length(counts) > 0 && length(counts) <= kMaxTicks, "give 1 to 10,000,000 ticks");
  require(period == 0 || period >= 2, "period must be 0, or at least 2");
  require(last_birth >= 0, "the last birth must not be negative");
  const monitor::Cut cut{0, 0, copied(counts), HUGE_VAL};
  return to_tuple(without_gil([&](Cancel& cancel) {
    return describe(cut, period, cancel, static_cast<double>(last_birth));
  }));
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Watch>(module, "SpikeWatch")
      .def(py::init(&make), py::arg("window"), py::arg("period"), py::arg("first"),
           py::arg("counts"), py::arg("spans"), py::arg("fresh"), py::arg("learnt"),
           py::arg("told"))
      .def_property_readonly("ticks", &Watch::ticks)
      .def("after", after, py::arg("counts"), py::arg("is_last"))
      .def("current", current)
      .def("record", record);
  module.def("monitor_fit", fit, py::arg("counts"), py::arg("period"), py::arg("last_birth"));
}

}  // namespace burstkit::bindings::for_monitor
