import { BoundedMap } from '../../base/bounded-map.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { MAX_ROLES_PER_USER, PERMISSIONS_TTL_MS } from '../limits.ts';
import { Memo } from '../memo.ts';
import { JOIN, ROLE } from '../platform-classes.ts';
import { leadingTo, linksTo } from '../relations.ts';

const USERS = { className: ROLE, field: 'users' };
const ROLES = { className: ROLE, field: 'roles' };
const REMEMBERED_OBJECTS = 20_000;

/** A user's roles, with what they were worked out from. */
interface Finding {
  readonly names: readonly string[];
  readonly roleIds: readonly string[];
  readonly joins: number;
  /** The joins and the roles, each with a mark that any write changes. */
  readonly read: readonly (Ref & { readonly mark: string })[];
}

/** The roles of each user, remembered for a few seconds. */
export class Roles {
  readonly #database: Database;
  readonly #memo: Memo<readonly string[]>;
  readonly #findings = new BoundedMap<Finding>(REMEMBERED_OBJECTS);

  constructor(database: Database, now: () => number) {
    this.#database = database;
    this.#memo = new Memo(PERMISSIONS_TTL_MS, now);
    database.on('commit', (objects) => {
      if (objects.some(mayChangeRoles)) this.#memo.clear();
    });
  }

  async of(userId: string): Promise<readonly string[]> {
    return this.#memo.peek(userId) ?? this.#memo.load(userId, () => this.#refresh(userId));
  }

  async #refresh(userId: string): Promise<readonly string[]> {
    const last = this.#findings.get(userId);
    if (last && (await this.#stillHolds(userId, last))) return last.names;
    const finding = await this.#find(userId);
    if (finding.joins > 0) this.#findings.set(userId, finding, finding.read.length);
    else this.#findings.delete(userId);
    return finding.names;
  }

  /** One round trip, where finding the roles takes three for each level: nothing that was read has changed, and no join is new. */
  async #stillHolds(userId: string, { roleIds, joins, read }: Finding): Promise<boolean> {
    const [objects, count] = await Promise.all([
      this.#database.get(read, { keys: [] }),
      this.#database.count({
        className: JOIN,
        filter: leadingTo([USERS, [userId]], [ROLES, roleIds]),
        mayOvercount: true,
      }),
    ]);
    return count === joins && read.every(({ mark }, i) => mark === writeMark(objects[i]));
  }

  /** The roles that list the user, then those that list those roles, and so on. Cycles are harmless. */
  async #find(userId: string): Promise<Finding> {
    const database = this.#database;
    const seen = new Set<string>();
    const [names, roleIds]: [string[], string[]] = [[], []];
    const read: Finding['read'][number][] = [];
    const note = ({ className, id }: Ref, object: StoredObject | undefined): void =>
      void read.push({ className, id, mark: writeMark(object) });
    for (let links = await linksTo(database, USERS, [userId]); links.length > 0; ) {
      for (const { join } of links) note(join, join);
      // Past the limit a user has fewer rights. A refusal would let anyone lock a user out, by making roles for them.
      const ids = [...new Set(links.map(({ id }) => id))].filter((id) => !seen.has(id));
      const refs = ids.slice(0, MAX_ROLES_PER_USER - seen.size).map((id) => ({ className: ROLE, id }));
      const roles = await database.get(refs, { keys: [['name']] });
      for (const [i, ref] of refs.entries()) {
        seen.add(ref.id);
        note(ref, roles[i]);
      }
      const found = roles.filter((role) => role !== undefined);
      const members = found.map(({ id }) => id);
      names.push(...found.map(({ data }) => String(data.name)));
      roleIds.push(...members);
      links = await linksTo(database, ROLES, members);
    }
    return { names, roleIds, joins: read.length - seen.size, read };
  }
}

function writeMark(object: StoredObject | undefined): string {
  return `${object?.version}/${object?.mtime}`;
}

/** A removed join no longer says whose it was. */
function mayChangeRoles({ className, removed, data }: StoredObject): boolean {
  return className === ROLE || (className === JOIN && (removed || String(data.owner).startsWith(`${ROLE}:`)));
}
