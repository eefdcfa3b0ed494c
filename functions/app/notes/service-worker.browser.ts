// Keeps the page itself, so that it opens without a connection. It is the same for everyone: the notes are in IndexedDB.
const CACHE = 'atlas-notes-1';
const FILES = ['/notes', '/notes.js', '/notes.css', '/atlas.css'];

/** The DOM's types do not describe a service worker. */
interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

async function freshOrKept(request: Request, path: string): Promise<Response> {
  const cache = await caches.open(CACHE);
  try {
    const response = await fetch(request);
    if (response.ok) await cache.put(path, response.clone());
    return response;
  } catch {
    return (await cache.match(path)) ?? Response.error();
  }
}

addEventListener('install', (event) => {
  (event as WorkerEvent).waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
});

addEventListener('fetch', (event) => {
  const { request } = event as WorkerEvent;
  const { pathname } = new URL(request.url);
  if (FILES.includes(pathname)) (event as WorkerEvent).respondWith(freshOrKept(request, pathname));
});
