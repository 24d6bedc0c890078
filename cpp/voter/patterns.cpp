#include "voter/patterns.hpp"

#include <algorithm>

#include "numeric/large_vector.hpp"

namespace burstkit::voter {
namespace {

constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio, for hashing
// The size of the table of patterns. Larger finds more repeats, but falls out of the cache.
constexpr std::size_t kMostCells = std::size_t{1} << 16;
// Holders reserved per update, and at most. More saves copying as the list grows, at a cost in
// memory.
constexpr std::int64_t kReservedPerUpdate = 8;
constexpr std::int64_t kMostReserved = std::int64_t{1} << 23;

// A key is the counts, under four bits for the chosen opinion. With all four set, it is a hash.
constexpr int kCountBits = 60;
constexpr Opinion kMostPacked = 15;
constexpr std::uint64_t kHashed = std::uint64_t{kMostPacked} << kCountBits;

std::uint64_t hash(Pattern pattern) {
  std::uint64_t mixed = 0;
  for (const Holders& holders : pattern) {
    mixed += static_cast<std::uint64_t>(holders.count) * kMaxOpinions + holders.opinion;
    mixed *= kGolden;
    mixed ^= mixed >> 32;
  }
  return mixed | kHashed;
}

}  // namespace

Observer::Observer(Opinion n_opinions, std::int64_t n_updates, Patterns& patterns)
    : patterns_(patterns),
      n_opinions_(n_opinions),
      bits_(n_opinions <= kMostPacked ? kCountBits / std::max(n_opinions, 2) : 0),
      units_(n_opinions + 1),
      counts_(n_opinions + 1),
      seen_(n_opinions + 2) {
  for (Opinion k = 0; k < n_opinions; ++k) units_[k + 1] = std::uint64_t{1} << k * bits_;
  std::size_t cells = 16;
  while (cells < kMostCells && cells < static_cast<std::size_t>(n_updates)) cells *= 2;
  recent_.resize(cells);
  if (n_opinions > 4) {  // with fewer, patterns repeat so much that they take little room
    patterns_.holders =
        with_room_for<Holders>(std::min(kReservedPerUpdate * n_updates, kMostReserved));
  }
}

std::int32_t Observer::observe(Opinion own, graph::Neighbours parents, const Opinion* held,
                               Opinion chosen) {
  if (2 * n_recent_ >= recent_.size()) {
    std::fill(recent_.begin(), recent_.end(), Cell{});
    n_recent_ = 0;
  }
  const bool fits_a_word = parents.size() + 1 < std::int64_t{1} << bits_;
  return fits_a_word ? packed(own, parents, held, chosen) : listed(own, parents, held, chosen);
}

// One addition per parent, and no list until the pattern proves new.
std::int32_t Observer::packed(Opinion own, graph::Neighbours parents, const Opinion* held,
                              Opinion chosen) {
  const std::uint64_t* units = units_.data() - kNeutral;
  std::uint64_t word = units[own];
  for (const Node parent : parents) word += units[held[parent]];
  const std::uint64_t mask = (std::uint64_t{1} << bits_) - 1;
  const std::uint64_t rivals = word & ~(mask * units[chosen]);
  if (rivals == word) return kSource;
  if (rivals == 0) return kUnanimous;
  const std::uint64_t key = word | static_cast<std::uint64_t>(chosen) << kCountBits;
  Cell& cell = cell_of(key, [](std::int32_t) { return true; });
  if (cell.key != 0) return cell.id;
  Holders* last = seen_.data();
  *last++ = {chosen, static_cast<std::int32_t>(word >> chosen * bits_ & mask)};
  for (Opinion k = 0; k < n_opinions_; ++k) {
    const auto count = static_cast<std::int32_t>(rivals >> k * bits_ & mask);
    *last = {k, count};
    last += count > 0;
  }
  return add(cell, key, last);
}

// Its cost does not grow with the number of opinions.
std::int32_t Observer::listed(Opinion own, graph::Neighbours parents, const Opinion* held,
                              Opinion chosen) {
  std::int32_t* counts = counts_.data() - kNeutral;
  // These two start at 1, so that they are never listed as rivals.
  counts[kNeutral] = counts[chosen] = 1;
  Holders* last = seen_.data() + 1;
  const auto count = [&](Opinion opinion) {
    last->opinion = opinion;
    last += counts[opinion]++ == 0;
  };
  count(own);
  for (const Node parent : parents) count(held[parent]);
  seen_[0].opinion = chosen;
  --counts[chosen];
  for (Holders* holders = seen_.data(); holders != last; ++holders) {
    holders->count = counts[holders->opinion];
    counts[holders->opinion] = 0;
  }
  const Pattern seen{seen_.data(), last};
  if (seen.first->count == 0) return kSource;
  if (seen.size() == 1) return kUnanimous;
  std::sort(seen_.data() + 1, last, [](Holders a, Holders b) { return a.opinion < b.opinion; });
  const std::uint64_t key = hash(seen);
  Cell& cell = cell_of(key, [&](std::int32_t id) {
    return std::equal(seen.first, seen.last, patterns_[id].first, patterns_[id].last);
  });
  return cell.key != 0 ? cell.id : add(cell, key, last);
}

template <class Matches>
Observer::Cell& Observer::cell_of(std::uint64_t key, Matches matches) {
  for (std::uint64_t at = (key ^ key >> 29) * kGolden >> 40;; ++at) {
    Cell& cell = recent_[at & (recent_.size() - 1)];
    if (cell.key == 0 || (cell.key == key && matches(cell.id))) return cell;
  }
}

std::int32_t Observer::add(Cell& cell, std::uint64_t key, const Holders* last) {
  cell = {key, patterns_.size()};
  ++n_recent_;
  const Holders* first = seen_.data();
  patterns_.holders.insert(patterns_.holders.end(), first, last);
  patterns_.starts.push_back(patterns_.holders.size());
  return cell.id;
}

}  // namespace burstkit::voter
