export const KB = 1024;
export const MB = 1024 * KB;
export const GB = 1024 * MB;

const SIZE_UNITS: Record<string, number> = { b: 1, k: KB, m: MB, g: GB, t: KB * GB, p: MB * GB };
const TIME_UNITS: Record<string, number> = { us: 0.001, ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 3.6e6, d: 8.64e7 };

/** Bytes in `2g`, `2 GB`, `1.5GiB` or `2048m`. A bare number counts in `unit` bytes. Undefined if malformed. */
export function parseSize(text: string, unit = 1): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:(b)|([kmgtp])(?:i?b|i)?)?$/i.exec(text.trim());
  if (!match) return undefined;
  const suffix = (match[2] ?? match[3])?.toLowerCase();
  return Math.round(Number(match[1]) * (suffix ? SIZE_UNITS[suffix] : unit));
}

/** Milliseconds in `500ms`, `3s`, `10min` or `7d`. A bare number counts in `unit` ms. Undefined if malformed. */
export function parseDuration(text: string, unit = 1): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(us|ms|s|min|m|h|d)?$/i.exec(text.trim());
  return match ? Number(match[1]) * (match[2] ? TIME_UNITS[match[2].toLowerCase()] : unit) : undefined;
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, Math.abs(bytes))) / 10));
  return `${Number((bytes / KB ** power).toFixed(1))} ${units[power]}`;
}

export const formatMegabytes = (megabytes: number): string => formatBytes(megabytes * MB);

export function formatDuration(ms: number): string {
  if (ms < 1e3) return `${Math.round(ms)} ms`;
  if (ms < 6e4) return `${(ms / 1e3).toFixed(1)} s`;
  return ms < 3.6e6 ? `${(ms / 6e4).toFixed(1)} min` : `${(ms / 3.6e6).toFixed(1)} h`;
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
