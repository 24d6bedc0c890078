// The parts of the background and of the search for events, for tests.
#include <pybind11/stl.h>

#include <algorithm>

#include "background/filter.hpp"
#include "bindings/common.hpp"
#include "explain/edges.hpp"
#include "explain/peaks.hpp"
#include "explain/recurrence.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::explain {

struct PeakProbe {
  static NormalEquations<simd::kEffect> equations(const View& view, const Event& event,
                                                  const Values& x) {
    PeakFitter fitter(view);
    fitter.window_ = event.reach;
    fitter.prepare(event);
    NormalEquations<simd::kEffect> out;
    fitter.evaluate(event, PeakFitter::Vector(x.data()), out);
    return out;
  }
};

}  // namespace burstkit::explain

namespace burstkit::bindings::testing_explain {
namespace {

using background::Values;
using Floats = Array<double>;
using simd::kBankScales;
using simd::kExplainPadding;
using simd::kPeakLanes;

constexpr double kLargest = 1e9;
constexpr int kMostTicks = 1'000'000;

// A copy with `size` values, or with any number if that is 0.
Values checked(const Floats& array, int size = 0, double lowest = -kLargest,
               bool has_gaps = false) {
  Values values = copied(array);
  require(size == 0 ? !values.empty() : length(array) == size, "an array has the wrong length");
  for (const double value : values) {
    require((has_gaps && std::isnan(value)) || (lowest <= value && value <= kLargest),
            "a value is out of range");
  }
  return values;
}

Values series(const Floats& array) { return checked(array, 0, -kLargest, true); }
int size_of(const Values& values) { return static_cast<int>(values.size()); }

Values padded(Values values) {
  values.resize(values.size() + kExplainPadding);
  return values;
}

py::array_t<double> head(const double* values, int count) {
  return py::array_t<double>(count, values);
}
py::array_t<double> whole(const Values& values) { return head(values.data(), size_of(values)); }

background::Noise noise_of(const Floats& array) {
  const Values parts = checked(array, 4, 0);
  require(parts[0] > 0 && parts[2] < 1, "the noise needs a white part, and a memory below 1");
  return {parts[0], parts[1], parts[2], parts[3]};
}

// A view of a whole series without events or cycles.
struct Stage {
  Stage(const Floats& values, const Floats& noise, const Floats& counting, const Floats& volatility)
      : z(series(values)), n(size_of(z)), usual({}, 0, n, never), scene(z, usual), view(scene) {
    usual.noise = noise_of(noise);
    usual.counting = checked(counting, n, 0);
    usual.volatility = checked(volatility, n, 1 / kLargest);
    scene.rebuild();
    view.look({0, n});
  }

  [[nodiscard]] py::tuple smoothed() const {
    const background::Smoother& smoother = view.smoother;
    Values forms;
    for (const auto& form : smoother.information) {
      forms.insert(forms.end(), {form.level, form.cross, form.transient});
    }
    return py::make_tuple(whole(smoother.scores), whole(smoother.step_scores), whole(forms),
                          whole(smoother.blip_information), whole(smoother.level()));
  }

  [[nodiscard]] py::tuple fit(int first, const Floats& effect, double after) const {
    require(0 <= first && first + length(effect) <= n, "the effect lies outside the series");
    const explain::Fit found = view.fit({first, checked(effect)}, after);
    return py::make_tuple(found.score, found.information);
  }

  [[nodiscard]] py::tuple box(int edge, bool is_end, bool is_up) const {
    require(0 <= edge && edge <= n, "the edge lies outside the series");
    const explain::Event found = explain::fit_box(view, edge, is_end, is_up ? 1 : -1);
    return py::make_tuple(found.box.first, found.box.last, found.size, found.gain);
  }

  [[nodiscard]] py::tuple peak_cost(const Floats& x, bool is_up, int first, int last,
                                    int jump) const {
    require(0 <= first && first < last && last <= n && 0 <= jump && jump <= n,
            "a tick lies outside the series");
    explain::Event event;
    event.sign = is_up ? 1 : -1;
    event.reach = {first, last};
    event.jump.ticks = {jump, std::min(jump + 1, last)};
    const auto found = explain::PeakProbe::equations(view, event, checked(x, simd::kEffect));
    return py::make_tuple(found.cost, head(found.gradient.data(), simd::kEffect));
  }

