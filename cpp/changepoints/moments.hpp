// Least squares on runs of rows, by merging summaries of shorter runs. Unlike differences of
// running totals, this keeps its precision beside a step of any size.
#pragma once

#include <cstddef>
#include <vector>

namespace burstkit::changepoints {

// A summary is width() numbers: the rows, their squared error and each column's mean; and for
// lines, the mean tick, the ticks' squared spread and each column's slope. All zeros is the empty
// run.
struct Moments {
  static constexpr int kRows = 0, kError = 1, kMeans = 2;

  std::ptrdiff_t columns;
  bool line;

  [[nodiscard]] std::ptrdiff_t tick() const { return kMeans + columns; }
  [[nodiscard]] std::ptrdiff_t width() const { return line ? 2 * tick() : tick(); }

  // `a` must not be empty. `out` may be either of the others.
  void merge(const double* a, const double* b, double* out) const {
    const double rows = a[kRows] + b[kRows];
    const double share = b[kRows] / rows;
    const double weight = a[kRows] * share;
    double error = a[kError] + b[kError];
    const std::ptrdiff_t t = tick();
    if (line) {
      const double run = b[t] - a[t];
      const double spread_a = a[t + 1];
      const double spread_b = b[t + 1];
      const double spread = spread_a + spread_b + weight * run * run;
      const double inverse = spread > 0 ? 1 / spread : 0;
      for (std::ptrdiff_t c = kMeans; c < t; ++c) {
        const double rise = b[c] - a[c];
        const double slope =
            (spread_a * a[t + c] + spread_b * b[t + c] + weight * run * rise) * inverse;
        error += spread_a * square(a[t + c] - slope) + spread_b * square(b[t + c] - slope) +
                 weight * square(rise - slope * run);
        out[c] = a[c] + share * rise;
        out[t + c] = slope;
      }
      out[t] = a[t] + share * run;
      out[t + 1] = spread;
    } else {
      for (std::ptrdiff_t c = kMeans; c < t; ++c) {
        const double rise = b[c] - a[c];
        error += weight * rise * rise;
        out[c] = a[c] + share * rise;
      }
    }
    out[kRows] = rows;
    out[kError] = error;
  }

  static double square(double x) { return x * x; }
};

// A series cut at every place where a change may fall. Cell i lies between points i and i + 1.
struct Cells {
  [[nodiscard]] int size() const { return static_cast<int>(ends.size()) - 1; }
  [[nodiscard]] const double* at(int i) const { return &summaries[i * moments.width()]; }

  Moments moments;
  double min_size;  // rows in a segment
  std::vector<double> summaries;
  std::vector<int> ends;     // the tick at each point
  std::vector<double> rows;  // before each point
};

}  // namespace burstkit::changepoints
