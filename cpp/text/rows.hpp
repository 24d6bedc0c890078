// Splits delimited text into rows and cells, as RFC 4180 does.
//
// Lines end in '\n'. A cell that opens with a quote, after any spaces, runs to the closing quote,
// and may hold delimiters, line ends and doubled quotes. Spaces and tabs around a cell are dropped.
// A space as the delimiter stands for any run of spaces and tabs.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "numeric/cancel.hpp"
#include "text/cells.hpp"

namespace burstkit::text {

struct Dialect {
  char delimiter = ',';
  bool has_comments = false;  // whether quotes mean nothing in a line that opens with "# " or "% "
};

// One entry per row, blank ones included.
struct Rows {
  std::vector<std::int64_t> starts;   // in the text
  std::vector<std::int64_t> lines;    // from 1
  std::vector<std::int32_t> widths;   // the number of cells
  std::vector<std::int32_t> reaches;  // the same, without empty cells at the end
  std::vector<std::uint8_t> firsts;   // the first byte, which tells a comment
  bool is_quote_open = false;         // if so, the last row runs to the end of the text
};

Rows split_rows(std::string_view text, Dialect dialect, Cancel& cancel);

// The cells in `columns` of the rows that start at starts[0 .. n), row by row. Columns are not
// negative, and starts lie within the text. A cell that a row lacks is empty.
Cells cut_cells(std::string_view text, Dialect dialect, const std::int64_t* starts, std::int64_t n,
                const std::vector<std::int32_t>& columns, Cancel& cancel);

}  // namespace burstkit::text
