import { request } from './request.ts';
import { set, unset } from './serve.ts';

export { retain } from './link.ts';
export type { Remote, RequestOptions } from './request.ts';
export type { ApiCall, SetOptions } from './serve.ts';

/** Offers an API to other windows and workers, withdraws it, or asks for one of theirs. */
export const api = { set, unset, request };
export { request, set, unset };
/** `rpc.api.set`, `rpc.api.unset` and `rpc.api.request`. */
export default { api };
