// Where the months of a daily series begin, for cycles that follow the calendar.
#pragma once

#include <optional>
#include <vector>

namespace burstkit::deltaspot {

struct Day {
  int year, month, day;
  int weekday;  // 0 is Monday
};

// An anchor is the first day, or the first `weekday`, of `month` or of every month. An occurrence
// shows `offset` days after each.
struct Dates {
  std::optional<int> month, weekday;
  int offset = 0;
};

constexpr int kFarthestOffset = 60;
constexpr double kYear = 365.25;

inline double period_of(const Dates& dates) { return dates.month ? kYear : kYear / 12; }

class Calendar {
 public:
  Calendar() = default;  // of ticks that are not days
  // `first` is the date of tick 0.
  Calendar(Day first, int n);

  [[nodiscard]] bool is_known() const { return !months_.empty(); }
  // The ticks at which a shock acts so as to show on those dates. They reach beyond both ends.
  [[nodiscard]] std::vector<int> ticks(const Dates& dates) const;

 private:
  struct Month {
    int tick, number, weekday;  // of its first day
  };
  std::vector<Month> months_;
};

}  // namespace burstkit::deltaspot
