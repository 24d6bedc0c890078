// One pass over the links, for a p per regime and one rate r: the E step of EM, and the
// likelihood's derivatives in logit p and ln r.
//
// What is hidden is whether each link got through. By Louis's identity ("Finding the Observed
// Information Matrix when Using the EM Algorithm"), minus the Hessian is the information that those
// outcomes would give, less their covariance.
#pragma once

#include <cstdint>
#include <vector>

#include "cascade/links.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

// Slots cuts[i] .. cuts[i + 1] - 1 are in regime regimes[i].
struct Schedule {
  std::vector<std::int64_t> cuts;
  std::vector<std::int32_t> regimes;
};

// Expected numbers of links. Both are summed, so that each is accurate when it is tiny.
struct Outcomes {
  double through = 0;
  double failed = 0;
};

// The variables are logit p of each regime, and then ln r.
struct Expectation {
  double log_likelihood = 0;
  std::vector<Outcomes> outcomes;  // [regime]
  double exposure = 0;             // r times the time that links spent under way
  std::vector<double> slope;       // [variable]
  std::vector<double> complete;    // [variable]: the diagonal information, were outcomes seen
  std::vector<double> missing;     // [variable][variable]: their covariance
};

class Expecter {
 public:
  // Throws InputError for a schedule that does not cover the slots with these regimes.
  Expecter(const Links& links, const Schedule& schedule, std::int64_t n_regimes, Cancel& cancel);

  // Each p is `inside`, and the rate is finite and above 0.
  Expectation operator()(const std::vector<double>& p, double rate);

 private:
  void add_links(const std::vector<double>& p, double rate);

  const Links& links_;
  Cancel& cancel_;
  std::vector<double> cuts_;
  std::vector<int> regimes_;
  std::vector<double> failures_;  // [regime]
  std::vector<simd::RegimeSums> sums_;
  std::vector<simd::LaneSums> shared_;
  simd::LaneSums logs_{};
  std::vector<simd::LaneSums> scratch_;
};

}  // namespace burstkit::cascade
