#include <pybind11/stl.h>

#include <algorithm>
#include <cstring>
#include <optional>
#include <string_view>

#include "bindings/common.hpp"
#include "numeric/prefetch.hpp"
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

// A column of text that Python holds: an array of objects, or Arrow's offsets and bytes.
class HeldColumn {
 public:
  explicit HeldColumn(const py::handle column) {
    if (py::isinstance<py::tuple>(column)) {
      const auto parts = column.cast<py::tuple>();
      require(parts.size() == 2, "give offsets and bytes");
      ends_ = Array<std::int64_t>::ensure(parts[0]);
      bytes_ = Array<std::uint8_t>::ensure(parts[1]);
      require(ends_ && bytes_, "offsets and bytes must be arrays of integers");
      size_ = length(ends_) - 1;
      const std::int64_t* ends = ends_.data();
      require(size_ >= 0 && ends[0] >= 0 && ends[size_] <= length(bytes_) &&
                  std::is_sorted(ends, ends + size_ + 1),
              "offsets must rise, and lie within the bytes");
    } else {
      objects_ = py::array::ensure(column);
      require(objects_ && objects_.ndim() == 1 && objects_.dtype().kind() == 'O',
              "give flat arrays of objects");
      size_ = objects_.size();
      first_object_ = static_cast<const char*>(objects_.data());
      stride_ = objects_.strides(0);
    }
  }

  [[nodiscard]] std::int64_t size() const { return size_; }

  // False if the cell is no text that UTF-8 can hold.
  bool add_to(text::Cells& cells, std::int64_t i) const {
    if (first_object_ == nullptr) {
      const std::int64_t* ends = ends_.data() + i;
      cells.add({reinterpret_cast<const char*>(bytes_.data()) + ends[0],
                 static_cast<std::size_t>(ends[1] - ends[0])});
      return true;
    }
    constexpr std::int64_t kAhead = 16;  // objects are scattered over the heap
    if (i + kAhead < size_) prefetch(object(i + kAhead));
    PyObject* item = object(i);
    if (item == nullptr || !PyUnicode_CheckExact(item)) return false;
    py::ssize_t size = 0;
    const char* bytes = PyUnicode_AsUTF8AndSize(item, &size);
    if (bytes == nullptr) {
      PyErr_Clear();
      return false;
    }
    cells.add({bytes, static_cast<std::size_t>(size)});
    return true;
  }

 private:
  [[nodiscard]] PyObject* object(std::int64_t i) const {
    PyObject* item = nullptr;
    std::memcpy(static_cast<void*>(&item), first_object_ + i * stride_, sizeof(void*));
    return item;
  }

  Array<std::int64_t> ends_;
  Array<std::uint8_t> bytes_;
  py::array objects_;
  const char* first_object_ = nullptr;
  std::int64_t stride_ = 0, size_ = 0;
};

// The cells are taken row by row.
std::optional<DistinctCells> distinct_texts(const py::list& columns) {
  constexpr std::int64_t kRowsToJudgeSize = 1024, kBetweenChecks = 1 << 18;
  const std::vector<HeldColumn> held(columns.begin(), columns.end());
  require(!held.empty(), "give a column");
  const std::int64_t n = held[0].size(), count = n * static_cast<std::int64_t>(held.size());
  for (const auto& column : held) require(column.size() == n, "columns must be equally long");
  text::Cells cells(count);
  for (std::int64_t i = 0; i < n; ++i) {
    for (const auto& column : held) {
      if (!column.add_to(cells, i)) return std::nullopt;
    }
    if (i == kRowsToJudgeSize) cells.expect(count, std::size_t{1} << 30);
    if ((i + 1) % kBetweenChecks == 0) check_interrupt();
  }
  return distinct(cells, false);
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
  module.def("distinct_texts", distinct_texts, py::arg("columns"));
  module.def("split_rows", split_rows, py::arg("data"), py::arg("delimiter"),
             py::arg("has_comments"));
  module.def("cut_cells", cut_cells, py::arg("data"), py::arg("delimiter"), py::arg("has_comments"),
             py::arg("starts"), py::arg("columns"));
}

}  // namespace burstkit::bindings::for_text
