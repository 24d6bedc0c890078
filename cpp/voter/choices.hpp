// A history reduced to what its likelihood needs. An update that takes opinion k adds
//
//   log(w[k] n[k] / sum_j w[j] n[j]),
//
// where n counts the opinions of the node and its parents strictly before that time. The term is 0
// if they are unanimous, and an update with n[k] = 0 is a source, so only the remaining *contests*
// are kept. Contests with equal k and n mostly share one *pattern*. The distinct times are the
// *slots*.
#pragma once

#include <cstdint>
#include <vector>

#include "voter/observer.hpp"
#include "voter/patterns.hpp"

namespace burstkit::voter {

// The slots from `start` to `end - 1`.
struct Stretch {
  std::int64_t start;
  std::int64_t end;
};

// The contests in which a node kept its opinion: how many, and the model's mean and variance.
struct Loyalty {
  double kept = 0;
  double expected = 0;
  double variance = 0;
};

// Every method throws InputError for arguments out of range. Outputs by slot are added to.
class Choices {
 public:
  // Times must not fall. Of a node's updates at one time, the last sets its state.
  Choices(const graph::Graph& graph, const HistoryView& history, Opinion opinion_count,
          Cancel& cancel);

  // The patterns in these stretches, and how often each occurs.
  [[nodiscard]] Gathered gather(const std::vector<Stretch>& stretches) const;
  // out[slot, k]: the slope in log w[k].
  void add_gradients(Stretch stretch, const Values& values, double* out, Cancel& cancel) const;
  // out[slot]: the expected squared length of that slope.
  void add_information(Stretch stretch, const Values& values, double* out, Cancel& cancel) const;
  // out[slot]: the log-likelihood under `values` minus that under `others`.
  void add_gains(const Values& values, const Values& others, double* out, Cancel& cancel) const;
  void add_loyalty(Stretch stretch, const Values& values, Loyalty& out, Cancel& cancel) const;

  // Normalised, after checking that there is one per opinion.
  [[nodiscard]] Values checked(const Values& values) const;
  [[nodiscard]] std::int64_t n_contests() const {
    return static_cast<std::int64_t>(contests_.size());
  }

  Opinion n_opinions;
  std::int64_t n_slots = 0;
  std::int64_t n_further_sources = 0;  // after the first slot
  std::int64_t n_repeats = 0;          // updates that kept the opinion
  std::int64_t n_holders = 0;          // nodes that ever hold an opinion
  double time_held = 0;                // summed over them, up to the last update
  std::vector<bool> is_contested;      // [opinion]

 private:
  void count_holders(Node n_nodes, const HistoryView& history);
  template <class Visit>
  void each_contest(Stretch stretch, Visit visit) const;

  Column<Contest> contests_;
  Patterns patterns_;
};

double log_likelihood(const Gathered& contests, const Values& values, Cancel& cancel);

}  // namespace burstkit::voter
