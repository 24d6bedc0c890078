#include <pybind11/stl.h>

#include <cmath>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "bindings/common.hpp"
#include "bursts/search.hpp"
#include "bursts/too_large.hpp"
#include "numeric/fresh_pages.hpp"
#include "simd/dispatch.hpp"
#include "simd/gaps.hpp"

namespace burstkit::bindings::for_bursts {
namespace {

using bursts::Index;
using bursts::kLeastDelay;
using bursts::kMostDelay;
using bursts::Model;

struct Path {
  double score;
  py::dict table;
};

struct Best {
  double base, scale, score;
  Index passes;  // candidates scored
};

struct CountPaths {
  py::array levels;                 // [terms][n]
  py::array_t<double> base, score;  // [terms]
  py::dict table;
};

Model to_model(const std::string& name) {
  return choice<Model>(name, {"exponential", "geometric"});
}

// Returns their sum.
double check_delays(const double* x, Index n, Model model) {
  const simd::GapRange range = BURSTKIT_ACTIVE_LOOPS(kGapLoops).range(x, n);
  require(range.shortest >= (model == Model::kExponential ? kLeastDelay : 0) &&
              range.longest <= kMostDelay && !std::isnan(range.total),
          "delays must lie between 1e-150 and 1e150; use another unit of time");
  return range.total;
}

void check_scale(double scale) {
  require(scale > 1 && std::isfinite(scale), "scale must be finite and above 1");
}

bursts::Rules checked_rules(double climb, int max_level) {
  require(climb >= 0 && std::isfinite(climb), "gamma must be finite and not negative");
  require(max_level >= 0 && max_level <= bursts::kMaxLevel, "max_level must be from 0 to 10,000");
  return {climb, max_level};
}

// Its arrays by name, which a result can pickle.
py::dict to_table(bursts::BurstTable& table) {
  py::dict columns;
  const auto add = [&](const char* name, auto& values) {
    // Interned, or each result would keep copies of the names.
    const auto key = py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name));
    if (!key) throw py::error_already_set();
    columns[key] = to_array(std::move(values));
  };
  add("series", table.series);
  add("level", table.level);
  add("begin", table.begin);
  add("end", table.end);
  add("weight", table.weight);
  add("sum_x", table.sum_x);
  add("sum_w", table.sum_w);
  return columns;
}

// Raises InputError with each argument that the message names as an Option.
void translate_too_large(std::exception_ptr raised) {
  try {
    if (raised) std::rethrow_exception(std::move(raised));
  } catch (const bursts::TooLarge& error) {
    const auto errors = py::module_::import("burstkit._base.errors");
    py::list parts;
    parts.append(error.what());
    for (const bursts::Cure& cure : error.cures) {
      parts.append(cure.words);
      parts.append(errors.attr("Option")(cure.option));
    }
    const py::object type = errors.attr("InputError");
    py::set_error(type, type(parts));
  }
}

bursts::Ladder checked_ladder(Model model, double base, double scale) {
  check_scale(scale);
  require(base > 0 && base < (model == Model::kGeometric ? 1 : HUGE_VAL),
          "base must be positive and finite, and below 1 for geometric delays");
  return {model, base, scale};
}

Path decode(const Array<double>& delays, const std::string& model, double base, double scale,
            double climb, int max_level) {
  const auto ladder = checked_ladder(to_model(model), base, scale);
  const auto rules = checked_rules(climb, max_level);
  const double* x = delays.data();
  const bursts::Steps steps{x, nullptr, length(delays), [&](bursts::Span span) {
                              return check_delays(x + span.begin, span.end - span.begin,
                                                  ladder.model);
                            }};
  bursts::BurstTable table;
  const double score = without_gil(
      [&](Cancel& cancel) { return bursts::decode(steps, ladder, rules, 0, table, cancel); });
  return {score, to_table(table)};
}

// The times, the least gap, the base, the cost of a climb and the highest level.
using Stream = std::tuple<Array<double>, double, double, double, int>;

// For each stream: the score, the table, the bursts' first and last times, and the rounded gaps.
// None where bursts::decode_times stops. Instances of a bound class would cost as much as decoding.
py::list decode_times(const std::vector<Stream>& streams, double scale) {
  Index n_gaps = 0;
  for (const auto& [times, least_gap, base, climb, max_level] : streams) {
    checked_ladder(Model::kExponential, base, scale);
    checked_rules(climb, max_level);
    require(length(times) > 1 && least_gap >= kLeastDelay,
            "give two times, and a gap of 1e-150 or more");
    n_gaps += length(times) - 1;
  }
  // One block for all, since mapping memory takes a lock that the threads of a batch share.
  py::array_t<float> gaps(n_gaps);
  float* const first = gaps.mutable_data();
  std::vector<bursts::BurstTable> tables(streams.size());
  std::vector<double> scores;
  without_gil([&](Cancel& cancel) {
    map_fresh_pages(first, n_gaps * sizeof *first);
    float* rounded = first;
    for (const auto& [times, least_gap, base, climb, max_level] : streams) {
      const Index n = times.size() - 1;
      scores.push_back(bursts::decode_times(times.data(), n, least_gap,
                                            {Model::kExponential, base, scale}, {climb, max_level},
                                            rounded, tables[scores.size()], cancel));
      rounded += n;
    }
  });
  py::list paths;
  const float* rounded = first;
  for (std::size_t i = 0; i < streams.size(); ++i) {
    const Index n = std::get<0>(streams[i]).size() - 1;
    if (std::isnan(scores[i])) {
      paths.append(py::none());
    } else {
      paths.append(py::make_tuple(
          scores[i], to_table(tables[i]), to_array(std::move(tables[i].starts)),
          to_array(std::move(tables[i].ends)), py::array_t<float>(n, rounded, gaps)));
    }
    rounded += n;
  }
  return paths;
}

