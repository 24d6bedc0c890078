#include "text/rows.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <string>

#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"

namespace burstkit::text {
namespace {

constexpr std::int64_t kMostCells = std::numeric_limits<std::int32_t>::max();

const char* find(const char* from, const char* end, char wanted) {
  const void* found = std::memchr(from, wanted, end - from);
  return found == nullptr ? end : static_cast<const char*>(found);
}

// Cells are too short for memchr to pay, so they are searched eight bytes at a time.
using Word = std::uint64_t;
constexpr Word kEachByte = 0x0101010101010101;
constexpr std::ptrdiff_t kWordBytes = sizeof(Word);

Word word_at(const char* at) {
  Word word = 0;
  std::memcpy(&word, at, kWordBytes);
  return word;
}

// 1 in each byte of `word` that is `wanted`, and 0 in the others.
Word hits(Word word, char wanted) {
  constexpr Word kLowBits = 0x7F * kEachByte;
  const Word differs = word ^ (static_cast<unsigned char>(wanted) * kEachByte);
  return ~(((differs & kLowBits) + kLowBits) | differs) >> 7 & kEachByte;
}

std::int64_t count(const char* from, const char* end, char wanted) {
  constexpr int kBlock = 128;  // summed in a byte, which compilers turn into vector code
  std::int64_t total = 0;
  for (; end - from >= kBlock; from += kBlock) {
    std::uint8_t found = 0;
    for (int i = 0; i < kBlock; ++i) found += from[i] == wanted ? 1 : 0;
    total += found;
  }
  for (; end - from >= kWordBytes; from += kWordBytes) {
    total += static_cast<std::int64_t>(hits(word_at(from), wanted) * kEachByte >> 56);
  }
  for (; from < end; ++from) total += *from == wanted ? 1 : 0;
  return total;
}

// The first place that holds `one` or `other`, or else `end`.
const char* find_either(const char* from, const char* end, char one, char other) {
#if defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  for (; end - from >= kWordBytes; from += kWordBytes) {
    const Word word = word_at(from);
    const Word found = hits(word, one) | hits(word, other);
    if (found != 0) return from + __builtin_ctzll(found) / 8;
  }
#endif
  while (from < end && *from != one && *from != other) ++from;
  return from;
}

// A cell as it stands in the text, with its quotes.
struct RawCell {
  std::string_view text;
  bool is_quoted = false;

  [[nodiscard]] bool is_empty() const { return text.empty() || (is_quoted && text == "\"\""); }
};

// Walks the cells of one row.
class RowReader {
 public:
  RowReader(std::string_view text, std::int64_t start, Dialect dialect)
      : at_(text.data() + start), end_(text.data() + text.size()), delimiter_(dialect.delimiter) {
    const bool is_comment = end_ - at_ > 1 && (*at_ == '#' || *at_ == '%') && at_[1] == ' ';
    has_quotes_ = !(dialect.has_comments && is_comment);
  }

  [[nodiscard]] bool has_more() const { return has_more_; }
  [[nodiscard]] bool is_quote_open() const { return is_quote_open_; }
  [[nodiscard]] const char* position() const { return at_; }  // after the last cell, the row's end

  RawCell next() {
    skip_padding();
    const char* first = at_;
    const bool is_quoted = has_quotes_ && at_ < end_ && *at_ == '"';
    if (is_quoted) skip_quoted();
    const char* stop = find_either(at_, end_, delimiter_, '\n');
    at_ = delimiter_ == ' ' ? find_either(at_, stop, '\t', '\t') : stop;
    const char* last = at_;
    while (last > first && is_padding(last[-1])) --last;
    if (delimiter_ == ' ') skip_padding();
    has_more_ = at_ < end_ && *at_ != '\n';
    if (has_more_ && delimiter_ != ' ') ++at_;
    return {{first, static_cast<std::size_t>(last - first)}, is_quoted};
  }

 private:
  [[nodiscard]] bool is_padding(char c) const {
    return c == ' ' || (c == '\t' && delimiter_ != '\t');
  }
  void skip_padding() {
    while (at_ < end_ && is_padding(*at_)) ++at_;
  }
  void skip_quoted() {
    do {
      at_ = find_either(at_ + 1, end_, '"', '"');
      is_quote_open_ = at_ == end_;
      if (!is_quote_open_) ++at_;
    } while (at_ < end_ && *at_ == '"');
  }

