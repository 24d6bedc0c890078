#include "changepoints/segmentation.hpp"

#include <algorithm>

namespace burstkit::changepoints {

Segmentation::Segmentation(const Stream& stream, Splits& splits, Cancel& cancel)
    : stream_(stream), splits_(splits), ends_{0, stream.n} {
  offers_.insert(offer(0, stream.n, cancel));
}

Segmentation::Offer Segmentation::offer(int from, int to, Cancel& cancel) {
  const Split split = splits_.best(from, to, cancel);
  return {-split.gain, split.point, from, to};
}

void Segmentation::add(Offer taken, Cancel& cancel) {
  const auto [loss, point, from, to] = taken;
  const Offer left = offer(from, point, cancel);
  const Offer right = offer(point, to, cancel);
  offers_.erase(taken);
  offers_.insert({left, right});
  ends_.insert(point);
}

void Segmentation::remove(int change, int from, int to, Cancel& cancel) {
  offers_.erase(offer(from, change, cancel));
  offers_.erase(offer(change, to, cancel));
  offers_.insert(offer(from, to, cancel));
  ends_.erase(change);
}

bool Segmentation::add_best(Cancel& cancel) {
  if (std::get<1>(*offers_.begin()) < 0) return false;
  add(*offers_.begin(), cancel);
  return true;
}

void Segmentation::improve(Cancel& cancel) {
  auto current = std::next(ends_.begin());
  for (int unmoved = 0; unmoved < size();) {
    const int change = *current;
    const int from = *std::prev(current);
    const int to = *std::next(current);
    // The best offer elsewhere is among the first three, since two belong to this change's sides.
    Offer best = offer(from, to, cancel);
    const auto elsewhere = std::find_if(offers_.begin(), offers_.end(), [&](const Offer& other) {
      return std::get<2>(other) != change && std::get<3>(other) != change;
    });
    if (elsewhere != offers_.end()) best = std::min(best, *elsewhere);
    if (-std::get<0>(best) > stream_.gain(from, change, to) + 64 * stream_.tolerance) {
      remove(change, from, to, cancel);
      add(best, cancel);
      unmoved = 0;
      // The paper visits changes by rank, and a move to another segment shifts the ranks.
      const int moved = std::get<1>(best);
      current = moved > to ? std::next(ends_.find(to)) : ends_.find(to);
    } else {
      ++unmoved;
      ++current;
    }
    if (*current == stream_.n) current = std::next(ends_.begin());
  }
}

}  // namespace burstkit::changepoints