py::array_t<std::int32_t> levels_of(const Array<Index>& begin, const Array<Index>& end, Index n) {
  const Index count = length(begin);
  require(length(end) == count && n >= 0 && n <= 1'000'000'000,
          "give an end for each beginning, and at most 1,000,000,000 steps");
  py::array_t<std::int32_t> levels(n);
  std::int32_t* out = levels.mutable_data();
  without_gil([&](Cancel&) {
    map_fresh_pages(out, n * sizeof *out);
    bursts::fill_levels(begin.data(), end.data(), count, n, out);
  });
  return levels;
}

Best search(const Array<double>& delays, const std::string& name, std::optional<double> scale,
            double climb, int max_level, std::optional<double> epsilon) {
  const Model model = to_model(name);
  const auto rules = checked_rules(climb, max_level);
  if (scale) check_scale(*scale);
  require(epsilon ? *epsilon > 0 && std::isfinite(*epsilon) : scale && model == Model::kExponential,
          "this search needs a positive epsilon");
  const Index n = length(delays);
  require(n > 0, "a search needs a delay");
  Index passes = 0;
  const auto best = without_gil([&](Cancel& cancel) {
    check_delays(delays.data(), n, model);
    bursts::Scorer scorer(model, delays.data(), n, rules, cancel);
    require(scorer.total > 0, "a search needs a positive delay");
    // Beyond this, the ratio mean / (mean + 1) rounds to 1.
    require(model == Model::kExponential || scorer.total < 1e15 * scorer.count,
            "the delays are too long for the geometric model; use the exponential one");
    const auto found = !scale    ? bursts::grid_scale(scorer, epsilon.value_or(0))
                       : epsilon ? bursts::grid_base(scorer, *scale, *epsilon)
                                 : bursts::exact_base(scorer, *scale);
    passes = scorer.passes;
    return found;
  });
  return {best.base, best.scale, best.score, passes};
}

CountPaths counts(const Array<double>& counts, const std::optional<Array<double>>& totals,
                  double scale, double gamma, int max_level, Index min_length, bool are_exposures) {
  require(counts.ndim() == 2, "counts must have one row per term");
  const Index terms = counts.shape(0);
  const Index n = counts.shape(1);
  require(!totals || length(*totals) == n, "give one total per period");
  check_scale(scale);
  checked_rules(gamma, max_level);
  auto fits = without_gil([&](Cancel& cancel) {
    return bursts::decode_counts(counts.data(), totals ? totals->data() : nullptr, are_exposures,
                                 terms, n, scale, gamma, max_level, min_length, cancel);
  });
  return {to_array(std::move(fits.levels)).reshape({terms, n}), to_array(std::move(fits.base)),
          to_array(std::move(fits.score)), to_table(fits.table)};
}

py::array_t<std::int32_t> two_states(const Array<double>& extra, double climb) {
  checked_rules(climb, 1);
  const double* x = extra.data();
  std::vector<std::int32_t> states(length(extra));
  const std::vector<bursts::Span> all{{0, length(extra)}};
  const auto copy = [=](bursts::Span span, double* to) {
    std::copy(x + span.begin, x + span.end, to);
  };
  bursts::RunFinder finder(climb, length(extra));
  for (const auto& run : finder.find(copy, all)) {
    std::fill(states.begin() + run.begin, states.begin() + run.end, 1);
  }
  return to_array(std::move(states));
}

py::array_t<double> spread_ties(const Array<double>& gaps, double resolution) {
  std::vector<double> spread(gaps.data(), gaps.data() + length(gaps));
  bursts::spread_ties(spread.data(), length(gaps), resolution);
  return to_array(std::move(spread));
}

}  // namespace

void bind(py::module_& module) {
  py::register_local_exception_translator(translate_too_large);
  py::class_<Path>(module, "BurstPath")
      .def_readonly("score", &Path::score)
      .def_readonly("table", &Path::table);
  py::class_<Best>(module, "BurstOptimum")
      .def_readonly("base", &Best::base)
      .def_readonly("scale", &Best::scale)
      .def_readonly("score", &Best::score)
      .def_readonly("passes", &Best::passes);
  py::class_<CountPaths>(module, "BurstCountPaths")
      .def_readonly("levels", &CountPaths::levels)
      .def_readonly("base", &CountPaths::base)
      .def_readonly("score", &CountPaths::score)
      .def_readonly("table", &CountPaths::table);
  module.def("bursts_decode", decode, py::arg("delays"), py::arg("model"), py::arg("base"),
             py::arg("scale"), py::arg("climb"), py::arg("max_level"));
  module.def("bursts_decode_times", decode_times, py::arg("streams"), py::arg("scale"));
  module.def("bursts_levels", levels_of, py::arg("begin"), py::arg("end"), py::arg("n"));
  module.def("bursts_search", search, py::arg("delays"), py::arg("model"), py::arg("scale"),
             py::arg("climb"), py::arg("max_level"), py::arg("epsilon"));
  module.def("bursts_counts", counts, py::arg("counts"), py::arg("totals"), py::arg("scale"),
             py::arg("gamma"), py::arg("max_level"), py::arg("min_length"),
             py::arg("are_exposures") = false);
  module.def("bursts_two_states", two_states, py::arg("extra"), py::arg("climb"));
  module.def("bursts_spread_ties", spread_ties, py::arg("gaps"), py::arg("resolution"));
}

}  // namespace burstkit::bindings::for_bursts
