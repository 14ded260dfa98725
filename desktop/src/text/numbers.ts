import GLib from 'gi://GLib';
import { _, fill } from './translate.js';

const whole = new Intl.NumberFormat(undefined, { maximumFractionDigits: 0 });
const small = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 2 });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const percent = new Intl.NumberFormat(undefined, { style: 'percent' });

export const formatCount = (count: number): string => whole.format(count);
export const formatPercent = (value: number): string => percent.format(value / 100);
export const formatBytes = (bytes: number): string =>
  GLib.format_size_full(bytes, GLib.FormatSizeFlags.IEC_UNITS);

export function formatRate(rate: number): string {
  // Translators: tasks per second.
  return fill(_('%s/s'), rate < 10 ? small.format(Math.round(rate * 1000) / 1000) : formatCount(rate));
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.max(Math.round(milliseconds / 1000), 0);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (hours > 0) return fill(_('%s h %s min'), formatCount(hours), formatCount(minutes));
  if (minutes > 0) return fill(_('%s min %s s'), formatCount(minutes), formatCount(seconds % 60));
  return fill(_('%s s'), formatCount(seconds));
}

export function formatTime(time: number): string {
  const today = new Date(time).toDateString() === new Date().toDateString();
  return (today ? clock : calendar).format(time);
}
