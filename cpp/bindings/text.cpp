#include <pybind11/stl.h>

#include <algorithm>
#include <string_view>

#include "bindings/common.hpp"
#include "text/rows.hpp"

namespace burstkit::bindings::for_text {
namespace {

// Bytes cannot change, so kernels may read them without the GIL.
std::string_view view(const py::bytes& data) {
  return {PyBytes_AS_STRING(data.ptr()), static_cast<std::size_t>(PyBytes_GET_SIZE(data.ptr()))};
}

text::Dialect dialect_of(const std::string& delimiter, bool has_comments) {
  require(delimiter.size() == 1 && delimiter != "\n" && delimiter != "\"",
          "the delimiter must be one ASCII character, and no quote or line end");
  return {delimiter[0], has_comments};
}

struct TextRows {
  py::array starts, lines, widths, reaches, firsts;
  bool is_quote_open;
};

struct DistinctCells {
  py::array codes;
  py::list texts;
};

TextRows split_rows(const py::bytes& data, const std::string& delimiter, bool has_comments) {
  const auto dialect = dialect_of(delimiter, has_comments);
  const auto all = view(data);
  auto rows = without_gil([&](Cancel& cancel) { return text::split_rows(all, dialect, cancel); });
  return {to_array(std::move(rows.starts)), to_array(std::move(rows.lines)),
          to_array(std::move(rows.widths)), to_array(std::move(rows.reaches)),
          to_array(std::move(rows.firsts)), rows.is_quote_open};
}

text::Cells cut_cells(const py::bytes& data, const std::string& delimiter, bool has_comments,
                      const Array<std::int64_t>& starts, const Array<std::int32_t>& columns) {
  const auto dialect = dialect_of(delimiter, has_comments);
  const auto all = view(data);
  const auto n = length(starts);
  const auto chosen = copied(columns);
  require(std::all_of(chosen.begin(), chosen.end(), [](int column) { return column >= 0; }),
          "columns must not be negative");
  return without_gil([&](Cancel& cancel) {
    return text::cut_cells(all, dialect, starts.data(), n, chosen, cancel);
  });
}

text::Cells from_texts(const py::list& texts) {
  text::Cells cells(static_cast<std::int64_t>(texts.size()));
  for (const py::handle item : texts) {
    require(PyUnicode_Check(item.ptr()) != 0, "cells must be text");
    const auto bytes =
        py::reinterpret_steal<py::bytes>(PyUnicode_AsEncodedString(item.ptr(), "utf-8", "replace"));
    if (!bytes) throw py::error_already_set();
    cells.add(view(bytes));
  }
  return cells;
}

py::list to_texts(const text::Cells& cells) {
  constexpr std::int64_t kBetweenChecks = 1 << 18;
  py::list texts;
  for (std::int64_t i = 0; i < cells.size(); ++i) {
    const std::string_view cell = cells[i];
    const auto size = static_cast<py::ssize_t>(cell.size());
    const char* bytes = size == 0 ? "" : cell.data();
    const auto item =
        py::reinterpret_steal<py::object>(PyUnicode_DecodeUTF8(bytes, size, "replace"));
    if (!item) throw py::error_already_set();
    texts.append(item);
    if ((i + 1) % kBetweenChecks == 0) check_interrupt();
  }
  return texts;
}

py::object numbers(const text::Cells& cells, bool only_plain_integers) {
  auto parsed = without_gil(
      [&](Cancel& cancel) { return text::parse_numbers(cells, only_plain_integers, cancel); });
  if (auto* integers = std::get_if<std::vector<std::int64_t>>(&parsed)) {
    return to_array(std::move(*integers));
  }
  if (auto* reals = std::get_if<std::vector<double>>(&parsed)) return to_array(std::move(*reals));
  return py::none();
}

DistinctCells distinct(const text::Cells& cells, bool as_shapes) {
  auto found =
      without_gil([&](Cancel& cancel) { return text::find_distinct(cells, as_shapes, cancel); });
  return {to_array(std::move(found.codes)), to_texts(found.texts)};
}

py::array digits(const text::Cells& cells, const Array<std::int32_t>& codes,
                 const Array<std::int32_t>& starts, const Array<std::int32_t>& lengths) {
  require(length(codes) == cells.size(), "give a code for each cell");
  require(starts.ndim() == 2 && lengths.ndim() == 2 && starts.size() == lengths.size(),
          "give a start and a length for each shape and field");
  std::vector<text::Place> places;
  for (std::ptrdiff_t i = 0; i < starts.size(); ++i) {
    const text::Place place{starts.data()[i], lengths.data()[i]};
    require(place.start >= 0 && place.length >= 0 && place.length <= text::kMostDigits,
            "a place must start at 0 or later, and have at most nine digits");
    places.push_back(place);
  }
  const py::ssize_t n_fields = starts.shape(1);
  py::array_t<std::int32_t> values({n_fields, static_cast<py::ssize_t>(cells.size())});
  std::int32_t* out = values.mutable_data();
  without_gil([&](Cancel& cancel) {
    text::read_digits(cells, codes.data(), places, n_fields, out, cancel);
  });
  return values;
}

}  // namespace

void bind(py::module_& module) {
  py::class_<TextRows>(module, "TextRows")
      .def_readonly("starts", &TextRows::starts)
      .def_readonly("lines", &TextRows::lines)
      .def_readonly("widths", &TextRows::widths)
      .def_readonly("reaches", &TextRows::reaches)
      .def_readonly("firsts", &TextRows::firsts)
      .def_readonly("is_quote_open", &TextRows::is_quote_open);
  py::class_<DistinctCells>(module, "DistinctCells")
      .def_readonly("codes", &DistinctCells::codes)
      .def_readonly("texts", &DistinctCells::texts);
  py::class_<text::Cells>(module, "Cells")
      .def(py::init(&from_texts), py::arg("texts"))
      .def("__len__", &text::Cells::size)
      .def("texts", to_texts)
      .def("numbers", numbers, py::arg("only_plain_integers") = false)
      .def("distinct", distinct, py::arg("as_shapes") = false)
      .def("digits", digits, py::arg("codes"), py::arg("starts"), py::arg("lengths"));
  module.def("split_rows", split_rows, py::arg("data"), py::arg("delimiter"),
             py::arg("has_comments"));
  module.def("cut_cells", cut_cells, py::arg("data"), py::arg("delimiter"), py::arg("has_comments"),
             py::arg("starts"), py::arg("columns"));
}

}  // namespace burstkit::bindings::for_text
