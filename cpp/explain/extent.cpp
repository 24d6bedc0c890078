#include "explain/extent.hpp"

#include <algorithm>

namespace burstkit::explain {
namespace {

// Opening zeros are a time before the series began if the ticks after them would have put this many
// counts there, and are seldom 0 themselves.
constexpr double kMissedCounts = 30;
constexpr int kFewestUnborn = 4;
constexpr int kTicksAfterBirth = 28;  // with fewer, the zeros are the background of a spike
constexpr double kZeroShareAfterBirth = 0.2;
// A short gap at the end keeps its cycles and tails.
constexpr double kTrailingShare = 0.05;

bool is_present(double count) { return !std::isnan(count); }

}  // namespace

Extent extent_of(const Values& counts) {
  const auto first = std::find_if(counts.begin(), counts.end(), is_present);
  const auto last = std::find_if(counts.rbegin(), counts.rend(), is_present).base();
  const auto birth = std::find_if(first, last, [](double count) { return count > 0; });
  const auto zeros = std::count_if(first, birth, is_present);
  bool is_from_nothing = zeros >= kFewestUnborn && std::count_if(birth, last, is_present) >= kTicksAfterBirth;
  if (is_from_nothing) {
    const background::Scale scale = background::choose_scale(counts);
    const double level = background::quantile(Values(birth, birth + kTicksAfterBirth), kZeroShareAfterBirth);
    is_from_nothing = level / scale.offset * zeros > kMissedCounts * scale.quantum;
  }
  const int start = (is_from_nothing ? birth : first) - counts.begin();
  const int end = last - counts.begin();
  const int trailing = static_cast<int>(kTrailingShare * (end - start));
  return {{start, std::min<int>(end + trailing, counts.size())}, is_from_nothing};
}

Question narrowed(const Question& question, const Extent& extent) {
  const auto [first, last] = extent.ticks;
  Question narrow = question;
  narrow.counts.assign(question.counts.begin() + first, question.counts.begin() + last);
  const Values& clock = question.calendar.clock;
  narrow.calendar.clock.resize(clock.empty() && first == 0 ? 0 : last - first);
  for (int t = 0; t < static_cast<int>(narrow.calendar.clock.size()); ++t) {
    narrow.calendar.clock[t] = first + (clock.empty() ? 0 : clock[first + t]);
  }
  for (int& tick : narrow.known) tick -= first;
  return narrow;
}

void widen(Answer& answer, const Extent& extent, const Values& counts) {
  const int first = extent.ticks.first;
  Account& account = answer.account;
  const double before = extent.is_from_nothing ? 0 : account.level.front();
  const double after = account.level.back();
  for (Values* values : {&account.background, &account.level, &account.fitted}) {
    values->insert(values->begin(), first, before);
    values->resize(counts.size(), after);
  }
  for (Finding& finding : account.findings) {
    for (int* tick : {&finding.start, &finding.peak, &finding.end, &finding.extra.first}) *tick += first;
    for (PeakShape& shape : finding.shapes) shape.centre += first;
    if (std::isnan(counts[finding.peak])) continue;
    finding.height = counts[finding.peak];
    if (finding.peak < first) finding.excess = finding.lower = finding.upper = 0;
  }
  for (Chain& chain : answer.chains) chain.anchor += first;
}

}  // namespace burstkit::explain
