#include "explain/explain.hpp"

#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/common.hpp"
#include "numeric/limits.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::bindings::for_explain {
namespace {

using background::Period;
using background::Values;
using explain::Chain;
using explain::Finding;
using explain::FoundCycle;
using explain::PeakShape;
using explain::Spacing;

constexpr std::size_t kMostPeriods = 16;
constexpr double kLargestCount = 1e290;  // sums of ten million stay finite

struct Noise : background::Noise {
  double offset, drift;
};

struct Explained {
  py::array_t<double> background, level, fitted;
  std::vector<FoundCycle> cycles;
  Noise noise;
  std::vector<Finding> findings;
  std::vector<Chain> chains;
};

bool within(double value, double lowest, double highest) { return lowest <= value && value <= highest; }

Period make_period(double ticks, int harmonics) {
  require(within(ticks, 2, 1e18) && harmonics >= 1, "a period needs two ticks and a harmonic");
  return {ticks, harmonics};
}

Spacing make_spacing(double ticks, double tolerance) {
  require(within(ticks, 1, 1e18) && within(tolerance, 0, ticks), "a spacing needs a tick, and a tolerance within it");
  return {ticks, tolerance};
}

PeakShape make_shape(double height, double centre, double rise, double fall, double tail, double roundness) {
  require(within(height, 0, HUGE_VAL) && within(centre, -1e9, 1e9), "a peak needs a height and a centre");
  for (const double size : {rise, fall, tail, roundness}) {
    require(within(size, 1e-6, 1e9), "a peak's widths and tail must be positive");
  }
  return {height, centre, rise, fall, tail, roundness};
}

Explained explain_counts(const Array<double>& counts, std::vector<Period> periods, bool find_periods,
                         const Array<double>& clock, std::vector<Spacing> spacings, bool find_spacings,
                         const Array<std::int64_t>& known, double sensitivity) {
  const auto n = length(counts);
  require(n <= kMaxTicks, "the series is too long");
  require(length(clock) == 0 || length(clock) == n, "give the clock at every tick or at none");
  require(periods.size() <= kMostPeriods && spacings.size() <= kMostPeriods, "too many periods");
  require(within(sensitivity, 1e-9, 1e9), "sensitivity must be positive");
  std::sort(periods.begin(), periods.end(), [](auto& a, auto& b) { return a.ticks < b.ticks; });
  explain::Question question{copied(counts), {std::move(periods), find_periods, copied(clock)},
                             std::move(spacings), find_spacings, {}, sensitivity};
  int present = 0;
  for (const double count : question.counts) {
    require(std::isnan(count) || within(count, 0, kLargestCount),
            "counts must lie between 0 and 1e290; divide them by a constant");
    present += !std::isnan(count);
  }
  require(present >= explain::kFewestTicks, "the series needs at least 8 counts");
  for (const double ahead : question.calendar.clock) require(within(ahead, -1e12, 1e12), "the clock must be finite");
  for (const std::int64_t tick : copied(known)) {
    require(0 <= tick && tick < n, "a known tick lies outside the series");
    question.known.push_back(static_cast<int>(tick));
  }
  explain::Answer answer =
      without_gil([&](Cancel& cancel) { return explain::explain(question, cancel); });
  explain::Account& account = answer.account;
  return {to_array(std::move(account.background)), to_array(std::move(account.level)),
          to_array(std::move(account.fitted)), std::move(answer.cycles),
          {answer.noise, answer.offset, answer.drift}, std::move(account.findings), std::move(answer.chains)};
}

py::array_t<double> peak_counts(const PeakShape& shape, int first, int count) {
  require(within(count, 0, 2 * kMaxTicks) && within(first, -kMaxTicks, 2 * kMaxTicks), "too many ticks");
  Values values(count + simd::kExplainPadding);
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops).peak(shape, first, count, values.data());
  values.resize(count);
  return to_array(std::move(values));
}

const char* kind_of(const Finding& finding) {
  constexpr const char* kNames[] = {"spike", "dip", "step"};
  return kNames[static_cast<int>(finding.kind)];
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Period>(module, "Period").def(py::init(&make_period), py::arg("ticks"), py::arg("harmonics"));
  py::class_<FoundCycle>(module, "Cycle")
      .def_readonly("period", &FoundCycle::period)
      .def_property_readonly("profile", [](const FoundCycle& cycle) { return to_array(Values(cycle.profile)); });
  py::class_<Noise>(module, "Noise")
      .def_readonly("offset", &Noise::offset)
      .def_readonly("white", &Noise::white)
      .def_readonly("transient", &Noise::transient)
      .def_readonly("memory", &Noise::memory)
      .def_readonly("wander", &Noise::wander)
      .def_readonly("drift", &Noise::drift);
  py::class_<Spacing>(module, "Spacing")
      .def(py::init(&make_spacing), py::arg("ticks"), py::arg("tolerance"))
      .def_readonly("ticks", &Spacing::ticks)
      .def_readonly("tolerance", &Spacing::tolerance);
  py::class_<Chain>(module, "Chain").def_readonly("spacing", &Chain::spacing).def_readonly("anchor", &Chain::anchor);
  py::class_<PeakShape>(module, "PeakShape")
      .def(py::init(&make_shape), py::arg("height"), py::arg("centre"), py::arg("rise"), py::arg("fall"), py::arg("tail"), py::arg("roundness"))
      .def_readonly("height", &PeakShape::height)
      .def_readonly("centre", &PeakShape::centre)
      .def_readonly("rise", &PeakShape::rise)
      .def_readonly("fall", &PeakShape::fall)
      .def_readonly("tail", &PeakShape::tail)
      .def_readonly("roundness", &PeakShape::roundness);
  py::class_<Finding>(module, "Finding")
      .def_property_readonly("kind", &kind_of)
      .def_readonly("start", &Finding::start)
      .def_readonly("peak", &Finding::peak)
      .def_readonly("end", &Finding::end)
      .def_readonly("height", &Finding::height)
      .def_readonly("ratio", &Finding::ratio)
      .def_readonly("excess", &Finding::excess)
      .def_readonly("lower", &Finding::lower)
      .def_readonly("upper", &Finding::upper)
      .def_readonly("half_life", &Finding::half_life)
      .def_readonly("is_gradual", &Finding::is_gradual)
      .def_readonly("gain", &Finding::gain)
      .def_readonly("known", &Finding::known)
      .def_readonly("is_found", &Finding::is_found)
      .def_readonly("chain", &Finding::chain)
      .def_readonly("shapes", &Finding::shapes)
      .def_property_readonly("first", [](const Finding& finding) { return finding.extra.first; })
      .def_property_readonly("extra", [](const Finding& finding) { return to_array(Values(finding.extra.values)); });
  py::class_<Explained>(module, "Explained")
      .def_readonly("background", &Explained::background)
      .def_readonly("level", &Explained::level)
      .def_readonly("fitted", &Explained::fitted)
      .def_readonly("cycles", &Explained::cycles)
      .def_readonly("noise", &Explained::noise)
      .def_readonly("findings", &Explained::findings)
      .def_readonly("chains", &Explained::chains);
  module.def("explain", &explain_counts, py::arg("counts"), py::kw_only(), py::arg("periods"),
             py::arg("find_periods"), py::arg("clock"), py::arg("spacings"), py::arg("find_spacings"),
             py::arg("known"), py::arg("sensitivity"));
  module.def("peak_counts", &peak_counts, py::arg("shape"), py::arg("first"), py::arg("count"));
}

}  // namespace burstkit::bindings::for_explain
