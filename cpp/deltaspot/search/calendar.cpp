#include "deltaspot/search/calendar.hpp"

#include <array>

namespace burstkit::deltaspot {
namespace {

int days_in(int year, int month) {
  constexpr std::array<int, 12> kDays = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  const bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  return kDays[month - 1] + (month == 2 && is_leap ? 1 : 0);
}

int modulo_week(int days) { return (days % 7 + 7) % 7; }

}  // namespace

Calendar::Calendar(Day first, int n) {
  int year = first.year;
  int month = first.month;
  int tick = 1 - first.day;
  while (tick > -kFarthestOffset - 7) {
    year -= month == 1 ? 1 : 0;
    month = month == 1 ? 12 : month - 1;
    tick -= days_in(year, month);
  }
  while (tick <= n + kFarthestOffset) {
    months_.push_back({tick, month, modulo_week(first.weekday + tick)});
    tick += days_in(year, month);
    year += month == 12 ? 1 : 0;
    month = month % 12 + 1;
  }
}

std::vector<int> Calendar::ticks(const Dates& dates) const {
  std::vector<int> found;
  for (const Month& month : months_) {
    if (dates.month && month.number != *dates.month) continue;
    const int wait = dates.weekday ? modulo_week(*dates.weekday - month.weekday) : 0;
    found.push_back(month.tick + wait + dates.offset - 1);
  }
  return found;
}

}  // namespace burstkit::deltaspot
