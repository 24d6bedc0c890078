// A column of text, and what it holds: numbers, a few distinct labels, or digits in fixed places.
#pragma once

#include <cstdint>
#include <string_view>
#include <variant>
#include <vector>

#include "numeric/cancel.hpp"

namespace burstkit::text {

// UTF-8 cells, end to end in one buffer.
class Cells {
 public:
  explicit Cells(std::int64_t capacity);

  void add(std::string_view cell) {
    bytes_.insert(bytes_.end(), cell.begin(), cell.end());
    ends_.push_back(static_cast<std::int64_t>(bytes_.size()));
  }
  // Makes room for `count` cells like those so far, but for no more than `most_bytes`.
  void expect(std::int64_t count, std::size_t most_bytes);

  [[nodiscard]] std::int64_t size() const { return static_cast<std::int64_t>(ends_.size()) - 1; }
  std::string_view operator[](std::int64_t i) const {
    return {bytes_.data() + ends_[i], static_cast<std::size_t>(ends_[i + 1] - ends_[i])};
  }

 private:
  std::vector<char> bytes_;
  std::vector<std::int64_t> ends_;  // after a leading 0
};

// Integers if every cell is one that fits, else reals with NaN for empty cells, else nothing. With
// `only_plain_integers`, nothing unless each integer is written in its shortest form: 7, not 007.
using Numbers = std::variant<std::monostate, std::vector<std::int64_t>, std::vector<double>>;
Numbers parse_numbers(const Cells& cells, bool only_plain_integers, Cancel& cancel);

// Cell i is texts[codes[i]]. Texts are in order of appearance.
struct Distinct {
  std::vector<std::int32_t> codes;
  Cells texts{0};
};

// With `as_shapes`, every digit counts as 0, so that the dates of one layout are one text.
Distinct find_distinct(const Cells& cells, bool as_shapes, Cancel& cancel);

constexpr std::int32_t kAbsent = -1;
constexpr std::int32_t kMostDigits = 9;  // what 32 bits hold

struct Place {
  std::int32_t start = 0, length = 0;
};

// The number that each cell i has at places[codes[i]], or kAbsent where that place is empty or
// lies beyond the cell. There is a code for each cell; lengths are at most kMostDigits.
std::vector<std::int32_t> read_digits(const Cells& cells, const std::int32_t* codes,
                                      const std::vector<Place>& places, Cancel& cancel);

}  // namespace burstkit::text
