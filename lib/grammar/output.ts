import { MAX_OUTPUT_LENGTH } from './limits.ts';

/** Gathers lines until they would pass the limit. A small grammar can ask for gigabytes, so they are made lazily. */
export function gather(source: Iterable<string>): { lines: string[]; isWhole: boolean } {
  const lines: string[] = [];
  let length = 0;
  for (const line of source) {
    length += line.length + 1;
    if (length > MAX_OUTPUT_LENGTH) {
      return { lines, isWhole: false };
    }
    lines.push(line);
  }
  return { lines, isWhole: true };
}

/** Text for people, to whom its beginning is of use even if the rest is too long. */
export function joinOrCut(source: Iterable<string>): string {
  const { lines, isWhole } = gather(source);
  return [...lines, ...(isWhole ? [] : [`The rest is left out: it passes ${MAX_OUTPUT_LENGTH} characters.`])].join(
    '\n',
  );
}
