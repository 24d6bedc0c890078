#include "text/cells.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <random>
#include <string>

#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::text {
namespace {

constexpr std::int64_t kWorkPerCell = 10;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::string_view without_plus(std::string_view cell) {
  return cell.size() > 1 && cell[0] == '+' && cell[1] != '-' ? cell.substr(1) : cell;
}

bool parse(std::string_view cell, std::int64_t& value) {
  const char* first = cell.data();
  const char* end = first + cell.size();
  const auto [stop, error] = std::from_chars(first, end, value);
  return error == std::errc() && stop == end;
}

bool parse(std::string_view cell, double& value) {
#ifdef __cpp_lib_to_chars
  const char* first = cell.data();
  const char* end = first + cell.size();
  const auto [stop, error] = std::from_chars(first, end, value);
  return error == std::errc() && stop == end && !std::isnan(value);
#else
  // Under a locale with decimal commas this fails, and the caller's slower parser takes over.
  const std::string copy(cell);
  char* stop = nullptr;
  value = std::strtod(copy.c_str(), &stop);
  return *stop == '\0' && copy.find_first_of("xX") == std::string::npos && !std::isnan(value);
#endif
}

bool is_shortest(std::string_view integer) {
  return integer == "0" || integer[integer[0] == '-' ? 1 : 0] != '0';
}

// Numbers the texts that it is given, by open addressing.
class Dictionary {
 public:
  explicit Dictionary(Cells& texts) : texts_(texts), slots_(kFirstSlots) {}

  // Seeded afresh, so that no file can be made of labels that collide. Codes do not depend on it.
  [[nodiscard]] std::uint32_t hash(std::string_view text) const {
    std::uint64_t state = seed_ + text.size();
    for (std::size_t at = 0; at < text.size(); at += 8) {
      std::uint64_t word = 0;
      if (text.size() - at >= 8) {
        std::memcpy(&word, text.data() + at, 8);
      } else {
        for (std::size_t i = at; i < text.size(); ++i) {
          word = word << 8 | static_cast<unsigned char>(text[i]);
        }
      }
      state = (state ^ word) * kMixer;
      state ^= state >> 29;
    }
    return static_cast<std::uint32_t>(state * kMixer >> 32);
  }

  void look_ahead(std::uint32_t hash) const { prefetch(&slots_[hash & (slots_.size() - 1)]); }

  std::int32_t code(std::string_view text, std::uint32_t hash) {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = hash & mask;
    for (; slots_[at].code >= 0; at = (at + 1) & mask) {
      if (slots_[at].hash == hash && texts_[slots_[at].code] == text) return slots_[at].code;
    }
    require(texts_.size() < std::numeric_limits<std::int32_t>::max(),
            "a column has too many different cells; split the file");
    const auto fresh = static_cast<std::int32_t>(texts_.size());
    slots_[at] = {hash, fresh};
    texts_.add(text);
    if (2 * static_cast<std::size_t>(texts_.size()) > slots_.size()) grow();
    return fresh;
  }

 private:
  static constexpr std::size_t kFirstSlots = 64;
  static constexpr std::uint64_t kMixer = 0x9E3779B97F4A7C15;  // odd, so it loses no bit

  struct Slot {
    std::uint32_t hash = 0;
    std::int32_t code = -1;
  };

  void grow() {
    std::vector<Slot> wider = large_vector(2 * slots_.size(), Slot{});
    const std::size_t mask = wider.size() - 1;
    for (const Slot& slot : slots_) {
      if (slot.code < 0) continue;
      std::size_t at = slot.hash & mask;
      while (wider[at].code >= 0) at = (at + 1) & mask;
      wider[at] = slot;
    }
    slots_ = std::move(wider);
  }

  Cells& texts_;
  std::vector<Slot> slots_;
  std::uint64_t seed_ = std::random_device()();
};

bool has_shape(std::string_view cell, std::string_view shape) {
  if (cell.size() != shape.size()) return false;
  std::uint8_t differs = 0;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    differs |= (is_digit(cell[i]) ? '0' : cell[i]) ^ shape[i];
  }
  return differs == 0;
}

}  // namespace

Cells::Cells(std::int64_t capacity) : ends_(with_room_for<std::int64_t>(capacity + 1)) {
  ends_.push_back(0);
  reserve(1);
}

