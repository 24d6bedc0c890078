#include "bindings/common.hpp"
#include "spikem/outlook.hpp"

namespace burstkit::bindings::for_spikem_forecast {
namespace {

using spikem::Outline;
using spikem::Outlook;

// Up to this many ticks, a pass is over sooner than the GIL could change hands.
constexpr std::size_t kBriefTicks = 1000;

template <class Kernel>
auto over_counts(const Array<double>& counts, const Kernel& kernel) {
  const spikem::Values own = copied(counts);
  const auto run = [&](Cancel& cancel) { return kernel(own, cancel); };
  Cancel cancel(check_interrupt);
  return own.size() <= kBriefTicks ? run(cancel) : without_gil(run);
}

Outline outline(const Array<double>& counts) {
  return over_counts(counts, [](const spikem::Values& own, Cancel&) {
    return spikem::outline_of(spikem::KnownCounts(own));
  });
}

int since_old_spikes(const Array<double>& counts, int fewest) {
  return over_counts(counts, [&](const spikem::Values& own, Cancel& cancel) {
    return spikem::since_old_spikes(spikem::KnownCounts(own), fewest, cancel);
  });
}

Outlook look_ahead(const Array<double>& counts, const spikem::Params& params, bool has_spike,
                   int horizon) {
  const spikem::Values own = copied(counts);
  return without_gil(
      [&](Cancel& cancel) { return spikem::look_ahead(own, params, has_spike, horizon, cancel); });
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Outline>(module, "SpikemOutline")
      .def_readonly("peak", &Outline::peak)
      .def_readonly("background", &Outline::background)
      .def_readonly("start", &Outline::start)
      .def_readonly("first_birth", &Outline::first_birth);
  py::class_<Outlook>(module, "SpikemOutlook")
      .def_property_readonly("mean", [](const Outlook& o) { return to_array(std::vector(o.mean)); })
      .def_property_readonly("spread",
                             [](const Outlook& o) { return to_array(std::vector(o.spread)); })
      .def_readonly("has_spike", &Outlook::has_spike)
      .def_readonly("peak_seen", &Outlook::peak_seen)
      .def_readonly("ends_on_jump", &Outlook::ends_on_jump);
  module.def("spikem_outline", outline, py::arg("counts"));
  module.def("spikem_since_old_spikes", since_old_spikes, py::arg("counts"), py::arg("fewest"));
  module.def("spikem_look_ahead", look_ahead, py::arg("counts"), py::arg("params"),
             py::arg("has_spike"), py::arg("horizon"));
}

}  // namespace burstkit::bindings::for_spikem_forecast
