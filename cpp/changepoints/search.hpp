// Every search on one stream. Work is kept between calls, so asking for 1, 2, 3 ... changes in turn
// costs little more than asking for the last. Not for use from two threads at once.
#pragma once

#include <cstdint>
#include <optional>

#include "changepoints/pruned_pass.hpp"
#include "changepoints/segmentation.hpp"

namespace burstkit::changepoints {

enum class Method : std::uint8_t { kExact, kLocal, kGreedy, kExhaustive };

struct Evidence {
  std::vector<double> gains;  // what each change adds, given the others
  Changes earliest, latest;   // the range in which moving it loses at most `drop` nats
};

class Search {
 public:
  explicit Search(Stream stream) : stream_(std::move(stream)) {}
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;
  Search(Search&&) = delete;
  Search& operator=(Search&&) = delete;
  ~Search() = default;

  // The global optimum when each change costs `penalty`.
  Changes penalised(double penalty, Cancel& cancel);
  // Every optimum for penalties from `low` to `high`, the fewest changes first.
  std::vector<Changes> path(double low, double high, Cancel& cancel);
  // `count` changes, or fewer if a greedy search leaves no room under the minimum size.
  Changes counted(Method method, int count, Cancel& cancel);
  [[nodiscard]] bool can_finish(Method method, int count) const;
  Evidence evidence(const Changes& changes, double drop, Cancel& cancel);

  [[nodiscard]] const Stream& stream() const { return stream_; }
  // Segment costs worked out by the exact search so far.
  [[nodiscard]] std::int64_t work() const { return work_; }

 private:
  Splits& splits();
  [[nodiscard]] double tie(const Changes& few, const Changes& many) const;
  Changes exact(int count, Cancel& cancel);
  double likely_penalty(int count, Cancel& cancel);
  std::optional<Changes> by_penalty(int count, int tries, Cancel& cancel);
  Changes by_layers(int count, Cancel& cancel);
  Segmentation& greedy(int count, Cancel& cancel);

  Stream stream_;
  std::optional<Splits> splits_;
  std::optional<Segmentation> greedy_;
  std::optional<Layer> layer_;             // the best with as many changes as `earlier_` has rows
  std::vector<std::vector<int>> earlier_;  // `previous` of each layer below it
  std::int64_t work_ = 0;
};

}  // namespace burstkit::changepoints
