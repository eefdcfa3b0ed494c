import { describe } from 'vitest';
import { relayContract } from '../contracts/relay.ts';
import { startParseServer } from '../support/parse-server.ts';

describe('the relay to Parse Server', () =>
  relayContract(() => startParseServer({ allowCustomObjectId: true }), ['workers', 'lambda']));
