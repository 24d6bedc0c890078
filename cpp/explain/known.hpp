// Gives each tick that the user has named a finding: the one that is there, or a measure of nothing.
#pragma once

#include "explain/findings.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::explain {

// A named tick's effect is looked for on it and on the next ones, this many in all.
constexpr int kKnownTicks = 3;

// A tick outside the scene has no counts to measure.
void add_known(const Scene& scene, const Values& counts, const std::vector<int>& known,
               Account& account, Cancel& cancel);

}  // namespace burstkit::explain
