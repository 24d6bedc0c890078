#include "voter/observer.hpp"

#include <algorithm>
#include <cstring>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::voter {
namespace {

constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio, for hashing
// The sizes of the table of patterns. Larger finds more repeats, but falls out of the cache.
constexpr std::size_t kFirstCells = 256;
constexpr std::size_t kMostCells = std::size_t{1} << 16;
constexpr std::size_t kCellsPerPattern = 8;  // while the table may grow
constexpr std::size_t kGroup = 8;    // nodes counted at once: more saves steps, but adds filling
constexpr std::size_t kPiece = 4;    // parents in one move
constexpr std::size_t kCopied = 16;  // parents copied at once, whatever the degree
// How many updates ahead a row's offset is asked for, and then the row. More hides more latency,
// until the cache drops what came too early.
constexpr std::int64_t kOffsetLead = 48;
constexpr std::int64_t kRowLead = 24;
constexpr std::size_t kUsualGroups = 512;  // a queue is drained before it needs more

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

Observer::Observer(const graph::Graph& graph, Opinion n_opinions, Patterns& patterns,
                   std::vector<Contest>& contests)
    : parents_(graph.parents()),
      patterns_(patterns),
      contests_(contests),
      nobody_(graph.n_nodes()),
      no_change_{nobody_ + 1, kNeutral},
      units_(n_opinions + 1),
      counts_(n_opinions + 1),
      seen_(n_opinions + 2) {
  for (Opinion k = 0; k < n_opinions; ++k) units_[k + 1] = std::uint64_t{1} << k * patterns.bits();
  recent_.resize(kFirstCells);
  if (patterns.bits() > 0) {
    few_ = large_vector<std::int8_t>(nobody_ + 2, kNeutral);
  } else {
    many_ = large_vector<std::int16_t>(nobody_, kNeutral);
  }
  make_room(kUsualGroups);
}

// A crowded table mispredicts its probes. It grows while it may, and is then emptied when half
// full.
void Observer::thin_out() {
  if (recent_.size() < kMostCells) {
    std::vector<Cell> larger(2 * recent_.size());
    for (const Cell cell : recent_) {
      if (cell.key == 0) continue;
      std::uint64_t at = home_of(cell.key);
      while (larger[at & (larger.size() - 1)].key != 0) ++at;
      larger[at & (larger.size() - 1)] = cell;
    }
    recent_.swap(larger);
  } else if (2 * n_recent_ >= recent_.size()) {
    std::fill(recent_.begin(), recent_.end(), Cell{});
    n_recent_ = 0;
  }
}

template <class Matches, class Seen>
inline std::int32_t Observer::id_of(std::uint64_t key, Matches matches, Seen seen) {
  for (std::uint64_t at = home_of(key);; ++at) {
    Cell& cell = recent_[at & (recent_.size() - 1)];
    if (cell.key == key && matches(cell.id)) return cell.id;
    if (cell.key != 0) continue;
    const std::int32_t id = patterns_.add(seen);
    cell = {key, id};
    if (kCellsPerPattern * ++n_recent_ >= recent_.size()) thin_out();
    return id;
  }
}

void Observer::replay(const HistoryView& history, Cancel& cancel) {
  const Node* nodes = history.nodes;
  const double* times = history.times;
  const Opinion* opinions = history.opinions;
  const std::int64_t size = history.size;
  const std::size_t most_packed = patterns_.mask();
  const std::int64_t* offsets = parents_.offsets.data();
  const Node* parents = parents_.nodes.data();
  const Node* const last_parent = parents + parents_.nodes.size();
  std::int64_t next = 0;
  while (next < size && times[next] == times[0]) ++next;
  hold(history, 0, next);  // all sources, with nothing to observe
  std::int64_t slot_start = next;
  std::int32_t slot = 1;
  while (next < size) {
    const std::size_t batch = std::min<std::size_t>(kBatch, size - next);
    std::size_t n_queued = 0;
    std::size_t n_groups = 0;
    const auto catch_up = [&] {
      if (n_queued > 0) drain(n_queued);
      cancel.poll(static_cast<std::int64_t>(n_groups * kGroup));
      n_queued = n_groups = 0;
    };
    for (std::size_t i = 0; i < batch; ++i, ++next) {
      if (next < size - kOffsetLead) {
        prefetch(offsets + nodes[next + kOffsetLead]);
        prefetch(offsets + nodes[next + kOffsetLead] + 1);
        const Node* soon = parents + offsets[nodes[next + kRowLead]];
        prefetch(soon);
        prefetch(parents + offsets[nodes[next + kRowLead] + 1]);
      }
      const graph::Neighbours row{parents + offsets[nodes[next]],
                                  parents + offsets[nodes[next] + 1]};
      const auto degree = static_cast<std::size_t>(row.size());
      const bool is_packed = degree < most_packed;
      if (is_packed) {
        const std::size_t needed = degree / kGroup + 1;
        if (n_groups + needed > kUsualGroups) {
          catch_up();
          make_room(needed);
        }
        Node* to = &groups_[n_groups * kGroup];
        *to++ = nodes[next];
        if (static_cast<std::size_t>(last_parent - row.last) >= kPiece) {
          // Pieces beyond the row start at its end, so that they touch little new memory.
          for (std::size_t at = 0; at < kCopied; at += kPiece) {
            std::memcpy(to + at, row.first + std::min(at, degree), kPiece * sizeof(Node));
          }
          for (std::size_t at = kCopied; at < degree; at += kPiece) {
            std::memcpy(to + at, row.first + at, kPiece * sizeof(Node));
          }
        } else {
          std::copy(row.first, row.last, to);
        }
        std::fill_n(to + degree, kGroup, nobody_);
        n_groups += needed;
        queue_[n_queued++] = {static_cast<std::uint32_t>(n_groups), slot, opinions[next]};
      } else {
        catch_up();
        if (many_.empty()) {
          list(slot, nodes[next], few_, opinions[next]);
        } else {
          list(slot, nodes[next], many_, opinions[next]);
        }
        cancel.poll(10 + row.size());
      }
      if (next + 1 < size && times[next + 1] == times[next]) continue;
      if (is_packed && slot_start == next) {
        changes_[n_groups - 1] = {nodes[next], opinions[next]};
      } else {
        catch_up();
        hold(history, slot_start, next + 1);
      }
      slot_start = next + 1;
      ++slot;
    }
    catch_up();
  }
  n_slots = slot;
}

void Observer::hold(const HistoryView& history, std::int64_t first, std::int64_t stop) {
  for (std::int64_t i = first; i < stop; ++i) {
    if (many_.empty()) {
      few_[history.nodes[i]] = static_cast<std::int8_t>(history.opinions[i]);
    } else {
      many_[history.nodes[i]] = static_cast<std::int16_t>(history.opinions[i]);
    }
  }
}

void Observer::make_room(std::size_t n_groups) {
  if (n_groups <= changes_.size()) return;
  groups_.resize(n_groups * kGroup + kCopied + kGroup);
  changes_.resize(n_groups, no_change_);
  leaders_.resize(n_groups);
  sums_.resize(n_groups + 1);
}

void Observer::count(std::size_t n_groups) {
  // Locals, since a store of a byte could change any member, for all the compiler knows.
  const std::uint64_t* units = units_.data() - kNeutral;
  std::int8_t* held = few_.data();
  std::int8_t* leaders = leaders_.data();
  std::uint64_t* sums = sums_.data();
  Change* changes = changes_.data();
  const Change no_change = no_change_;
  const Node* group = groups_.data();
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < n_groups; ++i, group += kGroup) {
    const std::int8_t leader = held[group[0]];
    sum += units[leader];
    for (std::size_t k = 1; k < kGroup; ++k) sum += units[held[group[k]]];
    leaders[i] = leader;
    sums[i + 1] = sum;
    held[changes[i].node] = static_cast<std::int8_t>(changes[i].opinion);
    changes[i] = no_change;
  }
}

