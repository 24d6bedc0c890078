#include "voter/observer.hpp"

#include <algorithm>

#include "numeric/prefetch.hpp"

namespace burstkit::voter {
namespace {

constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio, for hashing
// The size of the table of patterns. Larger finds more repeats, but falls out of the cache.
constexpr std::size_t kMostCells = std::size_t{1} << 16;

std::uint64_t hash(Pattern pattern) {
  std::uint64_t mixed = 0;
  for (const Holders& holders : pattern) {
    mixed += static_cast<std::uint64_t>(holders.count) * kMaxOpinions + holders.opinion;
    mixed *= kGolden;
    mixed ^= mixed >> 32;
  }
  return mixed | Patterns::kListed;
}

std::uint64_t home_of(std::uint64_t key) { return (key ^ key >> 29) * kGolden >> 40; }

}  // namespace

Observer::Observer(Opinion n_opinions, std::int64_t n_updates, Patterns& patterns,
                   std::vector<Contest>& contests)
    : patterns_(patterns),
      contests_(contests),
      most_packed_(static_cast<std::int64_t>(patterns.mask())),
      units_(n_opinions + 1),
      counts_(n_opinions + 1),
      seen_(n_opinions + 2) {
  for (Opinion k = 0; k < n_opinions; ++k) units_[k + 1] = std::uint64_t{1} << k * patterns.bits();
  std::size_t cells = 16;
  while (cells < kMostCells && cells < static_cast<std::size_t>(n_updates)) cells *= 2;
  recent_.resize(cells);
}

template <class Matches, class Seen>
inline std::int32_t Observer::id_of(std::uint64_t key, Matches matches, Seen seen) {
  for (std::uint64_t at = home_of(key);; ++at) {
    Cell& cell = recent_[at & (recent_.size() - 1)];
    if (cell.key == key && matches(cell.id)) return cell.id;
    if (cell.key != 0) continue;
    const std::int32_t id = patterns_.add(seen);
    cell = {key, id};
    if (2 * ++n_recent_ >= recent_.size()) {
      std::fill(recent_.begin(), recent_.end(), Cell{});
      n_recent_ = 0;
    }
    return id;
  }
}

void Observer::flush() {
  const std::uint64_t mask = patterns_.mask();
  std::size_t n_contests = 0;
  std::int64_t sources = 0;
  for (std::size_t i = 0, n = n_queued_; i < n; ++i) {
    const Queued update = queue_[i];
    const std::uint64_t counts = update.word & ~Patterns::kListed;
    const std::uint64_t allies = counts & mask * units_[(update.word >> Patterns::kCountBits) + 1];
    sources += allies == 0;
    queue_[n_contests] = update;
    n_contests += static_cast<std::size_t>(allies != 0) & static_cast<std::size_t>(allies != counts);
    prefetch(&recent_[home_of(update.word) & (recent_.size() - 1)]);
  }
  n_sources += sources;
  n_queued_ = 0;
  std::array<Contest, kQueued> found;
  for (std::size_t i = 0; i < n_contests; ++i) {
    const auto [word, slot, own] = queue_[i];
    found[i] = {slot, id_of(word, [](std::int32_t) { return true; }, word), own};
  }
  contests_.insert(contests_.end(), found.data(), found.data() + n_contests);
}

// Its cost does not grow with the number of opinions.
void Observer::list(std::int32_t slot, Opinion own, graph::Neighbours parents, const Held* held,
                    Opinion chosen) {
  if (n_queued_ > 0) flush();  // contests stay in order of time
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
  n_sources += seen.first->count == 0;
  if (seen.first->count == 0 || seen.size() == 1) return;
  std::sort(seen_.data() + 1, last, [](Holders a, Holders b) { return a.opinion < b.opinion; });
  const auto matches = [&](std::int32_t id) {
    Patterns::Room room;
    const Pattern known = patterns_.read(id, room);
    return std::equal(seen.first, seen.last, known.first, known.last);
  };
  contests_.push_back({slot, id_of(hash(seen), matches, seen), own});
}

}  // namespace burstkit::voter
