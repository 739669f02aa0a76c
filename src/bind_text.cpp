// Fast passes over the lines of a regular text table. At anything unusual they return None, and the
// Python reader, which defines the format and words the errors, takes over.
#include <charconv>
#include <cmath>
#include <string_view>

#include "convert.hpp"

namespace opshift::python {
namespace {

using Text = std::string_view;

Text text_of(py::handle line) {
  Py_ssize_t size = 0;
  const char* data = PyUnicode_AsUTF8AndSize(line.ptr(), &size);
  if (data) return {data, size_t(size)};
  PyErr_Clear();  // a lone surrogate
  return {};
}

bool is_blank(char c) { return c == ' ' || c == '\t'; }

Text trimmed(Text text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

// A delimiter of ' ' stands for any run of blanks. Quotes may only enclose a whole, plain cell.
bool split(Text line, char delimiter, std::vector<Text>& cells) {
  const bool spaced = delimiter == ' ';
  if (spaced) line = trimmed(line);
  size_t count = 0;
  for (size_t start = 0, end = 0; end <= line.size(); start = ++end) {
    while (end < line.size() && line[end] != delimiter && !(spaced && line[end] == '\t')) ++end;
    if (spaced && end == start) continue;
    Text cell = trimmed(line.substr(start, end - start));
    if (cell.size() > 1 && cell.front() == '"' && cell.back() == '"')
      cell = cell.substr(1, cell.size() - 2);
    if (count == cells.size() || cell.find('"') != Text::npos) return false;
    cells[count++] = cell;
  }
  return count == cells.size();
}

struct Layout {
  char delimiter;
  size_t width;
  std::vector<size_t> columns;

  // Whether every line is regular and `take` accepts each chosen cell.
  template <class Take>
  bool scan(const py::list& lines, const Take& take) const {
    std::vector<Text> cells(width);
    for (const py::handle line : lines) {
      if (!split(text_of(line), delimiter, cells)) return false;
      for (const size_t column : columns) {
        if (!take(cells.at(column))) return false;
      }
    }
    return true;
  }
};

bool parse(Text cell, char mark, double& value) {
  char copy[64];
  if (cell.empty() || cell.size() >= sizeof copy) return false;
  for (size_t i = 0; i < cell.size(); ++i) {
    if (cell[i] == '.' && mark != '.') return false;
    copy[i] = cell[i] == mark ? '.' : cell[i];
  }
#ifdef __cpp_lib_to_chars
  const auto [stop, error] = std::from_chars(copy, copy + cell.size(), value);
  if (error != std::errc()) return false;
#else
  char* stop = copy;
  copy[cell.size()] = 0;
  value = PyOS_string_to_double(copy, &stop, nullptr);
  PyErr_Clear();
#endif
  return stop == copy + cell.size() && std::isfinite(value);
}

py::object numbers(const py::list& lines, char delimiter, size_t width, std::vector<size_t> columns,
                   char mark) {
  Array<double> values({lines.size(), columns.size()});
  double* out = values.mutable_data();
  const bool regular = Layout{delimiter, width, columns}.scan(
      lines, [&](Text cell) { return parse(cell, mark, *out++); });
  return regular ? py::object(values) : py::none();
}

// Only those written in the shortest way: "007" is a name.
py::object integers(const py::list& lines, char delimiter, size_t width,
                    std::vector<size_t> columns) {
  Array<Index> values({lines.size(), columns.size()});
  Index* out = values.mutable_data();
  const bool regular = Layout{delimiter, width, columns}.scan(lines, [&](Text cell) {
    const auto [stop, error] = std::from_chars(cell.data(), cell.data() + cell.size(), *out++);
    return error == std::errc() && stop == cell.data() + cell.size() &&
           (cell.size() == 1 || cell[cell[0] == '-'] != '0');
  });
  return regular ? py::object(values) : py::none();
}

// The distinct cells in the order met, and each cell's position among them.
py::object distinct(const py::list& lines, char delimiter, size_t width,
                    std::vector<size_t> columns) {
  Array<Index> codes({lines.size(), columns.size()});
  Index* out = codes.mutable_data();
  std::vector<std::string> found;
  std::vector<Index> slots(1024, -1);  // open addressing, at most half full
  const auto slot_of = [&](Text cell) -> Index& {
    size_t at = std::hash<Text>()(cell);
    while (slots[at &= slots.size() - 1] >= 0 && found[slots[at]] != cell) ++at;
    return slots[at];
  };
  const bool regular = Layout{delimiter, width, columns}.scan(lines, [&](Text cell) {
    Index& slot = slot_of(cell);
    if (slot < 0) slot = Index(found.size()), found.emplace_back(cell);
    *out++ = slot;
    if (2 * found.size() > slots.size()) {
      slots.assign(4 * slots.size(), -1);
      for (size_t k = 0; k < found.size(); ++k) slot_of(found[k]) = Index(k);
    }
    return true;
  });
  return regular ? py::object(py::make_tuple(found, codes)) : py::none();
}

// The length of the longest line, and the lines that do not plainly start with data or that may
// hold a remark.
py::tuple survey(const py::list& lines) {
  std::vector<Index> doubtful;
  Index index = 0, longest = 0;
  for (const py::handle line : lines) {
    const Text text = trimmed(text_of(line));
    const char first = text.empty() ? 0 : text[text.size() > 1 && text[0] == '"'];
    const bool data = (first >= '0' && first <= '9') ||
                      ((first | 32) >= 'a' && (first | 32) <= 'z') || first == '-';
    if (!data || text.find('#') != Text::npos || text.find('%') != Text::npos)
      doubtful.push_back(index);
    longest = std::max<Index>(longest, PyUnicode_GetLength(line.ptr()));
    ++index;
  }
  return py::make_tuple(longest, doubtful);
}

}  // namespace

void bind_text(py::module_& module) {
  module.def("scan_numbers", numbers);
  module.def("scan_integers", integers);
  module.def("scan_distinct", distinct);
  module.def("survey_lines", survey);
}

}  // namespace opshift::python