void Observer::drain(std::size_t n_queued) {
  count(queue_[n_queued - 1].stop);
  const std::uint64_t mask = patterns_.mask();
  const std::size_t last_cell = recent_.size() - 1;
  std::array<std::uint64_t, kBatch> words;
  std::array<Contest, kBatch> found;
  std::size_t n_found = 0;
  std::int64_t sources = 0;
  std::int64_t repeats = 0;
  for (std::size_t i = 0, first = 0; i < n_queued; ++i) {
    const auto [stop, slot, chosen] = queue_[i];
    const std::uint64_t counts = sums_[stop] - sums_[first];
    const std::uint64_t allies = counts & mask * units_[chosen + 1];
    const std::uint64_t word = counts | static_cast<std::uint64_t>(chosen) << Patterns::kCountBits;
    sources += allies == 0;
    repeats += leaders_[first] == chosen;
    words[n_found] = word;
    found[n_found] = {slot, 0, leaders_[first]};
    n_found += static_cast<std::size_t>(allies != 0) & static_cast<std::size_t>(allies != counts);
    prefetch(&recent_[home_of(word) & last_cell]);
    first = stop;
  }
  n_further_sources += sources;
  n_repeats += repeats;
  for (std::size_t i = 0; i < n_found; ++i) {
    found[i].pattern = id_of(words[i], [](std::int32_t) { return true; }, words[i]);
  }
  contests_.insert(contests_.end(), found.data(), found.data() + n_found);
}

// Its cost does not grow with the number of opinions.
template <class Held>
void Observer::list(std::int32_t slot, Node node, const std::vector<Held>& held, Opinion chosen) {
  const Held own = held[node];
  n_repeats += own == chosen;
  std::int32_t* counts = counts_.data() - kNeutral;
  // These two start at 1, so that they are never listed as rivals.
  counts[kNeutral] = counts[chosen] = 1;
  Holders* last = seen_.data() + 1;
  const auto tally = [&](Opinion opinion) {
    last->opinion = opinion;
    last += counts[opinion]++ == 0;
  };
  tally(own);
  for (const Node parent : parents_[node]) tally(held[parent]);
  seen_[0].opinion = chosen;
  --counts[chosen];
  for (Holders* holders = seen_.data(); holders != last; ++holders) {
    holders->count = counts[holders->opinion];
    counts[holders->opinion] = 0;
  }
  const Pattern seen{seen_.data(), last};
  n_further_sources += seen.first->count == 0;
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
