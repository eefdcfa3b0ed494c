import { withBackend } from 'selvedge/lambda';
import app from './index.ts';

/** Runs on the first local start, and is never deployed. */
export function seed({ env }: { env: Record<string, string> }): Promise<void> {
  return withBackend(app, env, async ({ database }) => {
    const notes = database.repository('Note');
    if ((await notes.count()) === 0) await notes.create({ text: 'This note was read from DynamoDB.' });
  });
}
