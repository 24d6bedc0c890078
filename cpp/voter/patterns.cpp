#include "voter/patterns.hpp"

#include <algorithm>

#include "numeric/large_vector.hpp"

namespace burstkit::voter {
namespace {

// Holders reserved per pattern, and at most, if none can be packed. More saves copying as the list
// grows, at a cost in memory.
constexpr std::int64_t kReservedPerPattern = 8;
constexpr std::int64_t kMostReserved = std::int64_t{1} << 23;
constexpr Opinion kFewOpinions = 4;  // up to this, patterns repeat so much that they take no room

}  // namespace

Patterns::Patterns(Opinion n_opinions, std::int64_t most)
    : n_opinions_(n_opinions),
      bits_(n_opinions <= kMostPacked ? kCountBits / std::max(n_opinions, 2) : 0) {
  if (n_opinions > kFewOpinions) words_.reserve(std::min(most, kMostReserved));
  if (bits_ == 0)
    holders_ = with_room_for<Holders>(std::min(kReservedPerPattern * most, kMostReserved));
}

std::int32_t Patterns::add(Pattern listed) {
  holders_.insert(holders_.end(), listed.first, listed.last);
  starts_.push_back(holders_.size());
  return add(kListed + starts_.size() - 2);
}

}  // namespace burstkit::voter
