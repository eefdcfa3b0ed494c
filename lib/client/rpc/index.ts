import { request } from './request.ts';
import { set, unset } from './serve.ts';

export { retain } from './link.ts';
export type { Remote, RequestOptions } from './request.ts';
export type { ApiCall, SetOptions } from './serve.ts';

export const api = { set, unset, request };
export { request, set, unset };
export default { api };
