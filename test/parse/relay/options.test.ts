import { describe, expect, it } from 'vitest';
import { defineModel } from '../../../lib/model/index.ts';
import { relayedClasses } from '../../../lib/parse/relay/placement.ts';
import { problemsOf } from '../../../lib/server/check-config.ts';

const url = 'https://old.example.com/parse';
const models = [defineModel({ typeName: 'Book', fields: {} })];

describe('which classes are relayed', () => {
  const names = ['Book', 'Film', 'Post', 'Tag', '_User', '_Session', '_Role', '_Installation'];
  const relayed = (options, own = {}) => names.filter(relayedClasses({ url, ...options }, own));

  it('is, for a star, all that the app does not define or except', () => {
    expect(relayed({ classes: '*', except: ['Tag'] }, { models, permissions: { Film: {} } })).toEqual([
      'Post',
      ...names.slice(4),
    ]);
  });

  it('keeps users, sessions and roles together', () => {
    expect(relayed({ classes: ['Post', '_User'] })).toEqual(['Post', '_User', '_Session', '_Role']);
    expect(relayed({ classes: '*' }, { triggers: { _Role: {} } })).toEqual([...names.slice(0, 4), '_Installation']);
  });
});

describe('the check of parse.relay', () => {
  const problems = (relay) => [...problemsOf({ models, parse: { relay: { url, classes: '*', ...relay } } })];

  it('passes a whole one', () => {
    expect(problems({ masterKey: 'k', except: ['Tag'], routes: ['files'], cacheSeconds: { Post: 5 } })).toEqual([]);
  });

  it.each([
    [{ url: undefined }, /url must look like/],
    [{ url: 'https://me:secret@old.example.com' }, /no login/],
    [{ classes: 'Post' }, /classes must be/],
    [{ classes: ['Book'] }, /relays Book, so its Model/],
    [{ classes: ['Post'], except: ['Tag'] }, /except goes only with/],
    [{ routes: ['graphql'] }, /routes must be/],
    [{ cacheSeconds: '5m' }, /cacheSeconds must be/],
    [{ timeoutSeconds: 0 }, /timeoutSeconds must be/],
    [{ appId: 'a' }, /appId is not an option/],
  ])('refuses %j', (relay, message) => {
    expect(problems(relay)).toEqual([expect.stringMatching(message)]);
  });
});