void Cells::expect(std::int64_t count, std::size_t most_bytes) {
  constexpr double kSlack = 1.25;  // room that is never touched costs nothing
  const double wanted = kSlack * ends_.back() * count / std::max<std::int64_t>(size(), 1);
  reserve(static_cast<std::size_t>(std::min<double>(wanted, most_bytes)));
}

void Cells::reserve(std::size_t room) {
  if (room <= room_) return;
  std::unique_ptr<char[]> wider(new char[room]);
  ask_for_huge_pages(wider.get(), room);
  if (bytes_) std::memcpy(wider.get(), bytes_.get(), ends_.back());
  bytes_ = std::move(wider);
  room_ = room;
}

Numbers parse_numbers(const Cells& cells, bool only_plain_integers, Cancel& cancel) {
  const std::int64_t n = cells.size();
  {
    auto integers = with_room_for<std::int64_t>(n);
    for (std::int64_t i = 0, value = 0; i < n; ++i) {
      if (!parse(only_plain_integers ? cells[i] : without_plus(cells[i]), value)) break;
      if (only_plain_integers && !is_shortest(cells[i])) break;
      integers.push_back(value);
      cancel.poll(kWorkPerCell);
    }
    if (static_cast<std::int64_t>(integers.size()) == n) return integers;
  }
  if (only_plain_integers) return {};
  auto reals = with_room_for<double>(n);
  for (std::int64_t i = 0; i < n; ++i) {
    double value = std::numeric_limits<double>::quiet_NaN();
    if (!cells[i].empty() && !parse(without_plus(cells[i]), value)) return {};
    reals.push_back(value);
    cancel.poll(kWorkPerCell);
  }
  return reals;
}

Distinct find_distinct(const Cells& cells, bool as_shapes, Cancel& cancel) {
  const std::int64_t n = cells.size();
  Distinct found{with_room_for<std::int32_t>(n)};
  Dictionary dictionary(found.texts);
  if (as_shapes) {
    std::string shape;
    std::int32_t code = 0;
    for (std::int64_t i = 0; i < n; ++i) {
      if (i == 0 || !has_shape(cells[i], shape)) {
        shape = cells[i];
        std::replace_if(shape.begin(), shape.end(), is_digit, '0');
        code = dictionary.code(shape, dictionary.hash(shape));
      }
      found.codes.push_back(code);
      cancel.poll(kWorkPerCell);
    }
    return found;
  }
  constexpr std::int64_t kAhead = 32;  // hashed together, so that their slots load together
  std::array<std::uint32_t, kAhead> hashes{};
  for (std::int64_t first = 0; first < n; first += kAhead) {
    const std::int64_t size = std::min(kAhead, n - first);
    for (std::int64_t i = 0; i < size; ++i) {
      hashes[i] = dictionary.hash(cells[first + i]);
      dictionary.look_ahead(hashes[i]);
    }
    for (std::int64_t i = 0; i < size; ++i) {
      found.codes.push_back(dictionary.code(cells[first + i], hashes[i]));
    }
    cancel.poll(kAhead * kWorkPerCell);
  }
  return found;
}

void read_digits(const Cells& cells, const std::int32_t* codes, const std::vector<Place>& places,
                 std::size_t n_fields, std::int32_t* values, Cancel& cancel) {
  const std::int64_t n = cells.size();
  const std::size_t n_shapes = places.size() / std::max<std::size_t>(n_fields, 1);
  for (std::int64_t i = 0; i < n; ++i) {
    const auto code = static_cast<std::size_t>(codes[i]);
    require(code < n_shapes, "a cell's shape has no places");
    const std::string_view cell = cells[i];
    for (std::size_t field = 0; field < n_fields; ++field) {
      const auto [start, length] = places[code * n_fields + field];
      std::int32_t value = kAbsent;
      if (length > 0 && static_cast<std::size_t>(start) + length <= cell.size()) {
        const char* digits = cell.data() + start;
        value = digits[0] & 15;
        if (length > 1) value = 10 * value + (digits[1] & 15);  // most fields end here
        for (std::int32_t k = 2; k < length; ++k) value = 10 * value + (digits[k] & 15);
      }
      values[field * n + i] = value;
    }
    cancel.poll(kWorkPerCell);
  }
}

}  // namespace burstkit::text
