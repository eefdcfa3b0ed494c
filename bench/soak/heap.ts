import { once } from 'node:events';
import { WebSocket } from 'undici';

/** In bytes: the JavaScript heap in use, the embedder's heap, and the buffers and strings kept outside both. */
export interface HeapSample {
  readonly withGarbage: number;
  readonly retained: number;
}

/** Asks workerd's inspector about the Worker's isolate, before and after a full collection. */
export async function sampleHeap(inspector: string): Promise<HeapSample> {
  const targets = await (await fetch(`${inspector.replace('ws:', 'http:')}/json`)).json();
  const socket = new WebSocket(targets[0].webSocketDebuggerUrl);
  await once(socket, 'open');
  let lastId = 0;
  const ask = (method: string) =>
    new Promise((resolve, reject) => {
      const id = ++lastId;
      socket.onclose = () => reject(new Error(`The inspector hung up during ${method}.`));
      socket.onmessage = ({ data }) => {
        const reply = JSON.parse(data);
        if (reply.id !== id) return;
        if (reply.error) reject(new Error(`${method}: ${reply.error.message}`));
        else resolve(reply.result);
      };
      socket.send(JSON.stringify({ id, method }));
    });
  async function used(): Promise<number> {
    const { usedSize, embedderHeapUsedSize, backingStorageSize } = await ask('Runtime.getHeapUsage');
    return usedSize + embedderHeapUsedSize + backingStorageSize;
  }
  try {
    const withGarbage = await used();
    await ask('HeapProfiler.collectGarbage');
    return { withGarbage, retained: await used() };
  } finally {
    socket.close();
  }
}
