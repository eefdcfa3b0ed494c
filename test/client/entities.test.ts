import { Database, defineModel, Frame, memoryStore, QueryError, Registry, ValidationError } from 'selvedge/client';
import { describe, expect, it, vi } from 'vitest';

const model = {
  idProperty: 'id',
  displayProperty: 'username',
  locale: 'en-US',
  properties: [
    { name: 'id', type: 'int' },
    { name: 'username', max: 10 },
    { name: 'password' },
    { name: 'email', allowNull: false },
    { name: 'age', type: 'int' },
    { name: 'born', type: 'date' },
    { name: 'seen', type: 'datetime', defaultValue: 'now' },
    { name: 'admin', type: 'bool', defaultValue: false },
    { name: 'balance', type: 'currency', format: { currency: 'EUR' } },
    { name: 'settings', type: 'json' },
  ],
  sorters: [{ name: 'username', direction: 'ASC' }],
};
const people = ['cy', 'al', 'bo', 'di', 'ed'].map((username, i) => ({
  username,
  email: `${username}@x.example`,
  age: 20 + i,
  password: 'secret',
}));
const names = ({ entities }) => entities.map(({ username }) => username).join();

async function bind(repository = {}, schemaModel = model) {
  const registry = new Registry().createSchemas([{ name: 'Users', model: schemaModel, repository }]);
  return (await registry.createBoundRepositories()).getRepository('Users');
}

describe('an entity', () => {
  it('reads text into typed values, and gives them for display and for submitting', async () => {
    const user = await (await bind()).add({
      username: 'al',
      email: 'a',
      age: '31',
      born: '2020-02-05',
      balance: '1200.5',
    });
    expect(user.toJSON()).toMatchObject({ id: 1, age: 31, born: new Date('2020-02-05'), admin: false, password: null });
    expect(user.seen).toBeInstanceOf(Date);
    expect(user.getDisplayValues()).toMatchObject({
      born: 'Wed, Feb 5, 2020',
      admin: 'No',
      balance: '€1,200.50',
      password: '',
    });
    expect(user.getSubmitValues()).toMatchObject({ born: '2020-02-05', age: 31, seen: user.seen.toISOString() });
    expect([user.displayValue, user.properties.age.displayValue]).toEqual(['al', '31']);
  });

  it('refuses what its Model refuses, and keeps the old value', async () => {
    const users = await bind();
    await expect(users.add({ username: 'al' })).rejects.toThrow(ValidationError);
    const user = await users.add(people[0]);
    for (const bad of [
      { age: '1.5' },
      { age: 'x' },
      { email: null },
      { born: '05/02/2020' },
      { born: '2021-02-30' },
      { admin: 'maybe' },
      { username: 'x'.repeat(11) },
    ]) {
      expect(() => user.setValues(bad), JSON.stringify(bad)).toThrow(ValidationError);
    }
    expect(() => user.setValues({ id: 2 })).toThrow('is the id');
    expect(user.isDirty).toBe(false);
  });

  it('is edited by assignment, and saves only the paths that changed', async () => {
    const database = new Database(memoryStore());
    const user = await (await bind(database)).add({ ...people[0], settings: { a: 1, b: 1 } });
    const commits = [];
    database.on('commit', (_, writes) => commits.push(writes[0].operations));
    user.age = '';
    user.getProperty('settings').setValue({ a: 1, b: 2 });
    await new Promise((resolve) => user.on('save', resolve));
    await user.save();
    expect(commits).toEqual([
      [
        { kind: 'unset', path: ['age'] },
        { kind: 'set', path: ['settings', 'b'], value: 2 },
      ],
    ]);
    expect((await bind(database)).getById(1).toJSON()).toEqual(user.toJSON());
  });

  it('saves a value that was put back while the one before it was being saved', async () => {
    const database = new Database(memoryStore());
    const users = await bind(database);
    const user = await users.add(people[0]);
    database.on('commit', () => user.setValues({ admin: false }));
    user.admin = true;
    await vi.waitFor(() => expect(user.stored).toMatchObject({ version: 3, data: { admin: false } }), 10_000);
  });

  it('keeps an unsaved edit while another page is shown', async () => {
    const users = await bind({ autoSave: false, remote: true, pageSize: 2 });
    await users.load(people);
    users.entities[0].age = 99;
    await users.paginate(2);
    await users.save();
    expect([names(users), await users.repository.count({ where: { age: 99 } })]).toEqual(['cy,di', 1]);
  });

  it('keeps an unsaved edit through a load, until it is reset', async () => {
    const users = await bind({ autoSave: false });
    const user = await users.add(people[0]);
    user.username = 'mine';
    await users.repository.patch('1', { set: { username: 'theirs', age: 50 } });
    await users.load();
    expect([users.getById(1) === user, user.username, user.age, user.isDirty]).toEqual([true, 'mine', 50, true]);
    user.reset();
    expect([user.username, user.isDirty]).toEqual(['theirs', false]);
  });

  it('keeps the edit and reports the error when an automatic save fails', async () => {
    const users = await bind();
    const user = await users.add(people[0]);
    await users.repository.remove('1');
    user.age = 9;
    expect(await new Promise((resolve) => users.on('error', resolve))).toMatchObject({ name: 'NotFoundError' });
    expect([user.age, user.isDirty]).toEqual([9, true]);
  });

  it('relays events from property to entity to repository', async () => {
    const users = await bind();
    const heard = [];
    for (const name of ['add', 'delete', 'entity_change', 'entity_save', 'entity_delete'])
      users.on(name, () => heard.push(name));
    const user = await users.add(people[0]);
    user.on('change', (_, { name }) => heard.push(`entity ${name}`));
    user.properties.age.on('change', (_, previous) => heard.push(`was ${previous}`));
    user.age = 20;
    user.age = 21;
    await user.delete();
    expect(heard).toEqual(['add', 'entity_change', 'entity age', 'was 20', 'entity_save', 'entity_delete', 'delete']);
    expect(users.entities).toEqual([]);
  });
});

