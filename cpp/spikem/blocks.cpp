#include "spikem/blocks.hpp"

#include <algorithm>
#include <cmath>

namespace burstkit::spikem {
namespace {

constexpr int kAgePerLength = 20;
// A block that feeds itself this much is exploding, which is all that the search needs to know.
constexpr double kMostFeedback = 0.95;

using Lanes = Eigen::Matrix<double, simd::kDualLanes, 1>;

Lanes lanes(const simd::Dual<double>& dual) { return Lanes(dual.lane); }

Lanes times(const Lanes& a, const Lanes& b) {
  Lanes product = a[0] * b + b[0] * a;
  product[0] = a[0] * b[0];
  return product;
}

// f(a), given f and its slope at a's value.
Lanes chain(const Lanes& a, double value, double slope) {
  Lanes result = slope * a;
  result[0] = value;
  return result;
}

Lanes reciprocal(const Lanes& a) { return chain(a, 1 / a[0], -1 / (a[0] * a[0])); }

}  // namespace

// One run of the model, which gathers the normal equations block by block.
class BlockSketch::Pass {
 public:
  Pass(const BlockSketch& owner, const simd::SpikeModel<double>& model)
      : owner_(owner), model_(model), population_(reciprocal(lanes(model.crowding))) {}

  void run() {
    if (model_.birth > 0 && !step(model_.birth, Lanes::Zero(), 0)) return;
    Eigen::Matrix<double, simd::kDualLanes, simd::kLongSketchTerms> state;
    state.setZero();
    Lanes last = times(lanes(model_.first_strength), y_) + lanes(model_.first_kick);
    for (const Block& block : owner_.blocks_) {
      if (tick_ >= model_.n) return;
      Lanes stimulus = block.mean_from_last * last;
      for (int k = 0; k < state.cols(); ++k) stimulus += block.mean_from_state[k] * state.col(k);
      if (!step(block.length, stimulus, block.mean_from_own)) return;
      const Lanes own = times(lanes(model_.strength), y_);
      for (int k = 0; k < state.cols(); ++k) {
        state.col(k) = block.state_from_state[k] * state.col(k) + block.state_from_last[k] * last +
                       block.state_from_own[k] * own;
      }
      last = own;
      if (tick_ == model_.birth + 2) last += lanes(model_.late_kick);
    }
  }

  void write(simd::Dual<double>* out) {
    if (tick_ < model_.n) compare(owner_.running_.back() - owner_.running_[tick_], Lanes::Zero());
    products_.col(0) = gradient_;
    products_(0, 0) = std::max(owner_.squares_ + cost_, 0.0);
    for (int i = 0; i < simd::kDualLanes; ++i) Lanes::Map(out[i].lane) = products_.col(i);
  }

 private:
  // Solves y = activity * (uninformed * (stimulus + echo * strength * y) + noise) for the block's
  // mean y. Returns false once the population is used up.
  bool step(int length, const Lanes& stimulus, double echo) {
    const int end = std::min(tick_ + length, model_.n);
    const Sums sums = owner_.running_[end] - owner_.running_[tick_];
    const double ticks = end - tick_;
    tick_ = end;
    mean_sine_ = sums[9] / ticks;
    mean_cosine_ = sums[10] / ticks;
    const Lanes activity = lanes(model_.level) + mean_sine_ * lanes(model_.on_sine) +
                           mean_cosine_ * lanes(model_.on_cosine);
    Lanes midway = uninformed_ - (ticks - 1) / 2 * times(lanes(model_.crowding), y_);
    if (midway[0] < 0) midway.setZero();
    Lanes feedback = echo * times(times(activity, midway), lanes(model_.strength));
    if (feedback[0] > kMostFeedback) feedback = kMostFeedback * Lanes::Unit(0);
    const Lanes drive =
        times(times(midway, stimulus) + lanes(model_.noise), reciprocal(Lanes::Unit(0) - feedback));
    y_ = times(activity, drive);
    const Lanes left = times(uninformed_, population_) / ticks;
    const bool lasts = y_[0] < left[0];
    if (!lasts) y_ = left;
    compare(sums, y_, lasts ? drive : Lanes::Zero());
    uninformed_ -= ticks * times(lanes(model_.crowding), y_);
    return lasts;
  }

