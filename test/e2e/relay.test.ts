import { describe } from 'vitest';
import { startServer } from '../client/server.ts';
import { relayContract } from '../contracts/relay.ts';

function memoryFiles() {
  const files = new Map();
  return {
    put: async (name, bytes, { contentType }) => files.set(name, new Blob([bytes], { type: contentType })),
    async get(name) {
      const file = files.get(name);
      return file && { contentType: file.type, size: file.size, body: file.stream() };
    },
  };
}

// Here the upstream is Selvedge, spoken to as any Parse server. test/full takes the same cases to Parse Server itself.
async function startUpstream() {
  const keys = { appId: 'upstream', masterKey: 'upstream-master' };
  const policy = { allowClientClassCreation: true, allowClientFileUpload: true, allowCustomObjectId: true };
  const { url, close } = await startServer({ ...keys, policy, files: memoryFiles() });
  return { url: `${url}/parse`, applicationId: keys.appId, masterKey: keys.masterKey, close };
}

describe('the relay', () => relayContract(startUpstream, ['lambda', 'workers']));
