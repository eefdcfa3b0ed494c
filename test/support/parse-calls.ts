/** Calls a stack's Parse API with the master key, or with `headers` in its place, and fails on a refusal. */
export function parseCalls(stack) {
  return async (method, path, body, headers = stack.masterHeaders) => {
    const response = await stack.fetch(`/parse/${path}`, {
      method,
      headers: { 'X-Parse-Application-Id': 'selvedge', ...headers },
      body: body && JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${await response.text()}`);
    return response.json();
  };
}
