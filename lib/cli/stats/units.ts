const UNITS: Readonly<Record<string, number>> = {
  '': 1,
  b: 1,
  bytes: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
};

const SECONDS_IN = [
  ['year', 365 * 86_400],
  ['month', 30 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** `632 bytes` or `22.5 kB`, padded on the left to `width`. A kB is 1000 bytes. */
export function sizeText(bytes: number, width = 0): string {
  let text = bytes === 1 ? '1 byte' : `${bytes} bytes`;
  let shown = bytes;
  for (const [index, unit] of ['kB', 'MB', 'GB'].entries()) {
    if (Math.abs(shown) >= 1000) {
      shown = Math.round(bytes / 1000 ** index / 100) / 10;
      text = `${shown} ${unit}`;
    }
  }
  return text.padStart(width);
}

/** Reads `25000` or `25 kB`. */
export function readSize(size: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(|b|bytes|[kmg]b|[km]ib)$/.exec(size.toLowerCase()) ?? [];
  return amount === undefined ? undefined : Math.round(Number(amount) * (UNITS[unit] ?? 1));
}

/** `10 days ago`. */
export function agoText(then: Date, now: number): string {
  const seconds = (now - then.getTime()) / 1000;
  const [unit, length] = SECONDS_IN.find(([, each]) => Math.abs(seconds) >= each) ?? [];
  return unit && length ? new Intl.RelativeTimeFormat('en').format(-Math.trunc(seconds / length), unit) : 'just now';
}
