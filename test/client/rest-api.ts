import { text } from 'node:stream/consumers';
import { listen } from '../../infra/local/listen.ts';

/** A small API in the manner of Django REST framework, with two posts to a page. */
export async function startRestApi() {
  const posts = new Map();
  const requests = [];
  const store = (post) => posts.set(`${post.pk}`, post).get(`${post.pk}`);

  function answer(method, url, body) {
    const [, kind, id, action] = url.pathname.split('/');
    const page = Number(url.searchParams.get('page') ?? 1);
    const count = posts.size;
    const results = [...posts.values()].slice(2 * page - 2, 2 * page);
    const link = (to) => (to > 0 && 2 * to - 2 < count ? `${url.origin}/${kind}/?page=${to}` : null);
    if (kind === 'broken') return [502, undefined];
    if (kind === 'astray') return [200, { results, next: 'https://elsewhere.example/posts/' }];
    if (kind === 'linked') return [200, results, link(page + 1) && { Link: `<${link(page + 1)}>; rel="next"` }];
    if (!id && method === 'GET') return [200, { count, results, next: link(page + 1), previous: link(page - 1) }];
    if (!id) return body.title ? [201, store({ ...body, pk: count + 1 })] : [400, { title: ['Required.'] }];
    const post = posts.get(id);
    if (!post) return [404, { detail: 'Not found.' }];
    if (action) return [200, store({ ...post, published: true })];
    if (method === 'DELETE') return [204, void posts.delete(id)];
    return [200, method === 'GET' ? post : store({ ...(method === 'PATCH' && post), ...body, pk: post.pk })];
  }

  const server = await listen('a REST API', 0, async (request, response) => {
    const { method, headers } = request;
    const body = JSON.parse((await text(request)) || 'null');
    requests.push({ method, path: request.url, body, headers });
    const [status, json, extra] = answer(method, new URL(request.url, server.url), body);
    response.writeHead(status, extra || {}).end(JSON.stringify(json));
  });
  return { ...server, posts, requests };
}