describe.each([{ remote: false }, { remote: true }])('a bound repository with %o', (options) => {
  it('filters, searches, sorts and pages', async () => {
    const users = await bind(options);
    const loaded = vi.fn();
    users.on('changeData', loaded);
    await users.load(people);
    expect([loaded.mock.calls.length, names(users)]).toEqual([1, 'al,bo,cy,di,ed']);
    for (const id of [2, '2', { $in: [2, 9] }]) {
      await users.filter('id', id);
      expect(names(users)).toBe('al');
    }
    await users.filter('id');
    await users.filter('age', '22');
    expect(names(users)).toBe('bo');
    await users.filter('age', { $gt: 20 });
    await users.sort('age', 'DESC');
    await users.paginate(2, 3);
    expect([names(users), users.total, users.totalPages]).toEqual(['al', 4, 2]);
    await users.entities[0].delete();
    expect([names(users), users.page]).toEqual(['ed,di,bo', 1]);
    await users.clearFilters();
    await users.search('X.EX cy');
    expect(names(users)).toBe('cy');
    for (const text of ['secret', '.*']) {
      await users.search(text);
      expect(names(users)).toBe('');
    }
    for (const bad of [() => users.sort('settings'), () => users.filter('absent', 1), () => users.paginate(0)])
      expect(bad).toThrow(QueryError);
  });
});

describe('a bound repository', () => {
  it('shows a filter at once, and finds by id or test whatever is shown', async () => {
    const users = await bind();
    await Promise.all(people.map((person) => users.add(person)));
    users.filter('username', 'al');
    expect(names(users)).toBe('al');
    expect([users.getById(1).username, users.getBy(({ id }) => id > 3).length]).toEqual(['cy', 2]);
    expect(new Frame(users.getBy(() => true)).max('age')).toBe(24);
  });

  it('never gives out the number of a deleted entity again', async () => {
    const users = await bind();
    await (await users.add(people[0])).delete();
    expect((await users.add(people[1])).id).toBe(2);
  });

  it('numbers the rows of a load with one read, past the ids among them', async () => {
    const store = memoryStore();
    const users = await bind(store);
    const find = vi.spyOn(store, 'find');
    await users.load(people.map((person, i) => ({ ...person, id: i === 2 ? 7 : undefined })));
    expect(
      users
        .getBy(() => true)
        .map(({ id }) => id)
        .sort((a, b) => a - b),
    ).toEqual([1, 2, 7, 8, 9]);
    expect(find.mock.calls.filter(([{ removed }]) => removed)).toHaveLength(1);
  });

  it('takes its properties from a Model, and its id from any of them', async () => {
    const base = defineModel({ typeName: 'Country', fields: { code: { max: 3 }, area: { minValue: 0 } } });
    const countries = await bind({}, { base, idProperty: 'code' });
    await countries.load([{ code: 'FRA', area: '1' }]);
    await countries.load([{ code: 'FRA', area: '2' }]);
    expect(countries.entities.map(({ id, area }) => [id, area])).toEqual([['FRA', 2]]);
    expect(() => countries.getById('FRA').setValues({ area: -1 })).toThrow(ValidationError);
  });

  it('names what is wrong with a schema', async () => {
    await expect(bind('floppy')).rejects.toThrow('needs a Store');
    await expect(bind({}, { properties: [{ name: 'a', type: 'blob' }] })).rejects.toThrow('Users.a needs a type');
    await expect(bind({}, { properties: [{ name: 'a' }, { name: 'a' }] })).rejects.toThrow('two properties');
    expect(() => new Registry().getRepository('Users')).toThrow('not bound');
  });
});
