// Run as `node test/formats/record.ts N` when format N is released. A recording is never made again or edited.
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';
import { saveRecording } from './recording.ts';
import { writeSample } from './sample.ts';

const stack = await startStack({ runtime: 'lambda', app: 'empty' });
await writeSample(parseCalls(stack), stack);
await stack.scheduled();
await saveRecording(`format-${process.argv[2]}`, stack.cloud);
await stack.close();
