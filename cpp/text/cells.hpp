// A column of text, and what it holds: numbers, a few distinct labels, or digits in fixed places.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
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
    const std::size_t used = ends_.back();
    if (used + cell.size() > room_) reserve(2 * (used + cell.size()));
    if (!cell.empty()) std::memcpy(bytes_.get() + used, cell.data(), cell.size());
    ends_.push_back(static_cast<std::int64_t>(used + cell.size()));
  }
  // Makes room for `count` cells like those so far, but for no more than `most_bytes`.
  void expect(std::int64_t count, std::size_t most_bytes);

  [[nodiscard]] std::int64_t size() const { return static_cast<std::int64_t>(ends_.size()) - 1; }
  std::string_view operator[](std::int64_t i) const {
    return {bytes_.get() + ends_[i], static_cast<std::size_t>(ends_[i + 1] - ends_[i])};
  }

 private:
  void reserve(std::size_t room);

  std::unique_ptr<char[]> bytes_;  // not cleared, so that spare room is never touched
  std::size_t room_ = 0;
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

// Entry (field, i) is the number that cell i has at places[codes[i] * n_fields + field], or kAbsent
// where that place is empty or lies beyond the cell. Lengths are at most kMostDigits.
void read_digits(const Cells& cells, const std::int32_t* codes, const std::vector<Place>& places,
                 std::size_t n_fields, std::int32_t* values, Cancel& cancel);

}  // namespace burstkit::text
