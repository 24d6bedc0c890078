// What a node saw when it chose: how many held each opinion, among itself and its parents.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/column.hpp"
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
  std::int32_t pattern;
  std::int32_t times;
};

// A pattern is one word if it can be: the counts, under four bits for the chosen opinion. Otherwise
// those four are all set, above the number of its list.
class Patterns {
 public:
  static constexpr int kCountBits = 60;
  static constexpr Opinion kMostPacked = 15;
  static constexpr std::uint64_t kListed = std::uint64_t{kMostPacked} << kCountBits;
  using Room = std::array<Holders, kMostPacked + 1>;

  // Room is reserved for `most` patterns.
  Patterns(Opinion n_opinions, std::int64_t most);

  std::int32_t add(std::uint64_t word) {
    words_.push_back(word);
    return size() - 1;
  }
  // Returns the number of the first.
  std::int32_t add(const std::uint64_t* words, std::size_t count) {
    words_.insert(words_.end(), words, words + count);
    return size() - static_cast<std::int32_t>(count);
  }
  std::int32_t add(Pattern listed);

  [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(words_.size()); }
  [[nodiscard]] int bits() const { return bits_; }  // of each count in a word
  [[nodiscard]] std::uint64_t mask() const { return (std::uint64_t{1} << bits_) - 1; }
  [[nodiscard]] std::uint64_t word(std::int32_t id) const { return words_[id]; }

  // A word is unpacked into `room`.
  Pattern read(std::int32_t id, Room& room) const {
    std::uint64_t word = words_[id];
    if (word >= kListed) {
      return {holders_.data() + starts_[word - kListed],
              holders_.data() + starts_[word - kListed + 1]};
    }
    const auto chosen = static_cast<Opinion>(word >> kCountBits);
    const int bits = bits_;
    const std::uint64_t field = mask();
    room[0] = {chosen, static_cast<std::int32_t>(word >> chosen * bits & field)};
    word &= ~(field << chosen * bits);
    Holders* last = room.data() + 1;
    for (Opinion k = 0, n = n_opinions_; k < n; ++k, word >>= bits) {
      *last = {k, static_cast<std::int32_t>(word & field)};
      last += (word & field) != 0;
    }
    return {room.data(), last};
  }

 private:
  Opinion n_opinions_;
  int bits_;
  Column<std::uint64_t> words_;
  std::vector<Holders> holders_;
  std::vector<std::size_t> starts_{0};  // [list + 1], into `holders_`
};

// Some of the patterns, and how often each occurs.
struct Gathered {
  const Patterns& patterns;
  Column<Repeated> repeated;
};

}  // namespace burstkit::voter
