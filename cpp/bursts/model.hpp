// Negative log-likelihoods by level. In each model a step costs slope * x + intercept * w, up to a
// term that is the same at every level.
//
//   model        x       w        level j has
//   exponential  delay   1        rate base * scale^j
//   geometric    delay   1        ratio base / scale^j, in p(x) = (1 - ratio) ratio^x
//   Poisson      count   1        mean base * scale^j
//   binomial     count   total    chance base * scale^j, at most kLikeliest
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace burstkit::bursts {

enum class Model : std::uint8_t { kExponential, kGeometric, kPoisson, kBinomial };

constexpr int kMaxLevel = 10'000;
constexpr double kLikeliest = 0.99999;

struct Line {
  double slope, intercept;

  [[nodiscard]] double at(double x, double w) const {
    return (x == 0 ? 0 : slope * x) + (w == 0 ? 0 : intercept * w);
  }
};

struct Ladder {
  Model model;
  double base, scale;

  [[nodiscard]] Line ground() const {
    switch (model) {
      case Model::kExponential:
        return {base, -std::log(base)};
      case Model::kGeometric:
        return {-std::log(base), -std::log1p(-base)};
      case Model::kPoisson:
        return {-std::log(base), base};
      case Model::kBinomial:
        break;
    }
    return {std::log1p(-base) - std::log(base), -std::log1p(-base)};
  }

  // base * scale^power, which may be finite when scale^power is not.
  [[nodiscard]] double scaled(int power) const {
    const double factor = std::pow(scale, power);
    if (std::isfinite(factor)) return base * factor;
    const double root = std::pow(scale, 0.5 * power);
    return base * root * root;
  }

  // A capped chance would break convexity, so only level 1 may be capped.
  [[nodiscard]] bool has(int level) const {
    if (model != Model::kBinomial) return true;
    return (level == 1 ? base : scaled(level)) < kLikeliest;
  }

  // The cost at `level` minus the cost one level below.
  [[nodiscard]] Line step_to(int level) const {
    const double below = scaled(model == Model::kGeometric ? 1 - level : level - 1);
    switch (model) {
      case Model::kExponential:
        return {below * (scale - 1), -std::log(scale)};
      case Model::kGeometric:
        return {std::log(scale), std::log1p(-below) - std::log1p(-below / scale)};
      case Model::kPoisson:
        return {-std::log(scale), below * (scale - 1)};
      case Model::kBinomial:
        break;
    }
    const double above = std::min(below * scale, kLikeliest);
    const double per_miss = std::log1p(-below) - std::log1p(-above);
    return {-std::log(above / below) - per_miss, per_miss};
  }
};

}  // namespace burstkit::bursts
