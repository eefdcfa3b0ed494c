import { InputError } from '../../base/errors.ts';
import { PASSWORD_HASH } from '../dump/database-row.ts';
import { isPlainFile, openFile } from '../open-file.ts';

/** Hashes by user id, from a dump of Parse Server's database. Its API gives them to nobody. */
export async function readPasswords(path: string): Promise<Map<string, string>> {
  if (!(await isPlainFile(path))) throw new InputError('--passwords takes a file, and not a pipe.');
  const table = await openFile(path, { rename: new Map(), types: new Map(), fields: { _id: { type: 'String' } } });
  const hashes = new Map<string, string>();
  for await (const sourced of table.rows()) {
    if ('problem' in sourced) throw new InputError(`In ${path}, ${sourced.place}: ${sourced.problem}`);
    const { _id, objectId = _id, [PASSWORD_HASH]: hash } = sourced.row;
    if (typeof objectId === 'string' && typeof hash === 'string') hashes.set(objectId, hash);
  }
  if (hashes.size > 0) return hashes;
  throw new InputError(`No row of ${path} has both ${PASSWORD_HASH} and objectId or _id.`);
}
