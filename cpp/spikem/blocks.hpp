// The sketch of SpikeM in O(log n) steps, for ranking the starts of a long series.
//
// A spike changes ever more slowly with age, so ticks are grouped in blocks that lengthen with the
// time since birth. Within a block the model is one level times the cycle, and its squared error
// over all the block's ticks follows from running sums of the data.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "numeric/cancel.hpp"
#include "spikem/decay.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {

class BlockSketch {
 public:
  // `data` has one entry for each tick of `cycle`, and must outlive this.
  BlockSketch(const simd::Observations<double>& data, const CycleTable<double>& cycle,
              Cancel& cancel);

  // Needs one lag and simd::kLongSketchTerms exponentials.
  void set_decay(const Decay<double>& decay);

  // Fills the kDualLanes rows of `out` as the gram loop does.
  void gram(const simd::SpikeModel<double>& model, simd::Dual<double>* out) const;

 private:
  using Terms = Eigen::Array<double, simd::kLongSketchTerms, 1>;
  using Sums = Eigen::Array<double, 11, 1>;
  class Pass;

  // The mean stimulus of a block, and the exponentials after it, are linear in the exponentials
  // before it, the source of the tick before it and its own source per tick.
  struct Block {
    int length;
    Terms mean_from_state;
    double mean_from_last, mean_from_own;
    Terms state_from_state, state_from_last, state_from_own;
  };

  const simd::Observations<double>& data_;
  std::vector<Sums> running_;  // [n + 1]
  double squares_ = 0;
  std::vector<Block> blocks_;
};

}  // namespace burstkit::spikem
