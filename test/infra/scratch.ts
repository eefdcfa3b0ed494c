import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** An empty folder that is deleted when the test ends, or when `onEnd` calls back. */
export function scratchFolder(onEnd = onTestFinished) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'selvedge-')));
  onEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
