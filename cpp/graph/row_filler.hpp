// The second half of a counting sort: puts edges into rows of known sizes, in the order given.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::graph {

class RowFiller {
 public:
  // `sizes` is two zeros and then each row's size. `spare` zeros follow the last row's nodes.
  RowFiller(std::vector<std::int64_t> sizes, bool weighted, int spare = 0) {
    // offsets[v + 1] starts at the beginning of row v, and filling the row moves it to the end.
    rows_.offsets = std::move(sizes);
    std::partial_sum(rows_.offsets.begin(), rows_.offsets.end(), rows_.offsets.begin());
    rows_.nodes = large_vector<Node>(rows_.offsets.back() + spare, 0);
    rows_.weights = large_vector<double>(weighted ? rows_.offsets.back() : 0, 0);
    rows_.offsets.pop_back();
  }

  void add(Node row, Node node, double weight) {
    prefetch(&rows_.offsets[row + 1]);
    batch_[size_++] = {row, node, weight};
    if (size_ == batch_.size()) place_batch();
  }

  Rows finish() {
    place_batch();
    return std::move(rows_);
  }

 private:
  struct Edge {
    std::int64_t place;  // its row, and then its position
    Node node;
    double weight;
  };

  // In batches, so that the cache misses overlap.
  void place_batch() {
    const std::size_t size = std::exchange(size_, 0);
    for (std::size_t i = 0; i < size; ++i) {
      batch_[i].place = rows_.offsets[batch_[i].place + 1]++;
      prefetch(&rows_.nodes[batch_[i].place]);
    }
    for (std::size_t i = 0; i < size; ++i) {
      rows_.nodes[batch_[i].place] = batch_[i].node;
      if (!rows_.weights.empty()) rows_.weights[batch_[i].place] = batch_[i].weight;
    }
  }

  Rows rows_;
  // A larger batch overlaps more cache misses, until its own lines are evicted.
  static constexpr std::size_t kBatchSize = 128;
  std::array<Edge, kBatchSize> batch_{};
  std::size_t size_ = 0;
};

}  // namespace burstkit::graph
