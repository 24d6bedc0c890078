// What a node saw when it chose: how many held each opinion, among itself and its parents.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/simulate.hpp"

namespace burstkit::voter {

constexpr Opinion kMaxOpinions = 1000;

struct Holders {
  Opinion opinion;
  std::int32_t count;

  bool operator==(const Holders& other) const {
    return opinion == other.opinion && count == other.count;
  }
};

// The chosen opinion, then its rivals in rising order.
struct Pattern {
  const Holders* first;
  const Holders* last;

  [[nodiscard]] const Holders* begin() const { return first; }
  [[nodiscard]] const Holders* end() const { return last; }
  [[nodiscard]] std::int64_t size() const { return last - first; }
  [[nodiscard]] double total(const Values& values) const {
    double sum = 0;
    for (const Holders& holders : *this) sum += holders.count * values[holders.opinion];
    return sum;
  }
  [[nodiscard]] double chance(const Values& values) const {
    return first->count * values[first->opinion] / total(values);
  }
};

struct Repeated {
  Pattern pattern;
  double times;
};

struct Patterns {
  std::vector<Holders> holders;
  std::vector<std::size_t> starts{0};  // [pattern + 1], into `holders`

  [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(starts.size() - 1); }
  Pattern operator[](std::int32_t id) const {
    return {holders.data() + starts[id], holders.data() + starts[id + 1]};
  }
};

// Numbers the pattern of each update, and adds those that it has not seen lately to `patterns`.
class Observer {
 public:
  static constexpr std::int32_t kSource = -1;     // nobody held the chosen opinion
  static constexpr std::int32_t kUnanimous = -2;  // nobody held another

  Observer(Opinion n_opinions, std::int64_t n_updates, Patterns& patterns);

  // `own` is the opinion of the node itself, and held[v] that of node v.
  std::int32_t observe(Opinion own, graph::Neighbours parents, const Opinion* held, Opinion chosen);

 private:
  struct Cell {
    std::uint64_t key;  // 0 if vacant
    std::int32_t id;
  };

  std::int32_t packed(Opinion own, graph::Neighbours parents, const Opinion* held, Opinion chosen);
  std::int32_t listed(Opinion own, graph::Neighbours parents, const Opinion* held, Opinion chosen);
  template <class Matches>
  Cell& cell_of(std::uint64_t key, Matches matches);
  std::int32_t add(Cell& cell, std::uint64_t key, const Holders* last);

  Patterns& patterns_;
  Opinion n_opinions_;
  int bits_;                          // of each count, when all fit one word
  std::vector<std::uint64_t> units_;  // [opinion + 1]: one holder, in that word
  std::vector<std::int32_t> counts_;  // [opinion + 1]
  std::vector<Holders> seen_;
  std::vector<Cell> recent_;  // open addressing; emptied when half full, to stay in the cache
  std::size_t n_recent_ = 0;
};

}  // namespace burstkit::voter
