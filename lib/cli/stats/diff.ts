/** The lines that differ, with their numbers. Injection changes lines in place, so no search for moves is needed. */
export function diffLines(before: string, after: string): string[] {
  const old = linesOf(before);
  const next = linesOf(after);
  const mark = (sign: string, index: number, line = ''): string => `${String(index + 1).padStart(5)} ${sign} ${line}`;
  if (old.length === next.length) {
    return old.flatMap((line, index) =>
      line === next[index] ? [] : [mark('-', index, line), mark('+', index, next[index])],
    );
  }
  while (old.length > 0 && old.at(-1) === next.at(-1)) {
    old.pop();
    next.pop();
  }
  let shared = 0;
  while (shared < old.length && old[shared] === next[shared]) {
    shared += 1;
  }
  return [
    ...old.slice(shared).map((line, index) => mark('-', shared + index, line)),
    ...next.slice(shared).map((line, index) => mark('+', shared + index, line)),
  ];
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.replace(/\r?\n$/, '').split(/\r?\n/);
}