  // The loss is taken as linear around the block's mean, so that the block's prediction is a
  // combination of 1, sine and cosine.
  void compare(const Sums& sums, Lanes mean, Lanes drive = Lanes::Zero()) {
    if (owner_.data_.loss != simd::Loss::kLinear) {
      const double shifted = std::max(mean[0], 0.0) + owner_.data_.offset;
      const bool root = owner_.data_.loss == simd::Loss::kSqrt;
      const double value = root ? std::sqrt(shifted) : std::log(shifted);
      const double slope = root ? 0.5 / value : 1 / shifted;
      drive = times(drive, chain(mean, slope, (root ? -0.5 : -1) * slope / shifted));
      mean = chain(mean, value, slope);
    }
    Eigen::Matrix<double, simd::kDualLanes, 3> shape;
    shape.col(1) = times(drive, lanes(model_.on_sine));
    shape.col(2) = times(drive, lanes(model_.on_cosine));
    shape.col(0) = mean - mean_sine_ * shape.col(1) - mean_cosine_ * shape.col(2);
    for (int i = 0; i < 3; ++i) {
      constexpr int kMoment[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}};
      const Lanes weighted = sums[kMoment[i][0]] * shape.col(0) +
                             sums[kMoment[i][1]] * shape.col(1) +
                             sums[kMoment[i][2]] * shape.col(2);
      cost_ += shape(0, i) * (weighted[0] - 2 * sums[6 + i]);
      gradient_ += (weighted[0] - sums[6 + i]) * shape.col(i);
      for (int j = 1; j < simd::kDualLanes; ++j) products_.col(j) += weighted[j] * shape.col(i);
    }
  }

  const BlockSketch& owner_;
  const simd::SpikeModel<double>& model_;
  Lanes population_;
  Lanes uninformed_ = Lanes::Unit(0), y_ = Lanes::Zero(), gradient_ = Lanes::Zero();
  Eigen::Matrix<double, simd::kDualLanes, simd::kDualLanes> products_ = decltype(products_)::Zero();
  double cost_ = 0, mean_sine_ = 0, mean_cosine_ = 0;
  int tick_ = 1;
};

BlockSketch::BlockSketch(const simd::Observations<double>& data, const CycleTable<double>& cycle,
                         Cancel& cancel)
    : data_(data) {
  running_.reserve(cycle.sine.size() + 1);
  running_.emplace_back(Sums::Zero());
  for (std::size_t t = 0; t < cycle.sine.size(); ++t) {
    const double w = data.weight[t] * data.weight[t];
    const double x = data.target[t];
    const double s = cycle.sine[t];
    const double c = cycle.cosine[t];
    Sums tick;
    tick << w, w * s, w * c, w * s * s, w * s * c, w * c * c, w * x, w * x * s, w * x * c, s, c;
    running_.emplace_back(running_.back() + tick);
    squares_ += w * x * x;
    cancel.poll(tick.size());
  }
}

void BlockSketch::set_decay(const Decay<double>& decay) {
  const Terms ratio(decay.far_ratio.data());
  const Terms weight(decay.far_weight.data());
  blocks_.clear();
  for (int age = 0; age < static_cast<int>(running_.size()); age += blocks_.back().length) {
    const int length = std::max(1, age / kAgePerLength);
    const double rest = length - 1;
    const Terms faded = ratio.pow(rest);
    const Terms gathered = (1 - faded) / (1 - ratio);
    blocks_.push_back({length, weight * (gathered + faded) / length,
                       (1 + (weight * gathered).sum()) / length,
                       (rest + (weight * (rest - gathered) / (1 - ratio)).sum()) / length,
                       faded * ratio, faded, gathered});
  }
}

void BlockSketch::gram(const simd::SpikeModel<double>& model, simd::Dual<double>* out) const {
  Pass pass(*this, model);
  pass.run();
  pass.write(out);
}

}  // namespace burstkit::spikem
