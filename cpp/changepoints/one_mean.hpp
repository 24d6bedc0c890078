// Changes in the mean of one column, on the search that events use.
//
// A segment costs -(its sum)^2 / (its rows), from running totals. That is its squared error less
// its squares, which come to the same for every answer.
#pragma once

#include "changepoints/bounded_pass.hpp"
#include "changepoints/pruned_pass.hpp"
#include "changepoints/values.hpp"

namespace burstkit::changepoints {

using Costs = std::vector<double>;  // the least squared error, with penalties, up to each point

class OneMean {
 public:
  // The values must suit. There is a point after each `jump` ticks that hold a value, as in Cells.
  explicit OneMean(const Values& values) : stream_(totals(values)) {}

  static bool suits(const Values& values);
  [[nodiscard]] double rounding() const { return 16 * stream_.tolerance; }

  Changes penalised(double penalty, Cancel& cancel) const;

  // The first changes, which would stay whatever values came after these. They are those that the
  // best answers up to all the starts that may still win have in common. Gives none if finding
  // them would take long.
  Changes settled(double penalty, Cancel& cancel) const;

  // Row k has k segments.
  std::vector<Costs> layers(const Cells& cells, int count, Cancel& cancel) const;

 private:
  Layer solved(double penalty, Cancel& cancel) const;

  // Calls visit(i, best[i] + cost(i, end)) for the starts before `from`, latest first. A cut never
  // raises a cost, so once that is above `limit`, so are the earlier ones with their penalty.
  template <class Visit>
  void look_back(int from, int end, const Layer& layer, double limit, Cancel& cancel,
                 Visit visit) const;

  // Of the last segment up to `end`. Ties go to the earliest start.
  int start_of(int end, const Layer& layer, double penalty, Cancel& cancel) const;
  Changes changes_up_to(int last, const Layer& layer, double penalty, Cancel& cancel) const;
  Stream totals(const Values& values);

  // What the costs leave out, up to each point.
  [[nodiscard]] Costs squares_of(const Cells& cells) const;

  double origin_ = 0, centre_ = 0;  // the first value, and the mean less that
  std::vector<int> ends_;           // the tick at each point
  Stream stream_;
};

}  // namespace burstkit::changepoints
