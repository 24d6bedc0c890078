// A set of changes with the best split of each segment ranked, and the paper's two moves on it.
#pragma once

#include <set>
#include <tuple>

#include "changepoints/splits.hpp"

namespace burstkit::changepoints {

class Segmentation {
 public:
  Segmentation(const Stream& stream, Splits& splits, Cancel& cancel);

  // Section 4.2: adds the change that gains most. Returns false if none fits.
  bool add_best(Cancel& cancel);
  // Section 4.3: moves each change in turn to the best place anywhere, until none moves.
  void improve(Cancel& cancel);

  [[nodiscard]] Changes changes() const {
    return {std::next(ends_.begin()), std::prev(ends_.end())};
  }
  // Of one more change; -inf if none fits.
  [[nodiscard]] double best_gain() const { return -std::get<0>(*offers_.begin()); }
  [[nodiscard]] int size() const { return static_cast<int>(ends_.size()) - 2; }

 private:
  using Offer = std::tuple<double, int, int, int>;  // minus the gain, the point, from, to

  Offer offer(int from, int to, Cancel& cancel);
  void add(Offer taken, Cancel& cancel);
  void remove(int change, int from, int to, Cancel& cancel);

  const Stream& stream_;
  Splits& splits_;
  std::set<int> ends_;  // the changes, with 0 and n
  std::set<Offer> offers_;
};

}  // namespace burstkit::changepoints