  Values z;
  int n;
  Cancel never;
  background::Background usual;
  explain::Scene scene;
  explain::View view;
};

py::array_t<double> peak_lanes(const simd::PeakShape& shape, int first, const Floats& scale) {
  require(-kMostTicks <= first && first <= kMostTicks, "the first tick is out of range");
  const Values scales = padded(checked(scale, 0, 0));
  const int count = size_of(scales) - kExplainPadding;
  Values lanes(scales.size() * kPeakLanes);
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops).peak_lanes(shape, first, count, scales.data(), lanes.data());
  return head(lanes.data(), count * kPeakLanes);
}

py::tuple products(const Floats& lanes, const Floats& gains, double memory, const Floats& scores) {
  const int count = size_of(checked(scores));
  simd::PeakProducts out;
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops)
      .products(checked(lanes, count * kPeakLanes).data(), count, checked(gains, 3 * count).data(),
                memory, scores.data(), out);
  return py::make_tuple(head(&out.whitened[0][0], kPeakLanes * kPeakLanes),
                        head(out.scores, kPeakLanes), head(out.level, kPeakLanes),
                        head(out.transient, kPeakLanes));
}

py::array_t<double> log_one_plus(const Floats& array) {
  Values values = padded(copied(array));
  const int count = size_of(values) - kExplainPadding;
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops).log_one_plus(values.data(), count, values.data());
  return head(values.data(), count);
}

py::tuple scan(const Floats& keeps, const Floats& norms, const Floats& array) {
  simd::Bank bank;
  std::copy_n(checked(keeps, kBankScales).data(), kBankScales, bank.keeps);
  const Values all = checked(norms, kBankScales * kBankScales);
  for (int i = 0; i < kBankScales; ++i)
    std::copy_n(&all[i * kBankScales], kBankScales, bank.norms[i]);
  const Values scores = padded(checked(array));
  const int count = size_of(scores) - kExplainPadding;
  Values sums(scores.size() * 2 * kBankScales);
  Values highest(scores.size());
  Values lowest(scores.size());
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops)
      .scan(bank, scores.data(), count, sums.data(), highest.data(), lowest.data());
  return py::make_tuple(head(highest.data(), count), head(lowest.data(), count));
}

py::array_t<double> running_mean(const Floats& values, double span, double prior, double weight) {
  return whole(background::running_mean(series(values), span, prior, weight));
}

double trimmed_variance(const Floats& values, double least_cut) {
  return background::trimmed_variance(series(values), least_cut);
}

py::tuple fit_noise(const Floats& z, int longest_lag) {
  require(longest_lag <= length(z), "the lag is longer than the series");
  const background::Noise noise = background::fit_noise(series(z), longest_lag, 0, 0);
  return py::make_tuple(noise.white, noise.transient, noise.memory, noise.wander);
}

py::tuple fit_cycle(const Floats& values, const background::Period& period, const Floats& noise) {
  const Values z = series(values);
  require(background::Cycle::can_fit(period, size_of(z)), "the series has too few turns");
  background::Cycle cycle(period, {}, size_of(z));
  cycle.fit(z, noise_of(noise), 0);
  return py::make_tuple(cycle.is_found(), whole(cycle.values()));
}

// The prediction of each tick from those before, and its variance.
py::tuple predict(const Floats& values, const Floats& parts) {
  const background::Noise noise = noise_of(parts);
  const Values z = series(values);
  Values means;
  Values variances;
  auto filter = background::Filter::from(z[0], noise);
  for (const double value : z) {
    means.push_back(filter.mean());
    variances.push_back(filter.variance() + noise.white);
    if (std::isnan(value)) {
      filter.skip(noise);
    } else {
      filter.take(noise, value, 1 / variances.back());
    }
  }
  return py::make_tuple(whole(means), whole(variances));
}

py::list find_chains(const Floats& ticks, int n, std::vector<explain::Spacing> spacings,
                     bool find_spacings) {
  require(n <= kMostTicks, "the series is too long");
  std::vector<explain::Mark> marks;
  for (const double tick : checked(ticks, 0, 0)) {
    require(tick < n, "a mark lies outside the series");
    marks.push_back({static_cast<int>(tick), -static_cast<double>(marks.size())});
  }
  py::list chains;
  for (const auto& chain : explain::find_chains(marks, n, std::move(spacings), find_spacings)) {
    chains.append(py::make_tuple(chain.spacing.ticks, chain.anchor, chain.members));
  }
  return chains;
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Stage>(module, "ExplainView")
      .def(py::init<const Floats&, const Floats&, const Floats&, const Floats&>())
      .def("smoothed", &Stage::smoothed)
      .def("fit", &Stage::fit)
      .def("box", &Stage::box)
      .def("peak_cost", &Stage::peak_cost);
  module.def("explain_peak_lanes", peak_lanes);
  module.def("explain_products", products);
  module.def("explain_log_one_plus", log_one_plus);
  module.def("explain_scan", scan);
  module.def("explain_chains", find_chains);
  module.def("background_running_mean", running_mean);
  module.def("background_trimmed_variance", trimmed_variance);
  module.def("background_noise", fit_noise);
  module.def("background_cycle", fit_cycle);
  module.def("background_predict", predict);
}

}  // namespace burstkit::bindings::testing_explain
