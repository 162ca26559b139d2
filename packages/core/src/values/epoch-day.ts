export const DAY_MS = 86_400_000;

/**
 * Days since 1970, with January as month 1. Several times faster than `Date.UTC`, and right before the year 100.
 * Years count from March here, so that a leap day is its year's last.
 */
export function epochDay(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return years * 365 + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}
