import { describe } from 'vitest';
import { memoryStore } from '../../../lib/store/memory/index.ts';
import { storeContract } from '../../contracts/store.ts';

describe('memory store', () => storeContract(memoryStore));