  const char* at_;
  const char* end_;
  char delimiter_;
  bool has_quotes_ = true, has_more_ = true, is_quote_open_ = false;
};

// What a quoted cell says: without its outer quotes and padding, and with doubled quotes single.
std::string_view unquoted(std::string_view cell, std::string& room) {
  const std::string_view inside = cell.substr(1, cell.size() - 2);
  const bool is_simple = cell.size() > 2 && cell.find('"', 1) == cell.size() - 1;
  if (is_simple && inside.front() > ' ' && inside.back() > ' ') return inside;
  room.clear();
  for (std::size_t at = 1; at < cell.size();) {
    const std::size_t quote = std::min(cell.find('"', at), cell.size());
    const bool is_doubled = quote + 1 < cell.size() && cell[quote + 1] == '"';
    room.append(cell.substr(at, quote - at + (is_doubled ? 1 : 0)));
    if (!is_doubled) {
      room.append(cell.substr(std::min(quote + 1, cell.size())));
      break;
    }
    at = quote + 2;
  }
  const std::size_t first = room.find_first_not_of(" \t");
  if (first == std::string::npos) return {};
  return std::string_view(room).substr(first, room.find_last_not_of(" \t") + 1 - first);
}

}  // namespace

Rows split_rows(std::string_view text, Dialect dialect, Cancel& cancel) {
  const char* const begin = text.data();
  const char* const end = begin + text.size();
  const auto most = static_cast<std::size_t>(count(begin, end, '\n') + 1);
  Rows rows{with_room_for<std::int64_t>(most), with_room_for<std::int64_t>(most),
            with_room_for<std::int32_t>(most), with_room_for<std::int32_t>(most),
            with_room_for<std::uint8_t>(most)};
  const char* quote = find(begin, end, '"');
  std::int64_t line = 1;
  for (const char* start = begin; start < end; ++line) {
    const char* stop = find(start, end, '\n');
    if (quote < start) quote = find(start, end, '"');
    rows.starts.push_back(start - begin);
    rows.lines.push_back(line);
    rows.firsts.push_back(*start);
    std::int64_t width = 0, reach = 0;
    const auto is_filler = [&](char c) { return c == dialect.delimiter || c == ' ' || c == '\t'; };
    if (quote >= stop && dialect.delimiter != ' ') {  // most rows need only a count
      const char* last = stop;
      while (last > start && is_filler(last[-1])) --last;
      reach = last == start ? 0 : count(start, last, dialect.delimiter) + 1;
      width = std::max<std::int64_t>(reach, 1) + count(last, stop, dialect.delimiter);
    } else {
      // The cells before the one with the first quote need only a count too.
      const bool is_skippable = dialect.delimiter != ' ' && *start != '#' && *start != '%';
      const char* resume = is_skippable ? quote : start;
      while (resume > start && resume[-1] != dialect.delimiter) --resume;
      if (resume > start && (*resume == '#' || *resume == '%')) resume = start;
      width = count(start, resume, dialect.delimiter);
      const char* last = resume;
      while (last > start && is_filler(last[-1])) --last;
      reach = last == start ? 0 : width - count(last, resume, dialect.delimiter) + 1;
      RowReader reader(text, resume - begin, dialect);
      while (reader.has_more()) {
        ++width;
        if (!reader.next().is_empty()) reach = width;
      }
      line += count(stop, reader.position(), '\n');
      stop = reader.position();
      rows.is_quote_open = reader.is_quote_open();
    }
    require(width <= kMostCells, "a row has too many cells; save the file again as CSV");
    rows.widths.push_back(static_cast<std::int32_t>(width));
    rows.reaches.push_back(static_cast<std::int32_t>(reach));
    cancel.poll(stop - start + 1);
    start = stop == end ? end : stop + 1;
  }
  return rows;
}

Cells cut_cells(std::string_view text, Dialect dialect, const std::int64_t* starts, std::int64_t n,
                const std::vector<std::int32_t>& columns, Cancel& cancel) {
  constexpr std::int64_t kRowsForEstimate = 256;
  const auto per_row = static_cast<std::int64_t>(columns.size());
  const std::size_t needed =
      columns.empty()
          ? 0
          : static_cast<std::size_t>(*std::max_element(columns.begin(), columns.end())) + 1;
  Cells cells(n * per_row);
  std::vector<RawCell> row(std::min(needed, text.size() + 1));
  std::string room;
  for (std::int64_t i = 0; i < n; ++i) {
    const std::int64_t start = starts[i];
    require(start >= 0 && start <= static_cast<std::int64_t>(text.size()),
            "a row starts outside the text");
    RowReader reader(text, start, dialect);
    std::size_t found = 0;
    while (found < row.size() && reader.has_more()) row[found++] = reader.next();
    for (const std::size_t column : columns) {
      const RawCell cell = column < found ? row[column] : RawCell{};
      cells.add(cell.is_quoted ? unquoted(cell.text, room) : cell.text);
    }
    if (i == kRowsForEstimate) cells.expect(n * per_row, text.size());
    cancel.poll(reader.position() - text.data() - start + per_row);
  }
  return cells;
}

}  // namespace burstkit::text
