#include "voter/recent.hpp"

#include <algorithm>

#include "numeric/prefetch.hpp"

namespace burstkit::voter {
namespace {

constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio, for hashing
// The sizes of the table, as powers of two. Larger finds more repeats, but falls out of the cache.
constexpr int kFirstBits = 8;
constexpr int kMostBits = 16;
constexpr std::size_t kCellsPerPattern = 8;  // while the table may grow
// A search costs about half as much as a repeat saves in a fit. So if the table fills before half
// of the searches succeed, this many times as many patterns are then added without one.
constexpr std::size_t kRest = 16;

std::uint64_t hash(Pattern pattern) {
  std::uint64_t mixed = 0;
  for (const Holders& holders : pattern) {
    mixed += static_cast<std::uint64_t>(holders.count) * kMaxOpinions + holders.opinion;
    mixed *= kGolden;
    mixed ^= mixed >> 32;
  }
  return mixed | Patterns::kListed;
}

std::uint64_t home_of(std::uint64_t key, int shift) { return (key ^ key >> 29) * kGolden >> shift; }

}  // namespace

Recent::Recent(Patterns& patterns)
    : patterns_(patterns), cells_(std::size_t{1} << kFirstBits), shift_(64 - kFirstBits) {}

// A crowded table mispredicts its probes. It grows while it may, and is then emptied when half
// full.
void Recent::thin_out() {
  if (shift_ > 64 - kMostBits) {
    std::vector<Cell> larger(2 * cells_.size());
    --shift_;
    for (const Cell cell : cells_) {
      if (cell.key == 0) continue;
      std::uint64_t at = home_of(cell.key, shift_);
      while (larger[at & (larger.size() - 1)].key != 0) ++at;
      larger[at & (larger.size() - 1)] = cell;
    }
    cells_.swap(larger);
  } else if (2 * n_filled_ >= cells_.size()) {
    if (n_sought_ < 2 * n_filled_) n_resting_ = kRest * n_sought_;
    std::fill(cells_.begin(), cells_.end(), Cell{});
    n_filled_ = n_sought_ = 0;
  }
}

template <class Matches, class Seen>
inline std::int32_t Recent::id_of(std::uint64_t key, Matches matches, Seen seen) {
  for (std::uint64_t at = home_of(key, shift_);; ++at) {
    Cell& cell = cells_[at & (cells_.size() - 1)];
    if (cell.key == key && matches(cell.id)) return cell.id;
    if (cell.key != 0) continue;
    const std::int32_t id = patterns_.add(seen);
    cell = {key, id};
    if (kCellsPerPattern * ++n_filled_ >= cells_.size()) thin_out();
    return id;
  }
}

void Recent::identify(const std::uint64_t* words, Contest* contests, std::size_t count) {
  if (n_resting_ > 0) {
    n_resting_ -= std::min(n_resting_, count);
    const std::int32_t first = patterns_.add(words, count);
    for (std::size_t i = 0; i < count; ++i) contests[i].pattern = first + static_cast<int>(i);
    return;
  }
  n_sought_ += count;
  if (shift_ == 64 - kMostBits) {
    for (std::size_t i = 0; i < count; ++i) prefetch(&cells_[home_of(words[i], shift_)]);
  }
  for (std::size_t i = 0; i < count; ++i) {
    // Words found at the first probe, while the table stays in place.
    const Cell* cells = cells_.data();
    for (const int shift = shift_; i < count; ++i) {
      const Cell& cell = cells[home_of(words[i], shift)];
      if (cell.key != words[i]) break;
      contests[i].pattern = cell.id;
    }
    if (i < count)
      contests[i].pattern = id_of(words[i], [](std::int32_t) { return true; }, words[i]);
  }
}

std::int32_t Recent::identify(Pattern listed) {
  if (n_resting_ > 0) {
    --n_resting_;
    return patterns_.add(listed);
  }
  ++n_sought_;
  const auto matches = [&](std::int32_t id) {
    Patterns::Room room;
    const Pattern known = patterns_.read(id, room);
    return std::equal(listed.first, listed.last, known.first, known.last);
  };
  return id_of(hash(listed), matches, listed);
}

}  // namespace burstkit::voter
